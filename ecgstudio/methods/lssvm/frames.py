"""Features of each 8 ms frame, for the two classifiers that say which wave is under way."""

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.slopes import BROAD, COARSE, FINE, MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS

FRAME = 2
FRAME_MS = FRAME / MS
P, QRS, T = range(3)
_REACH = 80

Taps = list[tuple[Floats, Ints]]


def _both_ways(*offsets_ms: int) -> Ints:
    frames = np.rint(np.array(offsets_ms) / FRAME_MS).astype(int)
    return np.r_[-frames[::-1], 0, frames]


_HERE = np.zeros(1, int)
_NEAR = _both_ways(8, 16, 32, 48, 64, 80)
_MIDDLE = _both_ways(16, 32, 48, 64, 88, 112, 144, 184, 232, 296, 376)
_WIDE = _both_ways(32, 64, 104, 152, 216, 296, 400)
_FAR = _both_ways(80, 160, 240, 320, 400, 480, 560)
_AROUND = _both_ways(16, 32, 48, 72, 96)
_SPARSE = _both_ways(32, 64, 112)
_CONTEXT = _both_ways(24, 56, 96, 144, 200, 264, 336, 432)


def first_taps(slopes: Slopes) -> Taps:
    """Curves, and the offsets at which each is read, from the slopes' envelopes alone."""
    logs = np.log(slopes.envelopes[:, ::FRAME] + 0.02)
    return [
        (logs[FINE], _NEAR),
        (logs[COARSE], _MIDDLE),
        (logs[BROAD], _WIDE),
        (_running_max(logs[MEDIUM], 5), _FAR),
        (np.full_like(logs[0], _lead_count(slopes)), _HERE),
    ]


def second_taps(slopes: Slopes, beats: Beats, scores: Floats) -> Taps:
    """The first scores in context, and the slopes at the scale of what lies between the beats."""
    raw, typical = slopes.by_scale[MEDIUM, :, ::FRAME], beats.typical[MEDIUM, :, ::FRAME]
    coarse = slopes.by_scale[COARSE, :, ::FRAME]
    typical_coarse = beats.typical[COARSE, :, ::FRAME]
    weights = slopes.weights[:, ::FRAME]
    stack = np.stack([raw, typical, raw - typical, typical_coarse, coarse - typical_coarse])
    sizes = np.sqrt(np.einsum("sln,sln,ln->sn", stack, stack, weights))
    scores = np.clip(scores, 0, 1)
    between = _running_max(np.maximum(scores[:, QRS], scores[:, T]), 2) < 0.5
    quiet = sizes[0, between] if between.sum() > 8 else sizes[0]
    unit = max(float(np.sort(quiet)[len(quiet) * 9 // 10]), 0.01)
    small = np.log(np.minimum(sizes[:3] / unit, 4) + 0.15)
    large = np.log(sizes[3:] + 0.02)
    names = slopes.trace.names
    signed = [
        np.tanh(typical[names.index(name)] / (2 * unit)) if name in names else 0 * sizes[0]
        for name in ("II", "V1")
    ]
    overall = (
        _lead_count(slopes),
        3 * _irregularity(beats.anchors),
        np.log(unit),
        2 * np.log(sizes[2, between].sum() / (sizes[1, between].sum() + 1e-6) + 0.2),
    )
    return [
        (2 * scores[:, P], _AROUND),
        (2 * scores[:, QRS], _CONTEXT),
        (2 * scores[:, T], _CONTEXT),
        (2 * _running_max(scores[:, QRS], 5), _FAR),
        (small[0], _AROUND),
        (small[1], _AROUND),
        (small[2], _SPARSE),
        (large[0], _MIDDLE[2:-2]),
        (0.7 * large[1], _SPARSE),
        *((curve, _AROUND[1:-1]) for curve in signed),
        *((np.full_like(sizes[0], value), _HERE) for value in overall),
    ]


def read_taps(taps: Taps, frames: Ints | None = None) -> Floats:
    """Return frames × features. Beyond the record's ends a curve rests at its usual low level."""
    curves = np.stack([curve for curve, _ in taps])
    n = curves.shape[1]
    padded = np.empty((len(taps), n + 2 * _REACH), np.float32)
    padded[:] = np.sort(curves[:, ::4], axis=1)[:, n // 12, None]
    padded[:, _REACH:-_REACH] = curves
    starts = np.concatenate(
        [row * padded.shape[1] + _REACH + offsets for row, (_, offsets) in enumerate(taps)]
    )
    if frames is not None:
        return padded.ravel()[frames[:, None] + starts]
    return np.lib.stride_tricks.sliding_window_view(padded.ravel(), n)[starts].T


def _running_max(curve: Floats, reach: int) -> Floats:
    widest = curve.copy()
    for shift in range(1, reach + 1):
        np.maximum(widest[shift:], curve[:-shift], out=widest[shift:])
        np.maximum(widest[:-shift], curve[shift:], out=widest[:-shift])
    return widest


def _lead_count(slopes: Slopes) -> float:
    return float(np.log(min(len(slopes.trace.names), 8)))


def _irregularity(anchors: Ints) -> float:
    """0 for a regular rhythm, even one that repeats every second or third beat, up to 1."""
    intervals = np.diff(anchors)
    changes = [
        np.median(np.abs(intervals[lag:] - intervals[:-lag])) / max(np.median(intervals), 1)
        for lag in (1, 2, 3)
        if len(intervals) > lag + 1
    ]
    return float(np.tanh(8 * min(changes, default=0.03)))
