"""The tangent method for the end of the T wave."""

from typing import NamedTuple

import numpy as np

from ecgstudio.core.filters import band_pass
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span

_CONTEXT_S = 1.5
_SLOPE_HALF_WINDOW_S = 0.012
_BASELINE_S = 0.02
_LONGEST_REACH_S = 0.3


class Tangent(NamedTuple):
    """The samples where the tangent touches, where it meets the baseline, and of that baseline."""

    touch: int
    crossing: int
    baseline: int


def t_wave_tangent(recording: Recording, lead: int, search: Span, qrs_onset: int) -> Tangent | None:
    """Find the steepest return towards the baseline in `search`, and where its tangent meets it.

    The baseline is the level just before the QRS. There is no tangent if nothing returns to it.
    """
    fs_hz = recording.fs_hz
    context = round(_CONTEXT_S * fs_hz)
    start = max(min(search.start, qrs_onset) - context, 0)
    stop = min(search.stop + context, recording.n_samples)
    trace_mv = band_pass(recording.read(start, stop)[[lead]], fs_hz, 0.5, 40.0)[0]
    width = max(round(_BASELINE_S * fs_hz), 1)
    flat = trace_mv[max(qrs_onset - start - width, 0) : qrs_onset - start + 1]
    height_mv = trace_mv - flat.mean()
    half = max(round(_SLOPE_HALF_WINDOW_S * fs_hz), 1)
    ramp = np.arange(-half, half + 1)
    slope = np.correlate(height_mv, ramp / (ramp**2).sum(), "same")
    window = slice(max(search.start - start, 0), search.stop - start)
    returning = np.nan_to_num(-slope * np.sign(height_mv))[window]
    if not returning.size or returning.max() <= 0:
        return None
    touch = window.start + int(returning.argmax())
    reach = -height_mv[touch] / slope[touch]
    if reach > _LONGEST_REACH_S * fs_hz:
        return None
    return Tangent(
        start + touch, start + touch + round(float(reach)), max(qrs_onset - width // 2, 0)
    )
