"""From a classifier's score to its square wave: which runs of positives count as waves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.methods.published.preparation import moving_average, samples
from ecgstudio.methods.published.recipes import Step

# A T wave's middle lies within this time of its QRS's end, and a P wave's of the next one's start.
_T_WITHIN_MS, _P_WITHIN_MS = 450, 320
_T_WITHIN_SHARE = 0.7  # Of the time until the next QRS.
# A chamber is not excited twice within this time.
_APART_MS = {Kind.QRS: 200, Kind.P: 300}
_LONE_P_SHARE = 0.6  # Of the median P pulse's area, for a P that no QRS follows.
_TALL_T_WITHIN_MS, _TALL_T_SLOPE_SHARE, _TALL_T_LENGTH_SHARE = 350, 0.45, 1.5
_LEAST_BEATS_FOR_RHYTHM = 5
_IRREGULAR_SHARE = 0.05  # The median change in RR, over the median RR.
# Bigeminy has a P wave before only half of its beats, and must pass.
_STEADY_PR_MS, _STEADY_SHARE = 10, 0.42


def runs(flags: Bools, join: int = 0) -> list[Span]:
    """Return the stretches that are true, joining those at most `join` samples apart."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    found: list[Span] = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if found and start - found[-1].stop <= join:
            start = found.pop().start
        found.append(Span(start, stop))
    return found


def square_wave(pulses: Sequence[Span], n_samples: int) -> Floats:
    wave = np.zeros(n_samples)
    for start, stop in pulses:
        wave[start:stop] = 1
    return wave


def positive_runs(heights: Floats, join_ms: float, least_ms: float) -> list[Span]:
    """Return the runs above 0 that last long enough. None reaches across a NaN."""
    return [
        Span(free.start + start, free.start + stop)
        for free in runs(np.isfinite(heights))
        for start, stop in runs(heights[slice(*free)] > 0, samples(join_ms))
        if stop - start >= max(samples(least_ms), 2)
    ]


def find_pulses(scores: Floats, step: Step, beats: Sequence[Span]) -> list[Span]:
    """Apply the duration rule. `scores` is NaN where no wave may be; `beats` are the QRS pulses."""
    heights = scores - step.threshold
    found = positive_runs(heights, step.join_ms, step.least_ms)
    if found:
        least = step.least_share * np.mean([pulse.length for pulse in found])
        found = [pulse for pulse in found if pulse.length >= least]
    return one_per_beat(found, heights, step.kind, beats) if step.one_per_beat else found


def one_per_beat(
    pulses: Sequence[Span], heights: Floats, kind: Kind, beats: Sequence[Span]
) -> list[Span]:
    """Keep the pulse of greatest area in each place where a wave of this kind can lie.

    A P wave that no QRS follows is kept too, if it is nearly as strong as the others.
    """
    areas = {pulse: float(np.maximum(heights[slice(*pulse)], 0).sum()) for pulse in pulses}
    strongest_first = sorted(pulses, key=areas.__getitem__, reverse=True)
    kept: list[Span] = []
    if kind is Kind.QRS:
        others = strongest_first
    else:
        for window in _windows(kind, beats, len(heights)):
            kept += [pulse for pulse in strongest_first if window.holds(sum(pulse) / 2)][:1]
        if kind is Kind.T or not kept:
            return sorted(set(kept))
        least = _LONE_P_SHARE * np.median([areas[pulse] for pulse in kept])
        others = [pulse for pulse in strongest_first if areas[pulse] >= least]
    for pulse in others:
        if all(abs(sum(pulse) - sum(other)) / 2 >= samples(_APART_MS[kind]) for other in kept):
            kept.append(pulse)
    return sorted(kept)


def without_tall_t_waves(beats: Sequence[Span], signal_mv: Floats) -> list[Span]:
    """Drop a QRS pulse that comes soon after another and is far less steep, or comes too soon.

    The features saturate, so a tall T wave can give as long a pulse as a QRS does.
    """
    if not beats:
        return []
    slope = np.linalg.norm(moving_average(np.gradient(signal_mv, axis=1), 10), axis=0)
    steepness = {pulse: float(slope[slice(*pulse)].max()) for pulse in beats}
    # The record may start just after a beat, so a typical one is imagined there.
    imagined = Span(-round(np.median([pulse.length for pulse in beats])), 0)
    steepness[imagined] = float(np.median(list(steepness.values())))
    kept = [imagined]
    for pulse in beats:
        last = kept[-1]
        if (
            pulse.start - last.stop <= samples(_TALL_T_WITHIN_MS)
            and steepness[pulse] < _TALL_T_SLOPE_SHARE * steepness[last]
            # A pacing spike is steeper than the QRS after it, but much shorter.
            and pulse.length < _TALL_T_LENGTH_SHARE * last.length
        ):
            continue
        if last != imagined and (sum(pulse) - sum(last)) / 2 < samples(_APART_MS[Kind.QRS]):
            kept[-1] = max(last, pulse, key=lambda span: span.length)
        else:
            kept.append(pulse)
    return kept[1:]


def looks_like_fibrillation(p_waves: Sequence[Span], beats: Sequence[Span]) -> bool:
    """Whether the rhythm is irregular and most beats lack a P wave at one steady distance."""
    if len(beats) < _LEAST_BEATS_FOR_RHYTHM or not p_waves:
        return False
    onsets = np.array([beat.start for beat in beats])
    intervals = np.diff(onsets)
    if np.median(np.abs(np.diff(intervals))) < _IRREGULAR_SHARE * np.median(intervals):
        return False
    middles = np.array([sum(pulse) / 2 for pulse in p_waves])
    following = np.searchsorted(onsets, middles)
    distances = onsets[following[following < len(onsets)]] - middles[following < len(onsets)]
    alike = np.abs(distances[:, None] - distances) <= samples(_STEADY_PR_MS)
    return bool(alike.sum(axis=1).max(initial=0) < _STEADY_SHARE * len(beats))


def _windows(kind: Kind, beats: Sequence[Span], n_samples: int) -> list[Span]:
    if not beats:
        return []
    if kind is Kind.P:
        stops = [0, *(beat.stop for beat in beats)]
        return [
            Span(max(stop, beat.start - samples(_P_WITHIN_MS)), beat.start)
            for stop, beat in zip(stops, beats, strict=False)
        ]
    rooms = [_T_WITHIN_SHARE * (later.start - beat.stop) for beat, later in pairwise(beats)]
    rooms.append(float(np.median(rooms)) if rooms else n_samples)
    return [
        Span(beat.stop, beat.stop + min(samples(_T_WITHIN_MS), round(room)))
        for beat, room in zip(beats, rooms, strict=True)
    ]
