"""Features of each 8 ms frame, for the two classifiers that say which wave is under way.

A tap is a curve with a value for each frame, and the offsets in frames at which it is read. Each
offset gives one feature.

Here and in the other feature modules, features are not standardised. The factor before one sets its
weight in the kernel's distance, from which `core.learner` starts to learn its metric. A constant
added inside a logarithm is a floor, below which differences hardly count. Terms such as 1e-6 only
prevent division by zero. Changing any of them needs a new `FEATURES_VERSION`.
"""

from functools import cache

import numpy as np

from ecgstudio.core.learner import Learner
from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.slopes import BROAD, COARSE, FINE, MEDIUM, Slopes, envelope
from ecgstudio.methods.lssvm.trace import MS

FRAME = 2  # Samples in a frame.
FRAME_MS = FRAME / MS
P, QRS, T = range(3)
_REACH = 400  # The largest offset that a tap may have, in frames.
_LOG_FLOOR = 0.02  # For envelopes, as a share of the usual QRS's.
_PR_SEGMENT = 9  # Frames before a beat's anchor.
_FARTHEST_BEAT = round(2000 * MS)

Taps = list[tuple[Floats, Ints]]


@cache
def _symmetric(*offsets_ms: int) -> Ints:
    """Return these offsets in frames: before the frame, at it, and after it."""
    frames = np.rint(np.array(offsets_ms) / FRAME_MS).astype(int)
    return np.concatenate([-frames[::-1], [0], frames])


_HERE = np.zeros(1, int)
_NEAR = _symmetric(8, 16, 32, 48, 64, 80)
_MIDDLE = _symmetric(16, 32, 48, 64, 88, 112, 144, 184, 232, 296, 376)
_WIDE = _symmetric(32, 64, 104, 152, 216, 296, 400)
_FAR = _symmetric(80, 160, 240, 320, 400, 480, 560, 640, 720)
_AROUND = _symmetric(16, 32, 48, 72, 96)
_SPARSE = _symmetric(32, 64, 112)
_CONTEXT = _symmetric(24, 56, 96, 144, 200, 264, 336, 432)


def first_taps(slopes: Slopes, agreement: Floats) -> Taps:
    """The first classifier's inputs: log slope envelopes out to ±720 ms, and `lead_agreement`."""
    logs = np.log(slopes.envelopes[:, ::FRAME] + _LOG_FLOOR)
    return [
        (logs[FINE], _NEAR),
        (logs[COARSE], _MIDDLE),
        (logs[BROAD], _WIDE),
        (running_max(logs[MEDIUM], 5), _FAR),
        (agreement, _SPARSE),
        (np.full_like(logs[0], slopes.log_lead_count), _HERE),
    ]


def second_taps(slopes: Slopes, agreement: Floats, beats: Beats, scores: Floats) -> Taps:
    """The second classifier's inputs: the first `scores`, the rhythm, and the small waves."""
    scores = np.clip(scores, 0, 1)
    return [
        *_score_taps(scores, beats),
        *_rhythm_taps(slopes, agreement, beats, scores),
        *_shape_taps(slopes, beats, scores),
    ]


def sharpness_taps(slopes: Slopes) -> Taps:
    """Log ratios of fine to broad slopes: the sharpness that scaling to the usual QRS hides."""
    logs = np.log(slopes.envelopes[[FINE, BROAD], ::FRAME] + _LOG_FLOOR)
    overall = np.log(slopes.units[[FINE, MEDIUM]] / slopes.units[[MEDIUM, BROAD]])
    local = running_max(logs[0], 5) - running_max(logs[1], 5)
    return [
        (local + overall.sum(), _symmetric(96, 240)),
        *((np.full_like(local, 2 * value), _HERE) for value in overall),
    ]


