"""Features of the rhythm around each beat, from which its atrial activity is decided.

Factors and the floors inside logarithms are as explained in `frames`.
"""

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.frames import FRAME, QRS, P, T
from ecgstudio.methods.lssvm.slopes import BROAD, COARSE, MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ

# Atrial waves are slow, so every fourth sample is enough.
_STEP = 4
_STEP_HZ = RATE_HZ / _STEP
_LONGEST_PR = round(520 * MS / FRAME)  # In frames. The windows are in samples from the anchor.
_USUAL_P_WINDOW = np.arange(-round(290 * MS), -round(56 * MS), _STEP)
_LONG_PR_WINDOW = np.arange(-round(490 * MS), -round(240 * MS), _STEP)
_NAMED_LEADS = ("II", "V1")
_BAND_EDGES_HZ = np.array([1.5, 2.5, 3.2, 4, 4.8, 5.6, 6.4, 7.4, 8.6, 10.5, 13, 17])
# Flutter's period, as autocorrelation lags in steps and as candidate periods in samples.
_FLUTTER_LAGS = np.arange(round(0.16 * _STEP_HZ), round(0.36 * _STEP_HZ))
_FLUTTER_PERIODS = np.geomspace(165, 340, 120) * MS
# Points in an RR interval, as shares of it: throughout, and clear of the complexes at its ends.
_THROUGH_CYCLE = np.linspace(0, 1, 48)
_CYCLE = np.linspace(0.14, 0.88, 14)
_HARMONICS = np.exp(2j * np.pi * np.outer(_CYCLE, np.arange(1, 7)))
_CYCLE_TAPER = np.sqrt(np.sin(np.pi * np.linspace(0.04, 0.96, len(_CYCLE))))
_NEIGHBOURS = 4  # Beats on each side whose features are averaged.
_AROUND_QRS = np.array([0.4, 0.9, 1, 0.9, 0.4], np.float32)  # Widens the QRS scores into a mask.


def rhythm_features(slopes: Slopes, beats: Beats, first: Floats, scores: Floats) -> Floats:
    """Return beats × features: of the beat, of the few before and after it, and of the whole."""
    own = np.column_stack(
        [
            *_timing(beats),
            *_p_scores(slopes, beats, first, scores),
            *_before_qrs(slopes, beats, scores, _USUAL_P_WINDOW),
            *_before_qrs(slopes, beats, scores, _LONG_PR_WINDOW),
            *_complexes(slopes, beats, scores),
        ]
    )
    apart = np.arange(len(own)) - np.arange(len(own))[:, None]
    before, after = ((side >= 0) & (side <= _NEIGHBOURS) for side in (-apart, apart))
    near = np.exp(-0.5 * (apart / 1.5) ** 2)
    whole = np.concatenate(
        [
            own.mean(axis=0),
            _rr_pattern(beats),
            *_atrial_waves(slopes, beats, first),
            *_cycle(slopes, beats),
            [slopes.log_lead_count],
            [name in slopes.trace.names for name in _NAMED_LEADS],
        ]
    )
    parts = (
        0.3 * own,
        0.6 * near @ own / near.sum(axis=1, keepdims=True),
        0.6 * before @ own / before.sum(axis=1, keepdims=True),
        0.6 * after @ own / after.sum(axis=1, keepdims=True),
        np.broadcast_to(0.5 * whole, (len(own), len(whole))),
    )
    return np.hstack(parts, dtype=np.float32)


def _change(values: Floats, lag: int) -> Floats:
    """How far each value is from the one `lag` beats before, or at the start from a later one."""
    beat = np.arange(len(values))
    others = np.where(beat >= lag, beat - lag, np.minimum(beat + lag + 1, len(values) - 1))
    change: Floats = np.abs(values - values[others])
    return change


def _timing(beats: Beats) -> list[Floats]:
    """The log RR before each beat, and how far it differs from that 1, 2 and 3 beats earlier."""
    logs = np.log(beats.rr)
    return [2 * logs, *(0.7 * np.log(_change(logs, lag) + 0.012) for lag in (1, 2, 3))]


