"""Damaged files give a clear error or a valid record, in little memory."""

import os
from itertools import pairwise

import numpy as np
import pytest

from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.writers.export import ExportItem, export_records
from tests.formats import builders as make

ROUNDS = int(os.environ.get("ECGSTUDIO_FUZZ_ROUNDS", "40"))
BUILDS = make.ONE_FILE_FORMATS | {
    "scp with reference beat": lambda: make.scp("own", subtract=True),
    "edf with gaps": lambda: make.edf(onsets_s=[0, 1, 2, 3]),
    "biopac compressed": lambda: make.biopac(compressed=True),
    "mat compressed": lambda: make.mat(do_compression=True),
}


def damaged(content, rng):
    """Cut the file, or change bytes, mostly near its start where the sizes are."""
    changed = bytearray(content)
    how = rng.integers(4)
    if how == 0:
        return content[: int(len(content) * rng.random() ** 2)]
    digits = [at for at, byte in enumerate(content[:4000]) if chr(byte) in "0123456789"]
    for _ in range(rng.integers(1, 6)):
        at = int(len(changed) * rng.random() ** 4)
        if how == 1:
            changed[at] = rng.integers(256)
        elif how == 2 or not digits:
            changed[at : at + 4] = (b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff" * 4)[rng.integers(3)]
        else:
            at = rng.choice(digits)
            changed[at : at + 1] = (b"9", b"-", b"0", b"99999999999", b"1e308")[rng.integers(5)]
    return bytes(changed)


def check(target, path):
    """Return how many damaged copies of `target` left the record at `path` readable."""
    content, rng, readable = target.read_bytes(), np.random.default_rng(6), 0
    for _ in range(ROUNDS):
        target.write_bytes(damaged(content, rng))
        assert search_ecgs([path]).files == [path]
        try:
            file = open_ecg(path)
        except FileError as error:
            assert error.path == path and error.cause.endswith(".") and "Zzyzx" not in str(error)
            continue
        readable += 1
        recording, length = file.recording, min(file.recording.n_samples, 5000)
        signal_mv = recording.read(0, length)
        assert signal_mv.shape == (len(set(recording.leads)), length) and length
        assert not np.isinf(signal_mv).any()
        assert "Zzyzx" not in str((recording.leads, recording.warnings))
        for layer in file.layers:
            waves = layer.labels.delineation
            assert all(
                0 <= m.onset <= m.peak <= m.offset < recording.n_samples for *_, m in waves.rows()
            )
            for kind in Kind:
                assert all(
                    a.extent.stop <= b.extent.start for a, b in pairwise(waves.of_kind(kind))
                )
    return readable


@pytest.mark.parametrize("kind", BUILDS)
def test_damaged_device_files(tmp_path, kind):
    path = tmp_path / "file"
    path.write_bytes(BUILDS[kind]())
    assert check(path, path) < ROUNDS


@pytest.mark.parametrize("suffix", [".txt", ".inf"])
def test_damaged_cardiolab_files(tmp_path, suffix):
    path = make.cardiolab_record(tmp_path)
    assert 0 < check(path.with_suffix(suffix), path) < ROUNDS


@pytest.mark.parametrize("suffix", [".hea", ".dat", ".ii", ".xml"])
def test_damaged_annotated_files(tmp_path, suffix):
    item = ExportItem(make.EXAMPLE.record, make.EXAMPLE.labels)
    export_records([item], tmp_path, "aecg" if suffix == ".xml" else "wfdb", {})
    (path,) = search_ecgs([tmp_path]).files
    readable = check(path.with_suffix(suffix), path)
    # Damaged annotations never cost the signal.
    assert readable == ROUNDS if suffix == ".ii" else readable > 0