def timing_taps(beats: Beats, n_frames: int) -> Taps:
    """The time since the last beat and until the next, in units of 400 ms and of the usual RR."""
    samples = np.arange(n_frames) * FRAME
    anchors = np.r_[-_FARTHEST_BEAT, beats.anchors, samples[-1] + _FARTHEST_BEAT]
    following = np.searchsorted(anchors, samples, "right")
    since, until = samples - anchors[following - 1], anchors[following] - samples
    return [
        (2 * np.tanh(since / (400 * MS)), _HERE),
        (2 * np.tanh(until / (400 * MS)), _HERE),
        (1.5 * np.tanh(since / beats.period), _HERE),
        (1.5 * np.tanh(until / beats.period), _HERE),
    ]


def _score_taps(scores: Floats, beats: Beats) -> Taps:
    shared, family_share = shared_scores(scores, beats)
    return [
        (2 * scores[:, P], _AROUND),
        (2 * scores[:, QRS], _CONTEXT),
        (2 * scores[:, T], _CONTEXT),
        (2 * running_max(scores[:, QRS], 5), _FAR),
        (2 * shared[:, P], _SPARSE),
        (2 * shared[:, T], _SPARSE),
        (2 * family_share, _HERE),
    ]


def _rhythm_taps(slopes: Slopes, agreement: Floats, beats: Beats, scores: Floats) -> Taps:
    """Likeness to the commonest QRS, nearby and 1 or 2 RR away, to tell beats from artefacts."""
    period = min(beats.period // FRAME, _REACH // 2)
    likeness = running_max(beats.likeness, 12)[::FRAME]
    overall = (slopes.log_lead_count, 3 * beats.irregularity, 2 * np.log(period + 1))
    return [
        (3 * likeness**2, _symmetric(64, 160, 256, 352)),
        (2 * running_max(likeness, 3) ** 2, period * np.array([-2, -1, 1, 2])),
        (2 * running_max(scores[:, P], 3), period * np.array([-1, 1])),
        (2 * agreement, _symmetric(32)),
        *((np.full(len(scores), value), _HERE) for value in overall),
    ]


def _shape_taps(slopes: Slopes, beats: Beats, scores: Floats) -> Taps:
    """Envelopes of the signal, of the typical beat, and of what the typical beat leaves over."""
    weights, names = np.ascontiguousarray(slopes.weights[:, ::FRAME]), slopes.trace.names
    between = running_max(np.maximum(scores[:, QRS], scores[:, T]), 2) < 0.5
    between &= weights.any(axis=0)
    if between.sum() <= 8:  # Too few frames for a percentile.
        between[:] = True

    def size(curves: Floats) -> Floats:
        return envelope(curves, weights)

    def unit_of(sizes: Floats, least: float) -> float:
        """The 90th percentile outside QRS and T, which as a rule is the P wave's size."""
        quiet = np.sort(sizes[between])
        return max(float(quiet[len(quiet) * 9 // 10]), least)

    def log_ratio(sizes: Floats, unit: float) -> Floats:
        logs: Floats = np.log(np.minimum(sizes / unit, 4) + 0.15)
        return logs

    raw, coarse = np.ascontiguousarray(slopes.by_scale[MEDIUM:BROAD, :, ::FRAME])
    typical, typical_coarse = np.ascontiguousarray(beats.typical[MEDIUM:BROAD, :, ::FRAME])
    raw_size, typical_size, residual_size = size(raw), size(typical), size(raw - typical)
    # Curvature is blind to a drifting baseline.
    bend, typical_bend = 2 * np.gradient(np.stack([coarse, typical_coarse]), axis=2)
    unit, bend_unit = unit_of(raw_size, 0.01), unit_of(size(bend), 0.003)
    residual_share = residual_size[between].sum() / (typical_size[between].sum() + 1e-6)
    signed = (
        np.tanh(typical[names.index(name)] / (2 * unit)) if name in names else 0 * raw_size
        for name in ("II", "V1")
    )
    return [
        (log_ratio(raw_size, unit), _AROUND),
        (log_ratio(typical_size, unit), _AROUND),
        (log_ratio(residual_size, unit), _SPARSE),
        (log_ratio(size(typical_bend), bend_unit), _AROUND),
        (log_ratio(size(bend - typical_bend), bend_unit), _symmetric(40)),
        (np.log(size(typical_coarse) + _LOG_FLOOR), _MIDDLE[1:-1]),
        (0.7 * np.log(size(coarse - typical_coarse) + _LOG_FLOOR), _SPARSE),
        (np.log(size(_heights(typical_coarse, beats)) / 4 + 0.03), _symmetric(40, 96, 176, 264)),
        *((curve, _AROUND[1:-1]) for curve in signed),
        (np.full(len(scores), np.log(unit)), _HERE),
        (np.full(len(scores), 2 * np.log(residual_share + 0.2)), _HERE),
    ]


def _heights(slope: Floats, beats: Beats) -> Floats:
    """Each lead's height above the line through its PR segments."""
    heights = np.cumsum(slope, axis=1)
    if len(beats.anchors):
        knots = np.maximum(beats.anchors // FRAME - _PR_SEGMENT, 0)
        frames = np.arange(slope.shape[1])
        for lead in heights:
            lead -= np.interp(frames, knots, lead[knots])
    return heights


def read_taps(taps: Taps, frames: Ints | slice) -> Floats:
    """Return frames × features. Beyond the record's ends a curve is its own 33rd percentile."""
    n = len(taps[0][0])
    padded = np.empty((len(taps), n + 2 * _REACH), np.float32)
    curves = padded[:, _REACH:-_REACH]
    for row, (curve, _) in enumerate(taps):
        curves[row] = curve
    padded[:, :_REACH] = padded[:, -_REACH:] = np.sort(curves[:, ::4], axis=1)[:, n // 12, None]
    starts = np.concatenate(
        [row * padded.shape[1] + _REACH + offsets for row, (_, offsets) in enumerate(taps)]
    )
    # Every window of n values, as `sliding_window_view` gives, which is slow to call.
    windows = np.ndarray((padded.size - n + 1, n), np.float32, padded, strides=(4, 4))
    features: Floats = (
        windows[starts, frames] if isinstance(frames, slice) else windows[starts][:, frames]
    )
    return features.T


def frame_scores(learner: Learner, taps: Taps) -> Floats:
    """Return frames × (P, QRS, T). Scores are smooth, so every other one is interpolated."""
    coarse = learner.predict(read_taps(taps, slice(None, None, 2)))
    scores = np.repeat(coarse, 2, axis=0)
    scores[1:-1:2] = (coarse[:-1] + coarse[1:]) / 2
    return scores[: len(taps[0][0])]


def running_max(curve: Floats, reach: int) -> Floats:
    """The largest value within `reach` along the first axis. Each step doubles the window."""
    widest, covered = curve, 0
    while covered < reach:
        shift, last, widest = min(covered + 1, reach - covered), widest, widest.copy()
        np.maximum(widest[shift:], last[:-shift], out=widest[shift:])
        np.maximum(widest[:-shift], last[shift:], out=widest[:-shift])
        covered += shift
    return widest


def lead_agreement(slopes: Slopes) -> Floats:
    """Each frame's mean log of slope / the lead's usual peak. An artefact in one lead stays low."""
    sizes = np.abs(slopes.by_scale[MEDIUM, :, ::FRAME]) / (slopes.peaks[:, None] + 1e-9)
    shares = np.minimum(running_max(sizes.T, 2).T, 1)
    live = slopes.trace.live[:, ::FRAME]
    mean: Floats = (np.log(shares + 0.05) * live).sum(axis=0) / np.maximum(live.sum(axis=0), 1)
    return np.where(live.any(axis=0), mean, np.log(0.05)).astype(np.float32)


def shared_scores(scores: Floats, beats: Beats) -> tuple[Floats, Floats]:
    """Return each frame's scores averaged over its family's beats, and its `family_shares`."""
    n = len(scores)
    if not len(beats.anchors):
        return scores, np.zeros(n, np.float32)
    owners = beats.owners(np.arange(n) * FRAME)
    phases = np.arange(n) - beats.anchors[owners] // FRAME
    cells = beats.families[owners] * 2 * n + phases + n
    counts = np.bincount(cells)[cells]
    shared = np.column_stack([np.bincount(cells, column)[cells] / counts for column in scores.T])
    return shared, beats.family_shares[owners]
