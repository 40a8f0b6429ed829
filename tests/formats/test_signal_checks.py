import numpy as np
import pytest

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.readers.common.assembly import loaded_record

CLEAN_MV = synthetic_example().record.signal_mv


def changed(rows, change):
    signal_mv = CLEAN_MV.copy()
    signal_mv[rows] = change(signal_mv[rows])
    return signal_mv


@pytest.mark.parametrize(
    ("signal_mv", "expected"),
    [
        (changed([7], lambda rows: 0.3), "Lead V2 is flat"),
        (changed([0, 7], lambda rows: np.nan), "Leads I and V2 are flat"),
        (changed([10], lambda rows: rows.clip(-0.6, 0.6)), "Lead V5 is clipped"),
        (changed([0], np.negative), "III = II − I"),
        (CLEAN_MV * 1000, "implausibly large"),
        (CLEAN_MV / 1000, "implausibly small"),
        (CLEAN_MV * 0, "no signal in any lead"),
    ],
)
def test_each_fault_gives_one_warning(tmp_path, signal_mv, expected):
    (warning,) = loaded_record(tmp_path, STANDARD_LEADS, 500, signal_mv).warnings
    assert expected in warning


def test_offsets_and_a_calibration_pulse_give_none(tmp_path):
    signal_mv = CLEAN_MV + np.arange(12)[:, None] / 10
    signal_mv[:, -200:] = 0
    signal_mv[:, -150:-50] = 1
    assert loaded_record(tmp_path, STANDARD_LEADS, 500, CLEAN_MV).warnings == ()
    assert loaded_record(tmp_path, STANDARD_LEADS, 500, signal_mv).warnings == ()


def test_leads_are_ordered_named_and_derived_from_any_two_limb_leads(tmp_path):
    labels = ["v7", "", "EKG III", "Lead II", *STANDARD_LEADS[6:], "V6"]
    record = loaded_record(tmp_path, labels, 500, CLEAN_MV[[6, 7, 2, 1, *range(6, 12), 6]])
    assert record.leads == (*STANDARD_LEADS, "V7", "ECG2", "V6 (2)")
    np.testing.assert_allclose(record.signal_mv[:12], CLEAN_MV, atol=1e-6)
    assert loaded_record(tmp_path, ["II", "I"], 500, CLEAN_MV[:2]).leads == ("I", "II")
