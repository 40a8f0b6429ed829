"""Files that hold several recordings, archives, and damaged copies of both."""

import gzip
import io
import json
import tempfile
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ecgstudio import read
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.interface import FileError, OptionsNeeded
from ecgstudio.formats.readers.archives import unpacked
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.finding import search_ecgs
from tests.formats import matrix_builders as make
from tests.formats.builders import COUNTS, SIGNAL_MV, mat, wfdb_record
from tests.formats.matrix_builders import LEADS, THREE_MV, THREE_UV
from tests.formats.test_fuzzing import ROUNDS, damaged

STACK_MV = np.array([SIGNAL_MV * scale for scale in (1, 2, 3)])


@pytest.fixture(autouse=True)
def nothing_stays_unpacked(tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


def saved(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


def groups(file):
    for number, signal_mv in zip((1, 2, 10), STACK_MV, strict=True):
        file[f"Zzyzx {number}/ecg"] = signal_mv


STACKS = {
    "hdf5": lambda: make.hdf5(lambda file: file.update(tracings=STACK_MV.transpose(0, 2, 1))),
    "hdf5 groups": lambda: make.hdf5(groups),
    "npy": lambda: saved(np.save, STACK_MV),
    "npz": lambda: saved(np.savez, X=STACK_MV.transpose(0, 2, 1), y=np.arange(3)),
    "mat, recordings last": lambda: mat({"ecg": STACK_MV.transpose(1, 2, 0)}),
    "mat, samples first": lambda: mat({"ecg": STACK_MV.transpose(2, 1, 0)}),
    "mat, a variable each": lambda: mat({f"rec{at}": one for at, one in enumerate(STACK_MV)}),
    "mat, unlike names": lambda: mat(dict(zip(("a", "b", "c"), STACK_MV, strict=True))),
    "sheets": lambda: make.workbook(
        **{f"s{at}": [STANDARD_LEADS, *one.T.tolist()] for at, one in enumerate(STACK_MV)}
    ),
}


@pytest.mark.parametrize("kind", STACKS)
def test_each_recording_of_a_file_is_a_record(tmp_path, kind):
    (path := tmp_path / "set.v2.bin").write_bytes(STACKS[kind]())
    records = [read(one, fs=500, units="mV") for one in search_ecgs([tmp_path]).files]
    numbers = (2, 3, 4) if kind == "sheets" else (1, 2, 3)
    assert [record.name for record in records] == [f"set_v2-{number}" for number in numbers]
    assert {record.leads for record in records} == {STANDARD_LEADS}
    assert_allclose([record.signal_mv for record in records], STACK_MV, atol=1e-6)
    with pytest.raises(FileError, match=r"holds 3 recordings. Name one.*set_v2-"):
        read(path)
    with pytest.raises(FileError, match="no recording of this name"):
        read(path / "9")


def test_blocks_and_rows_of_samples_are_records(tmp_path):
    (tmp_path / "a.txt").write_text(make.labchart() + make.labchart(-THREE_MV), "utf-8")
    (tmp_path / "b.csv").write_text(make.one_cell(THREE_UV[:2]))
    records = [read(one, units="uV") for one in search_ecgs([tmp_path]).files]
    assert [record.name for record in records] == ["a-1", "a-2", "b-1", "b-2"]
    expected_mv = [THREE_MV[0], -THREE_MV[0], *THREE_MV[:2]]
    assert_allclose([record.signal_mv[0] for record in records], expected_mv, atol=1e-6)


def test_a_huge_set_of_exams_is_read_one_at_a_time(tmp_path, study):
    with h5py.File(path := tmp_path / "exams.hdf5", "w") as file:
        file["exam_id"] = np.arange(20_000) + 500
        tracings = file.create_dataset("tracings", (20_000, 4096, 12), "f4", chunks=(1, 4096, 12))
        tracings[7, 48:1048] = SIGNAL_MV.T
    (chosen,) = search_ecgs([path], ["507"]).files
    record = read(chosen, fs=400, units="mV")
    assert (record.name, record.leads, record.n_samples) == ("exams-507", STANDARD_LEADS, 4096)
    assert_allclose(record.signal_mv[:, 48:1048], SIGNAL_MV, atol=1e-6)
    assert np.isnan(record.signal_mv[:, :48]).all() and "pad" in record.warnings[0]
    asked = study.import_files(path).failures
    assert len(asked) == 20_000 and isinstance(asked[-1], OptionsNeeded)
    assert len({id(one.preview) for one in asked}) < 20


def test_a_large_npy_stack_stays_on_disk(tmp_path, monkeypatch):
    np.save(path := tmp_path / "a.npy", STACK_MV)
    for limit in ("MAX_HEADER_BYTES", "MAX_WHOLE_FILE_BYTES"):
        monkeypatch.setattr(limits, limit, 1000)
    assert_allclose(read(path / "2", fs=500, units="mV").signal_mv, STACK_MV[1], atol=1e-6)


@pytest.mark.parametrize("how", ["link", "virtual", "storage"])
def test_hdf5_reads_nothing_outside_the_file(tmp_path, how):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["ecg"] = SIGNAL_MV
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        if how == "link":
            file["ecg"] = h5py.ExternalLink(other, "ecg")
        elif how == "storage":
            file.create_dataset("ecg", (12, 100), "f8", external=[(other, 0, 9600)])
        else:
            virtual = h5py.VirtualLayout(SIGNAL_MV.shape, "f8")
            virtual[:] = h5py.VirtualSource(other, "ecg", SIGNAL_MV.shape)
            file.create_virtual_dataset("ecg", virtual)
    with pytest.raises(FileError, match="data in other files"):
        read(path, fs=500, units="mV")


def test_a_damaged_heap_of_texts_does_not_hang_the_reader(opened):
    content = bytearray(make.hdf5(lambda file: file.update(ecg=SIGNAL_MV, units="mV")))
    assert opened(content, fs_hz=500).recording.leads == STANDARD_LEADS
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    with pytest.raises(FileError, match="damaged"):
        opened(content, fs_hz=500)


def test_a_zip_gives_its_wfdb_pairs_and_other_records(tmp_path):
    for name, sign in (("10", -1), ("2", 1)):
        wfdb_record(tmp_path / "set", name, COUNTS * sign)
    files = {f"set/{one.name}": one.read_bytes() for one in (tmp_path / "set").iterdir()}
    files["set/2.hea"] = files["set/2.hea"].replace(b"2.dat", b"samples.dat")
    files["set/samples.dat"] = files.pop("set/2.dat")
    files |= {"__MACOSX/._a.npy": b"\0", "a.npy": STACKS["npy"](), "notes.pdf": b"%PDF"}
    (path := tmp_path / "all.zip").write_bytes(make.zipped(files))
    search = search_ecgs([path])
    records = [read(one, fs=500, units="mV") for one in search.files]
    assert [record.name for record in records] == ["a-1", "a-2", "a-3", "2", "10"]
    assert (search.documents, search.failures) == ([path / "notes.pdf"], [])
    assert_allclose(
        [one.signal_mv for one in records], [*STACK_MV, SIGNAL_MV, -SIGNAL_MV], atol=1e-6
    )


def test_a_gzip_file_takes_the_side_file_beside_it(tmp_path):
    (tmp_path / "a.tsv.gz").write_bytes(gzip.compress(make.rows(*THREE_MV).encode()))
    (tmp_path / "a.json").write_text(json.dumps({"SamplingFrequency": 500, "Columns": LEADS}))
    search = search_ecgs([tmp_path])
    record = read(*search.files, units="mV")
    assert (record.name, record.leads, search.documents) == ("a", LEADS, [])


def test_an_error_inside_an_archive_names_the_archive(tmp_path):
    (path := tmp_path / "a.zip").write_bytes(make.zipped({"b.csv": make.rows(*THREE_MV)}))
    with pytest.raises(OptionsNeeded) as caught:
        read(path)
    assert caught.value.path == path / "b.csv"


REFUSED = {
    "leads out of the archive": lambda: make.zipped({"../a.csv": make.plain_table()}),
    "unpacks to more": lambda: make.zipped({"a.csv": "0" * 2**21}),
    "unpacks to more than 1 MB": lambda: gzip.compress(b"0" * 2**21),
    "unusual way": lambda: make.zipped({"a.csv": make.plain_table()}, zipfile.ZIP_BZIP2),
    "same name": lambda: make.zipped({"a/b.csv": "", "a\\b.csv": ""}),
    "no ECG": lambda: make.zipped({}),
    "inside another": lambda: make.zipped({"a.zip": make.THREE_LEAD_FILES["zip"]()}),
    "damaged": lambda: make.THREE_LEAD_FILES["gzip"]()[:-20],
    "format is unknown": lambda: bytes(range(256)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(opened, monkeypatch, cause):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(FileError, match=rf"export 1\.2\.bin.*: .*{cause}"):
        opened(REFUSED[cause]())


@given(st.lists(st.sampled_from(["..", ".", "/", "\\", "C:", "a", " ", "é"]), max_size=6))
def test_no_name_leaves_the_archive(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("zip") / "a.zip"
    path.write_bytes(make.zipped({"".join(pieces) + "x": b"1"}))
    try:
        with unpacked(path) as folder:
            assert [one.read_bytes() for one in folder.rglob("*") if one.is_file()] == [b"1"]
    except Unreadable as error:
        assert "leads out" in str(error)


FUZZED = make.THREE_LEAD_FILES | {
    "opensignals": lambda: make.opensignals().encode(),
    "one cell": lambda: make.one_cell(THREE_UV).encode(),
    "hdf5 stack": STACKS["hdf5"],
    "npy stack": STACKS["npy"],
}


@pytest.mark.parametrize("kind", FUZZED)
def test_a_damaged_file_gives_a_clear_error_or_valid_records(tmp_path, kind):
    content, rng, n_refused = FUZZED[kind](), np.random.default_rng(6), 0
    for number in range(ROUNDS):
        (path := tmp_path / f"file{number}").write_bytes(damaged(content, rng))
        search = search_ecgs([path])
        errors = search.failures
        for found in search.files[:3]:
            try:
                record = read(found, fs=500, units="uV")
            except FileError as error:
                errors.append(error)
            else:
                assert record.n_samples and not np.isinf(record.signal_mv).any()
                assert "Zzyzx" not in str((record.leads, record.warnings))
        assert search.files or errors
        for error in errors:
            assert error.path.is_relative_to(path) and error.cause.endswith(".")
            assert "Zzyzx" not in str(error) and tempfile.gettempdir() not in str(error)
        n_refused += bool(errors)
        path.unlink()
    assert n_refused


def test_a_copied_multi_segment_record_in_a_zip_keeps_its_own_samples(tmp_path):
    files = {}
    for copy, counts in (("", COUNTS[0]), (" (1)", COUNTS[1])):
        files[f"m{copy}.hea"] = "m/1 1 500 1000\nm_1 1000\n"
        files[f"m_1{copy}.hea"] = "m_1 1 500 1000\nm_1.dat 16 200/mV 16 0 0 0 0 II\n"
        files[f"m_1{copy}.dat"] = counts.astype("<i2").tobytes()
    (archive := tmp_path / "set.zip").write_bytes(make.zipped(files))
    for name, row in (("m.hea", 0), ("m (1).hea", 1)):
        assert_allclose(read(archive / name).signal_mv[0], SIGNAL_MV[row], atol=1e-6)
