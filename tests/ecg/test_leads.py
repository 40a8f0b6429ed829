import pytest

from ecgstudio.ecg.leads import lead_name, names_ecg_lead, names_other_signal, standard_lead_name


@pytest.mark.parametrize(
    ("label", "lead"),
    [
        *[
            (label, "II")
            for label in ("ii", "EKG II", "ECG Lead II", "Ⅱ", "DII", "ECG_II", "ECGII")
        ],
        *[(label, "aVR") for label in ("avr", "MDC_ECG_LEAD_AVR", "ECG-aVR", "Lead aVR")],
        ("Lead I (Einthoven)", "I"),
        *[(label, "V1") for label in (" v 1 ", "V_1", "v-1", "ECG_V_1")],
        *[(label, "aVR") for label in ("aV_R", "ECG - aVR")],
        *[(label, None) for label in ("-aVR", "Lead -aVR", "MLII", "V7", "ECG", "ECG1", "C3", "")],
    ],
)
def test_standard_names(label, lead):
    assert standard_lead_name(label) == lead


def test_other_leads_keep_their_names():
    labels = ("Lead v4r", "MDC_ECG_LEAD_AVRneg", "mod.V1", " my  lead ")
    assert [lead_name(label) for label in labels] == ["V4R", "-aVR", "mod.V1", "my lead"]


@pytest.mark.parametrize("label", ["ECG", "EKG2", "CM5", "vx", "V", "MLII", "Lead 3", "X"])
def test_ecg_labels(label):
    assert names_ecg_lead(label) and not names_other_signal(label)


@pytest.mark.parametrize("label", ["EEG C3", "Resp", "SpO2", "ABP", "ECG HR", "Acc X", "PLETH"])
def test_labels_of_other_signals(label):
    assert names_other_signal(label) and not names_ecg_lead(label)


@pytest.mark.parametrize("label", ["−aVR", "- aVR", "ECG -aVR", "aVR-", "neg aVR", "aVR (inv)"])
def test_spellings_of_inverted_avr(label):
    assert lead_name(label) == "-aVR"


@pytest.mark.parametrize(
    "label",
    [
        *("HIS d", "HISp", "CS 1-2", "CS12", "CS d", "RVa", "RV 1-2", "ABL d", "HRA", "LA 1-2"),
        *("AO", "LVP", "PCW", "Blutdruck", "Art press", "BVP", "RSP", "Breathing", "ABDO RES"),
    ],
)
def test_catheters_pressures_and_breathing(label):
    assert names_other_signal(label)


@pytest.mark.parametrize("label", ["CS5", "RV4", "RA", "ECG RA-LA", "aVR", "Abdomen_1", "V1-V2"])
def test_leads_that_resemble_other_signals(label):
    assert not names_other_signal(label)
