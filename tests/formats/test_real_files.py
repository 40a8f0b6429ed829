import json

import numpy as np
import pytest
import sierraecg
from numpy.testing import assert_allclose, assert_array_equal

from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.record import load
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.interface import FileError, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common.assembly import WRONG_CHECKSUM
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.writers.export import ExportItem, export_records
from tests.formats.other_readers import IGNORE_ITS_DEPRECATIONS, wfdb

pytestmark = IGNORE_ITS_DEPRECATIONS


def test_device_files_give_the_expected_values(data):
    folder = data / "formats"
    expected = json.loads((folder / "expected.json").read_text())
    assert set(search_ecgs([folder]).files) == {folder / name for name in expected}
    for name, values in expected.items():
        if "fs" not in values:
            with pytest.raises(OptionsNeeded if name.endswith(".mat") else FileError):
                open_ecg(folder / name)
            continue
        record = load(open_ecg(folder / name).recording)
        leads = {"ECG"} if "ECG" in values["leads"] else set(values["leads"])
        assert set(record.leads) == (set(STANDARD_LEADS) if len(leads) == 8 else leads), name
        assert (record.fs_hz, record.n_samples) == (values["fs"], values["n_samples"]), name
        # The ISHNE file is the first 25 minutes of a Holter, under the header of the whole.
        assert ["ends after" in one for one in record.warnings] == [True] * ("ishne" in name), name
        if values["lead_II_ptp_mV"]:
            size_mv = np.ptp(record.signal_mv[record.leads.index("II")])
            assert size_mv == pytest.approx(values["lead_II_ptp_mV"], abs=1e-4), name


def test_three_copies_of_one_ecg_are_equal(data):
    names = ["aecg/hl7_example.xml", "dicom/ecgtoolkit_example.dcm", "scp/ecgtoolkit_example.scp"]
    first, *others = (open_ecg(data / "formats" / name).recording for name in names)
    for other in others:
        assert other.leads == first.leads
        assert_array_equal(other.signal_mv, first.signal_mv)


def test_philips_agrees_with_sierraecg(data):
    path = data / "formats/philips/2020-5-18_1_04_01.xml"
    expected_mv = [lead.samples * 0.005 for lead in sierraecg.read_file(str(path)).leads]
    assert_allclose(open_ecg(path).recording.signal_mv, expected_mv, atol=1e-6)


def test_a_matlab_struct_opens_once_rate_and_unit_are_given(data):
    record = open_ecg(data / "formats/mat/A1980.mat", ReadOptions(500, "mV")).recording
    assert (record.leads, record.n_samples) == (STANDARD_LEADS, 5000)


@pytest.mark.parametrize("name", ["mitdb", "qtdb", "ptbxl", "ptbdb", "cinc2021"])
def test_signals_agree_with_the_wfdb_package(data, name):
    path = search_ecgs([data / name]).files[0]
    record, theirs = load(open_ecg(path).recording), wfdb.rdrecord(str(path.with_suffix("")))
    order = [
        [lead.upper() for lead in theirs.sig_name].index(lead.upper()) for lead in record.leads
    ]
    assert_allclose(record.signal_mv, theirs.p_signal.T[order], atol=1e-6)


@pytest.mark.parametrize("name", ["ludb", "mitdb", "qtdb", "ptbxl", "ptbdb", "cinc2021"])
def test_real_records_match_their_checksums(data, name):
    for path in search_ecgs([data / name]).files[:5]:
        assert (
            WRONG_CHECKSUM not in open_ecg(path, ReadOptions(wants_marks=False)).recording.warnings
        )


def test_ludb_is_in_microvolts_with_the_cardiologists_marks(data):
    paths = search_ecgs([data / "ludb"]).files
    assert len(paths) == len(list((data / "ludb").glob("*.hea")))
    for path in paths[::16]:
        file = open_ecg(path)
        one, two, three = file.recording.signal_mv[:3]
        assert_allclose(three, two - one, atol=1e-6)
        assert len(file.recording.warnings) == 1
        theirs = wfdb.rdann(str(path.with_suffix("")), "v1")
        beats = theirs.sample[np.array(theirs.symbol) == "N"].tolist()
        assert [
            mark.peak for mark in file.reference.labels.delineation.marks(Kind.QRS, "V1")
        ] == beats


@pytest.mark.parametrize(
    ("name", "format_name"), [("ludb", "wfdb"), ("ludb", "aecg"), ("qtdb", "wfdb")]
)
def test_real_labels_survive_an_export(data, tmp_path, name, format_name):
    def content(file):
        labels = file.reference.labels
        marks = [
            (lead, kind, m.peak, *map(m.known, Edge)) for lead, kind, m in labels.delineation.rows()
        ]
        return file.recording.name, marks, labels.spans, labels.kinds

    files = [open_ecg(path) for path in search_ecgs([data / name]).files[:3]]
    export_records(
        [ExportItem(f.recording, f.reference.labels) for f in files], tmp_path, format_name, {}
    )
    for sent, back in zip(files, map(open_ecg, search_ecgs([tmp_path]).files), strict=True):
        assert content(back) == content(sent)
        assert_array_equal(load(back.recording).signal_mv, load(sent.recording).signal_mv)
