"""Frontal-plane axes from the net areas of a wave in the limb leads."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import LIMB_LEAD_WEIGHTS
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import Wave

# Leads I and II point at 0° and 60°.
_DIRECTIONS_OF_I_AND_II = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])
# Below this mean voltage the direction is noise: the axis is indeterminate.
_SMALLEST_MEAN_MV = 0.005
_BASELINE_S = 0.01


def frontal_axis_deg(recording: Recording, wave: Wave, baseline_sample: int) -> float | None:
    """Fit one vector to the limb leads in which the wave is marked. It takes two of them."""
    limb = [
        i for i, lead in enumerate(recording.leads) if lead in LIMB_LEAD_WEIGHTS and wave.marks[i]
    ]
    mark = wave.overall
    start = max(min(baseline_sample, mark.onset) - round(_BASELINE_S * recording.fs_hz), 0)
    if len(limb) < 2 or mark.offset <= mark.onset or baseline_sample > mark.onset:
        return None
    signal_mv = recording.read(start, mark.offset + 1)[limb]
    vectors_mv = _least_squares(tuple(recording.leads[i] for i in limb)) @ signal_mv
    level, inside = (
        vectors_mv[:, : baseline_sample - start + 1],
        vectors_mv[:, mark.onset - start :],
    )
    left, down = inside.sum(axis=1) / inside.shape[1] - level.sum(axis=1) / level.shape[1]
    # Missing samples make the comparison false too.
    return (
        math.degrees(math.atan2(down, left))
        if math.hypot(left, down) >= _SMALLEST_MEAN_MV
        else None
    )


@cache
def _least_squares(leads: tuple[str, ...]) -> Floats:
    """The matrix that turns these leads' voltages into the best (left, down) vector."""
    return np.linalg.pinv(
        np.array([LIMB_LEAD_WEIGHTS[lead] for lead in leads]) @ _DIRECTIONS_OF_I_AND_II
    )


def typical_angle_deg(angles_deg: Sequence[float]) -> float | None:
    """The circular median: the angle that lies nearest to all the others."""

    def total_distance(angle: float) -> float:
        return sum(abs((angle - other + 180) % 360 - 180) for other in angles_deg)

    return min(angles_deg, key=total_distance, default=None)
