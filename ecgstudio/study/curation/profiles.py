"""A few numbers that tell how unlike two records are. A difference of 1 is a clear one."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.intervals import known
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.record import Record

_LEADS = ("I", "II", "V1", "V5")
# A usual value of each interval, and a clear difference in it.
_INTERVALS_MS = {"pr_ms": (160, 80), "qrs_ms": (95, 30), "qt_ms": (390, 100)}
_CLEAR_RATE_RATIO, _CLEAR_IRREGULARITY = 1.4, 0.15
# For the mean voltage of the QRS and of the T. Larger ones count only by their sign.
_CLEAR_MV, _SHAPE_WEIGHT = 0.1, 0.4
_LENGTH = 2 + len(_INTERVALS_MS) + len(AtrialActivity) + 2 * len(_LEADS)


def profile_of(record: Record, measured: Measurements) -> bytes:
    """Describe the rhythm, the intervals, and the direction of the QRS and the T in four leads."""
    rr_ms = np.array(known(beat.rr_ms for beat in measured.beats) or [1000.0])
    values = [
        np.log(rr_ms.mean() / 1000) / np.log(_CLEAR_RATE_RATIO),
        min(rr_ms.std() / rr_ms.mean() / _CLEAR_IRREGULARITY, 2),
        *(
            ((getattr(measured, name) or usual) - usual) / clear
            for name, (usual, clear) in _INTERVALS_MS.items()
        ),
        *(measured.atrial_activity is activity for activity in AtrialActivity),
    ]
    by_beat = [
        [
            record.signal_mv[:, mark.onset : mark.offset + 1].mean(axis=1)
            - record.signal_mv[:, qrs.overall.onset]
            for mark in (qrs.overall, t.overall)
        ]
        for _, qrs, t in (one.beat for one in measured.beats if one.is_used)
        if t and t.overall.offset < record.n_samples
    ]
    shape_mv = (
        np.median(np.nan_to_num(by_beat), axis=0) if by_beat else np.zeros((2, len(record.leads)))
    )
    for lead in _LEADS:
        own_mv = shape_mv[:, record.leads.index(lead)] if lead in record.leads else np.zeros(2)
        values += list(_SHAPE_WEIGHT * np.tanh(own_mv / _CLEAR_MV))
    return np.array(values, "<f4").tobytes()


def unpacked_profiles(profiles: list[bytes]) -> Floats:
    """Return a row for each. They are only a cache, so a damaged one reads as an average record."""
    size = 4 * _LENGTH
    joined = b"".join(one if len(one) == size else bytes(size) for one in profiles)
    values: Floats = np.clip(np.nan_to_num(np.frombuffer(joined, "<f4")), -9, 9)
    return values.reshape(-1, _LENGTH)