def _p_scores(slopes: Slopes, beats: Beats, first: Floats, scores: Floats) -> list[Floats]:
    """The likeliest P before each beat: its scores, its distance, and its polarity in I, II, V1."""
    back = np.arange(4, _LONGEST_PR)
    frames = np.maximum(beats.anchors[:, None] // FRAME - back, 0)
    p_scores = scores[frames, P].clip(0, 1) * (back * FRAME < beats.rr[:, None] - 40 * MS)
    weights = np.square(np.square(p_scores)) + 1e-9
    pr_frames = weights @ back / weights.sum(axis=1)
    at = np.maximum(beats.anchors // FRAME - np.rint(pr_frames).astype(int), 0)
    flanks = slopes.by_scale[COARSE].take(at[:, None] * FRAME + [-6, 6], axis=1, mode="clip")
    humps, names = flanks[..., 0] - flanks[..., 1], slopes.trace.names
    hump = np.sqrt(np.square(humps).sum(axis=0) / len(names)) + 1e-6
    return [
        # The first classifier sees no typical beat, which lends P waves to beats that have none.
        2 * first[frames, P].max(axis=1),
        3 * p_scores.max(axis=1),
        0.15 * p_scores.sum(axis=1),
        2 * first[at, P],
        2 * scores[at, T],
        2 * np.log(pr_frames),
        0.6 * np.log(_change(pr_frames, 1) + 0.4),
        0.7 * np.log(hump + 0.01),
        *(
            np.tanh(humps[names.index(name)] / hump) if name in names else 0 * hump
            for name in ("I", *_NAMED_LEADS)
        ),
    ]


def _before_qrs(slopes: Slopes, beats: Beats, scores: Floats, window: Ints) -> list[Floats]:
    """The curvature in this window before each QRS: its size, and its correlation across beats."""
    index = np.maximum(beats.anchors[:, None] + window, 0)
    free = 1 - scores[index[:, 1:] // FRAME, QRS:].sum(axis=2).clip(0, 0.9)
    gains = np.sqrt(slopes.weights[:, beats.anchors, None]) * free
    raw, typical = (
        ((taken[..., 1:] - taken[..., :-1]) * gains).transpose(1, 0, 2).reshape(len(index), -1)
        for taken in (of[COARSE].take(index, axis=1) for of in (slopes.by_scale, beats.typical))
    )
    products = raw @ raw.T
    sizes = np.sqrt(products.diagonal()) + 1e-6
    alike = products / (sizes[:, None] * sizes)
    neighbours = np.concatenate([[0], alike.diagonal(1), [0]])
    return [
        2 * np.maximum(neighbours[:-1], neighbours[1:]),
        2 * (alike.sum(axis=1) - alike.diagonal()) / max(len(index) - 1, 1),
        0.7 * np.log(sizes + 0.005),
        np.log(sizes / np.sort(sizes)[len(sizes) // 2]).clip(-1.5, 1.5),
        0.8 * np.log(np.sqrt(np.square(raw - typical).sum(axis=1)) / sizes + 0.1),
    ]


def _complexes(slopes: Slopes, beats: Beats, scores: Floats) -> list[Floats]:
    """How distinct each complex is: its score, sharpness and family, and the slope before it."""
    anchors = beats.anchors
    near = anchors[:, None] + np.arange(-round(96 * MS), round(96 * MS), FRAME)
    medium, broad = slopes.envelopes[[MEDIUM, BROAD]].take(near, axis=1, mode="clip").max(axis=2)
    reach = np.clip(beats.rr, 300 * MS, 900 * MS)[:, None]
    cycle = anchors[:, None] - (reach * _THROUGH_CYCLE).astype(int)
    levels = np.sort(slopes.envelopes[COARSE].take(cycle, mode="clip"))
    qrs_scores = np.clip(scores[:, QRS], 0, 1).take(near // FRAME, mode="clip")
    return [
        2 * qrs_scores.max(axis=1),
        0.2 * qrs_scores.sum(axis=1),
        np.log((medium * slopes.units[MEDIUM] + 1e-9) / (broad * slopes.units[BROAD] + 1e-9)) * 2,
        0.7 * np.log(medium + 0.05),
        1.5 * beats.family_shares,
        *(0.7 * np.log(levels[:, rank] + 0.005) for rank in (4, 16, 30)),  # Of 48, sorted.
    ]


def _rr_pattern(beats: Beats) -> Floats:
    """How often RR intervals recur, and how well they fit multiples of one flutter period."""
    rr = beats.rr
    logs = np.log(rr)
    apart = np.abs(logs[:, None] - logs)
    np.fill_diagonal(apart, 0.3)
    cycles = (2 * np.pi * beats.anchors[:, None] / _FLUTTER_PERIODS).astype(np.float32)
    in_step = np.hypot(np.cos(cycles).mean(axis=0), np.sin(cycles).mean(axis=0))
    on_grid = np.cos(2 * np.pi * rr[:, None] / _FLUTTER_PERIODS[::3]).mean(axis=0)
    ordered = np.sort(logs)
    return np.array(
        [
            2 * beats.irregularity,
            np.log(logs.std() + 0.01),
            3 * (apart < 0.02).mean() ** 0.5,
            3 * (apart < 0.06).mean() ** 0.5,
            3 * in_step.max(),
            2 * on_grid.max(),
            2 * np.diff(ordered).max(initial=0).clip(0, 0.7),
            2 * ordered[len(rr) // 8],
            np.log(len(rr)),
        ]
    )


def _lead_groups(names: tuple[str, ...], preference: Floats) -> Floats:
    """Return 3 × leads of weights: all leads by `preference`, II, and V1. If absent, all again."""
    groups = np.empty((1 + len(_NAMED_LEADS), len(names)), np.float32)
    groups[:] = preference / (preference.sum() + 1e-12)
    for row, name in enumerate(_NAMED_LEADS, 1):
        if name in names:
            groups[row] = 0
            groups[row, names.index(name)] = 1
    return groups


def _atrial_waves(slopes: Slopes, beats: Beats, first: Floats) -> list[Floats]:
    """The spectrum and the periodicity between the complexes, with and without the typical beat."""
    slope = slopes.by_scale[COARSE, :, ::_STEP]
    qrs = np.clip(first[:: _STEP // FRAME, QRS], 0, 1)
    outside = np.clip(1 - np.convolve(qrs, _AROUND_QRS, "same")[: len(qrs)], 0, 1)
    signals = np.stack([slope, slope - beats.typical[COARSE, :, ::_STEP]])
    # An odd beat or an artefact must not outweigh all the rest.
    usual = np.abs(signals) @ outside / (outside.sum() + 1e-6) + 1e-6
    signals = np.tanh(signals / (2.5 * usual[..., None])) * outside
    length = 1 << (len(qrs) + 128).bit_length()
    powers = np.square(np.abs(np.fft.rfft(signals, length, norm="forward")))
    powers /= powers.sum(axis=2, keepdims=True) + 1e-12
    hz = np.fft.rfftfreq(length, 1 / _STEP_HZ)
    # The mask's own autocorrelation, by which the signals' is divided, at 128 lags (2 s).
    overlap = np.fft.irfft(np.square(np.abs(np.fft.rfft(outside, length))))[:128]
    overlap = np.maximum(overlap / (overlap[0] + 1e-12), 0.2)
    edges, features = np.searchsorted(hz, _BAND_EDGES_HZ), []
    for power, size in zip(powers, usual, strict=True):
        peakiness = np.square(power[:, edges[1] : edges[-3]]).sum(axis=1)
        groups = _lead_groups(slopes.trace.names, (peakiness / (peakiness.max() + 1e-12)) ** 2)
        spectra = groups @ power
        atrial = spectra[:, edges[1] : edges[-3]]
        correlations = np.fft.irfft(spectra)[:, :128] * (length / 2) / overlap
        lags: Ints = _FLUTTER_LAGS[correlations[:, _FLUTTER_LAGS].argmax(axis=1)]
        rows = np.arange(len(groups))
        features += [
            2 * np.sqrt(np.add.reduceat(spectra, edges, axis=1)[:, :-1]).ravel(),
            0.8 * np.log(np.square(atrial).sum(axis=1) * length + 0.1),
            1.5 * np.log(hz[edges[1] + atrial.argmax(axis=1)]),
            2 * correlations[rows, lags],
            2 * correlations[rows, lags // 2],
            2 * np.log(lags),
            4 * correlations[:, 25:62].std(axis=1),  # Lags of 0.4 to 1 s.
            4 * correlations[:, 62:].std(axis=1),  # 1 to 2 s.
            0.7 * np.log(groups @ size + 0.002),
        ]
    return features


def _cycle(slopes: Slopes, beats: Beats) -> list[Floats]:
    """The mean slope between complexes, and its harmonics. In 2:1 flutter the second stands out."""
    rr = beats.rr
    usual = np.argsort(np.abs(rr - beats.period))[: len(rr) // 2 + 1]
    index = (beats.anchors[usual, None] - rr[usual, None] * (1 - _CYCLE)).astype(int)
    cycles = slopes.by_scale[COARSE].take(index, axis=1, mode="clip").mean(axis=1)
    cycles *= _CYCLE_TAPER
    sizes = np.sqrt(np.square(cycles).mean(axis=1)) + 1e-6
    groups = _lead_groups(slopes.trace.names, np.ones(len(sizes)))
    shapes = cycles / sizes[:, None]
    harmonics = np.abs(shapes @ _HARMONICS) / len(_CYCLE)
    return [
        2 * (groups @ harmonics).ravel(),
        0.5 * np.log(groups[0] @ np.square(shapes) + 0.05),
        0.35 * (groups[1:] @ shapes).ravel() * np.repeat(groups[1:].max(axis=1) == 1, len(_CYCLE)),
        0.7 * np.log(groups @ sizes + 0.005),
    ]
