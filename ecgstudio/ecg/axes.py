"""Frontal-plane axes from the net areas of a wave in the limb leads."""

import math
from collections.abc import Sequence

import numpy as np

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
    level_mv = signal_mv[:, : baseline_sample - start + 1].mean(axis=1)
    means_mv = signal_mv[:, mark.onset - start :].mean(axis=1) - level_mv
    if not np.isfinite(means_mv).all():
        return None
    weights = np.array([LIMB_LEAD_WEIGHTS[recording.leads[i]] for i in limb])
    left, down = np.linalg.lstsq(weights @ _DIRECTIONS_OF_I_AND_II, means_mv)[0]
    if math.hypot(left, down) < _SMALLEST_MEAN_MV:
        return None
    return math.degrees(math.atan2(down, left))


def typical_angle_deg(angles_deg: Sequence[float]) -> float | None:
    """The circular median: the angle that lies nearest to all the others."""

    def total_distance(angle: float) -> float:
        return sum(abs((angle - other + 180) % 360 - 180) for other in angles_deg)

    return min(angles_deg, key=total_distance, default=None)
