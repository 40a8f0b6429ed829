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
        (" v 1 ", "V1"),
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
