import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.opening import open_ecg
from tests.formats import builders as make

BUILDS = {
    "edf": make.edf,
    "bdf": lambda: make.edf(bdf=True),
    "edf with gaps": lambda: make.edf(onsets_s=[0, 0.7, 1.2, 3]),
    "ishne": make.ishne,
    "wfdb": None,
    "wfdb 212": None,
}


def write(folder, kind):
    """Return the path to open and the file that holds the samples."""
    if BUILDS[kind]:
        (folder / "long").write_bytes(BUILDS[kind]())
        return folder / "long", folder / "long"
    header = make.wfdb_record(folder, counts=make.COUNTS[:11])
    if kind == "wfdb 212":
        header.write_text(header.read_text().replace(".dat 16", ".dat 212"))
    return header, header.with_suffix(".dat")


@pytest.mark.parametrize("kind", BUILDS)
def test_any_stretch_from_any_thread_is_that_part_of_the_whole(tmp_path, monkeypatch, kind):
    path, samples = write(tmp_path, kind)
    whole = open_ecg(path).recording
    monkeypatch.setattr(assembly, "_VALUES_TO_LOAD", 5000)
    lazy = pickle.loads(pickle.dumps(open_ecg(path).recording))
    assert not isinstance(lazy, Record)
    assert (lazy.leads, lazy.n_samples) == (whole.leads, whole.n_samples)
    spans = np.sort(np.random.default_rng(0).integers(0, whole.n_samples + 1, (60, 2))).tolist()
    spans += [(0, 0), (0, whole.n_samples), (260, 300)]
    with ThreadPoolExecutor(4) as pool:
        for span, part in zip(spans, pool.map(lambda span: lazy.read(*span), spans), strict=True):
            assert_array_equal(part, whole.read(*span), strict=True)
    samples.write_bytes(samples.read_bytes()[:5000])
    with pytest.raises(FileError, match="shorter"):
        lazy.read(lazy.n_samples - 100, lazy.n_samples)
    samples.unlink()
    with pytest.raises(FileError, match="cannot be read"):
        lazy.read(0, 10)


def test_opening_an_hour_takes_little_memory(tmp_path):
    path = tmp_path / "holter.ecg"
    with path.open("wb") as file:
        file.write(make.ishne())
        file.truncate(532 + 3600 * 500 * 24)
    tracemalloc.start()
    recording = open_ecg(path).recording
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.n_samples == 3600 * 500
    assert peak_bytes < 20e6
