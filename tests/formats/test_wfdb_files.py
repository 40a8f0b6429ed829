"""A WFDB header gets its own samples, and they are as they were written."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgstudio.formats.interface import FileError, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.assembly import WRONG_CHECKSUM
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.readers.wfdb import samples, signals
from ecgstudio.study.storage import signals as stored_signals
from ecgstudio.study.study import OpenStudy
from ecgstudio.tasks.importing import add_file
from tests.formats.builders import COUNTS, SIGNAL_MV, wfdb_record
from tests.formats.other_readers import IGNORE_ITS_DEPRECATIONS
from tests.formats.test_wfdb import annotate

pytestmark = IGNORE_ITS_DEPRECATIONS


def single(folder, counts=COUNTS):
    return wfdb_record(folder, "ecg", counts)


def split(folder, counts=COUNTS):
    """The chest leads are in a file of their own."""
    header = single(folder, counts)
    lines = header.read_text().splitlines()
    lines[7:13] = [line.replace("ecg.dat", "ecg_chest.dat") for line in lines[7:13]]
    header.write_text("\n".join(lines))
    counts[:6].T.astype("<i2").tofile(folder / "ecg.dat")
    counts[6:].T.astype("<i2").tofile(folder / "ecg_chest.dat")
    return header


def segmented(folder, counts=COUNTS):
    wfdb_record(folder, "ecg_1", counts[:, :400])
    wfdb_record(folder, "ecg_2", counts[:, 400:])
    (folder / "ecg.hea").write_text("ecg/2 12 500 1000\necg_1 400\necg_2 600\n")
    return folder / "ecg.hea"


@pytest.mark.parametrize("pattern", ["{} (1)", "{} - Copy", "Copy of {}"])
@pytest.mark.parametrize("build", [single, split, segmented])
def test_a_copy_beside_another_record_of_its_name_reads_its_own_samples(tmp_path, build, pattern):
    for path in build(tmp_path / "first").parent.iterdir():
        shutil.copy(path, tmp_path / (pattern.format(path.stem) + path.suffix))
    build(tmp_path, -COUNTS)
    record = open_ecg(tmp_path / f"{pattern.format('ecg')}.hea").recording
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert record.warnings == ()
    assert_allclose(open_ecg(tmp_path / "ecg.hea").recording.signal_mv, -SIGNAL_MV, atol=1e-6)


def test_a_header_copied_alone_gets_only_samples_that_match_it(tmp_path):
    copy = shutil.copy(single(tmp_path), tmp_path / "ecg (1).hea")
    assert open_ecg(copy).recording.warnings == ()
    single(tmp_path, -COUNTS)
    with pytest.raises(FileError, match=r"ecg\.dat belongs to another record"):
        open_ecg(copy)
    copy.write_text("ecg 12 500\n" + "ecg.dat 16\n" * 12)
    assert any("may belong to another record" in one for one in open_ecg(copy).recording.warnings)
    shutil.copy(segmented(tmp_path), copy)
    assert "no segments of its own" in open_ecg(copy).recording.warnings[0]


def test_a_missing_second_signal_file_is_named(tmp_path):
    header = split(tmp_path)
    (tmp_path / "ecg_chest.dat").unlink()
    with pytest.raises(FileError, match=r"ecg_chest\.dat is missing"):
        open_ecg(header)


@pytest.mark.parametrize("name", ["00001_medians", "00001"])
@pytest.mark.parametrize("folder", ["medians/", "../a/00000/", "C:\\ecgs\\"])
def test_names_with_a_folder(tmp_path, folder, name):
    header = wfdb_record(tmp_path, name)
    header.write_text(header.read_text().replace(name, folder + name))
    assert_allclose(open_ecg(header).recording.signal_mv, SIGNAL_MV, atol=1e-6)


def change_last_sample(folder):
    path = sorted(folder.glob("*.dat"))[-1]
    content = path.read_bytes()
    path.write_bytes(content[:-2] + bytes([content[-2] ^ 1, content[-1]]))


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("build", [single, split, segmented])
def test_one_changed_sample_is_told_on_opening(tmp_path, monkeypatch, build, on_disk):
    if on_disk:
        monkeypatch.setattr(assembly, "_VALUES_TO_LOAD", 5000)
        monkeypatch.setattr(samples, "_VALUES_AT_ONCE", 1000)
    header = build(tmp_path)
    assert open_ecg(header).recording.warnings == ()
    change_last_sample(tmp_path)
    assert open_ecg(header).recording.warnings == (WRONG_CHECKSUM,)


@pytest.mark.parametrize("skew", ["", ":3"])
@pytest.mark.parametrize("changed", [False, True])
def test_a_very_long_record_is_verified_by_reading_it_through(tmp_path, monkeypatch, changed, skew):
    monkeypatch.setattr(assembly, "_VALUES_TO_LOAD", 5000)
    monkeypatch.setattr(signals, "_VALUES_TO_VERIFY", 5000)
    header = single(tmp_path)
    header.write_text(header.read_text().replace(".dat 16", f".dat 16{skew}"))
    if changed:
        change_last_sample(tmp_path)
    recording = open_ecg(header).recording
    assert recording.warnings == ()
    for start in range(0, 1000, 300):
        recording.read(max(start - 50, 0), start + 300)
    assert recording.warnings == (WRONG_CHECKSUM,) * changed


def test_importing_a_very_long_record_verifies_it(tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "_VALUES_TO_LOAD", 5000)
    monkeypatch.setattr(signals, "_VALUES_TO_VERIFY", 5000)
    monkeypatch.setattr(stored_signals, "_CHUNKS_PER_TRANSACTION", 1)
    header = single(tmp_path, np.tile(COUNTS, 200))
    change_last_sample(tmp_path)
    file = open_ecg(header)
    with OpenStudy(tmp_path / "s.ecgstudy") as study:
        record, _ = add_file(study.database, file)
        assert record.warnings == ()
        assert study.layers(record.id).record.warnings == (WRONG_CHECKSUM,)


def test_marks_of_each_channel_on_a_record_of_segments(tmp_path):
    header = segmented(tmp_path)
    at = [98, 100, 120, 120, 140, 142, 520, 520]
    annotate(header, "pu", at, "((NN))NN", chan=np.arange(8) % 2 * 6)
    waves = open_ecg(header, ReadOptions(annotator="pu")).layers[0].labels.delineation
    assert [waves.marks("QRS", lead)[0].onset for lead in ("I", "V1")] == [98, 100]


@pytest.mark.parametrize(("comment", "n_leads"), [("", 1), ("# Exported by ECG Studio.\n", 2)])
def test_only_an_export_of_ours_keeps_a_catheters_channel(tmp_path, comment, n_leads):
    lines = "".join(f"c.dat 16 200/mV 16 0 0 0 0 {label}\n" for label in ("II", "HIS d"))
    (tmp_path / "c.hea").write_text(f"c 2 500 1000\n{lines}{comment}")
    (tmp_path / "c.dat").write_bytes(COUNTS[:2].T.astype("<i2").tobytes())
    assert len(open_ecg(tmp_path / "c.hea").recording.leads) == n_leads
