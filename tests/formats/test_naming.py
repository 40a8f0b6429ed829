"""Labels become leads' names: by their neighbours if they are ambiguous, and never a person's."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgstudio.ecg.leads import CHEST_LEADS, LIMB_LEADS, STANDARD_LEADS
from ecgstudio.formats.readers.common.naming import ecg_leads_among, name_channels
from tests.formats import builders as make
from tests.formats.builders import PATIENT, SIGNAL_MV


def numbered(pattern, count):
    return [pattern.format(number) for number in range(1, count + 1)]


@pytest.mark.parametrize(
    "labels",
    [
        [*LIMB_LEADS, *numbered("C{}", 6)],
        [*numbered("D{}", 3), *STANDARD_LEADS[3:]],
        [*numbered("Lead {}", 3), *STANDARD_LEADS[3:]],
        [*numbered("L{}", 3), *LIMB_LEADS[3:], *numbered("c_{}", 6)],
    ],
)
def test_other_names_of_the_twelve_leads_are_read_with_a_word_of_warning(opened, labels):
    record = opened(make.edf(labels=labels)).recording
    assert record.leads == STANDARD_LEADS
    assert_allclose(record.signal_mv, SIGNAL_MV, atol=1e-6)
    assert len(record.warnings) == 1 and "read thus" in record.warnings[0]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["D1", "D2", *numbered("C{}", 6)], ["I", "II", *CHEST_LEADS]),
        (["II", "C5"], ["II", "V5"]),
        (["ECG C3"], ["V3"]),
        (numbered("D{}", 3), ["I", "II", "III"]),
    ],
)
def test_a_choice_of_leads(labels, names):
    assert name_channels(labels).names == names and all(ecg_leads_among(labels))


@pytest.mark.parametrize(
    "labels",
    [
        numbered("Lead {}", 12),
        numbered("Lead {}", 3),
        numbered("C{}", 12),
        ["D3", "V5"],
        ["D3", "D4"],
        ["II", "C3", "C4"],
        ["I", "II", "III", "aVR", "-aVR", "D1", "D2", "D3"],
        ["MLII", "CM5", "V4R", "ECG1", "X", "mod.V1", "Nehb D", "Frank Y", "ch 2", "II (2)", "fI"],
    ],
)
def test_names_that_stay(labels):
    assert name_channels(labels) == (labels, [1.0] * len(labels), [])


def test_the_c_electrodes_of_an_eeg_are_no_leads():
    assert ecg_leads_among(["II", "Fz", *numbered("C{}", 6)]) == [True] + [False] * 7


@pytest.mark.parametrize(
    "label",
    [
        PATIENT,
        "ECG Müller",
        "Henry II",
        "Frank Wilson",
        "J. S.",
        "山田",
        "ECG 12.03.61",
        "ECG 88213",
    ],
)
def test_free_text_is_no_name(label):
    names, _, (warning,) = name_channels(["II", label])
    assert names == ["II", "ECG2"] and "ECG2" in warning and label not in warning


def wfdb_header(folder, old, new):
    header = make.wfdb_record(folder)
    return header.read_text().replace(f" {old}\n", f" {new}\n").encode()


def relabelled(folder, label):
    """Files of several formats in which aVR's channel has this label."""
    channels = [make.dicom_channel(f"5.6.3-9-{code}") for code in make.SCP_CODES]
    channels[3] = make.dicom_channel("2:0", ChannelLabel=label)
    labels = [label if lead == "aVR" else lead for lead in STANDARD_LEADS]
    return {
        "wfdb": wfdb_header(folder, "avr", label),
        "dicom": make.dicom([make.dicom_group(channels, make.COUNTS)]),
        "aecg": make.aecg(make.aecg_set(range(12))).replace(b"_AVR", f"_{label}".encode()),
        "cardiosoft": make.cardiosoft().replace(b"aVR", label.encode()),
        "edf": make.edf(labels=[f"ECG {one}"[:16] for one in labels]),
        "table": make.table().replace(b"aVR", f"{label} (mV)".encode()),
    }


KINDS = ["wfdb", "dicom", "aecg", "cardiosoft", "edf", "table"]


@pytest.mark.parametrize("kind", KINDS)
def test_inverted_avr_is_turned_over(opened, tmp_path, kind):
    record = opened(relabelled(tmp_path, "-aVR")[kind], "rec.hea" if kind == "wfdb" else "rec.bin")
    signs = np.where(np.arange(12) == 3, -1, 1)[:, None]
    assert record.recording.leads == STANDARD_LEADS
    assert_allclose(record.recording.signal_mv, signs * SIGNAL_MV, atol=1e-6)
    assert "turned over" in record.recording.warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_patients_name_in_a_label_goes_no_further(opened, tmp_path, kind):
    file = opened(relabelled(tmp_path, "Zzyzx")[kind], "rec.hea" if kind == "wfdb" else "rec.bin")
    assert file.recording.leads == (*STANDARD_LEADS, "ECG4")
    assert_allclose(file.recording.signal_mv[-1], SIGNAL_MV[3], atol=1e-6)
    assert b"Zzyzx" not in pickle.dumps(file)
