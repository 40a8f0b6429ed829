"""The slopes are scaled to the usual QRS, which goes wrong where a pause fills most of a block."""

import numpy as np

from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import QRS
from ecgstudio.methods.lssvm.screening import AROUND_QRS
from ecgstudio.methods.lssvm.slopes import MEDIUM, highest_peak, slopes_of

# The classifiers ignore the scale, so P waves with no QRS in sight can pass for complexes.
SMALLEST_QRS_MV = 0.25
_LEAST_PEAK_RATIO = 3.0  # Rescaling is tried if some slope is this many times the usual QRS's.


def rescaled_for_pause(analysis: Analysis) -> Analysis:
    """Scale to the steepest deflections instead, if those are beats and the rest are not."""
    slopes = analysis.slopes
    if analysis.machines.is_format_1 or highest_peak(slopes.envelopes[MEDIUM]) < _LEAST_PEAK_RATIO:
        return analysis
    if analysis.has_heartbeat and _complexes_mv(analysis, 50) >= SMALLEST_QRS_MV:
        return analysis
    other = Analysis(slopes_of(slopes.trace, highest_peak), analysis.machines)
    repeats = other.has_heartbeat and np.bincount(other.beats.families).max() > 1
    return other if repeats else analysis


def has_only_tiny_complexes(analysis: Analysis) -> bool:
    return _complexes_mv(analysis, 100) < SMALLEST_QRS_MV


def _complexes_mv(analysis: Analysis, percentile: int) -> float:
    """This percentile of the complexes' heights, each in its tallest lead."""
    around = analysis.found[QRS].centres.astype(int)[:, None] + AROUND_QRS
    levels = analysis.slopes.level.take(around, axis=1, mode="clip")
    heights = np.sort((levels.max(axis=2) - levels.min(axis=2)).max(axis=0))
    return float(heights[(len(heights) - 1) * percentile // 100]) * analysis.slopes.trace.unit_mv
