"""Which P and T belong with which QRS. Waves are stored on their own; beats are derived."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from ecgstudio.ecg.waves import Kind, Wave

LONGEST_PR_S = 0.5
LONGEST_QT_S = 0.9
_PREMATURE_RR_RATIO = 0.82
_SAME_RR_RATIO = 0.08


class Beat(NamedTuple):
    p: Wave | None
    qrs: Wave
    t: Wave | None


def find_beats(waves: Sequence[Wave], fs_hz: float) -> list[Beat]:
    """Give each QRS the last P before it and the first T after it, if they are near enough."""
    beats: list[Beat] = []
    p: Wave | None = None
    for wave in sorted(waves, key=lambda wave: wave.overall.onset):
        mark = wave.overall
        if wave.kind is Kind.P:
            p = wave
        elif wave.kind is Kind.QRS:
            near = p is not None and mark.onset - p.overall.onset <= LONGEST_PR_S * fs_hz
            beats.append(Beat(p if near else None, wave, None))
            p = None
        elif (
            beats
            and beats[-1].t is None
            and mark.offset - beats[-1].qrs.overall.onset <= LONGEST_QT_S * fs_hz
        ):
            beats[-1] = beats[-1]._replace(t=wave)
    return beats


def nearest_complex(wave: Wave, complexes: Sequence[Wave], fs_hz: float) -> Wave | None:
    """Return the QRS that a wave moves with: the next for a P, else the one before."""
    peak = wave.overall.peak
    if wave.kind is Kind.P:
        later = (qrs for qrs in complexes if 0 <= qrs.overall.peak - peak <= LONGEST_PR_S * fs_hz)
        return next(later, None)
    earlier = (q for q in reversed(complexes) if 0 <= peak - q.overall.peak <= LONGEST_QT_S * fs_hz)
    return next(earlier, None)


def premature(complexes: Sequence[Wave]) -> list[bool]:
    """Flag beats that come early. In an irregular rhythm, as in fibrillation, none does."""
    intervals = [b.overall.onset - a.overall.onset for a, b in pairwise(complexes)]
    if len(intervals) < 3:
        return [False] * len(complexes)
    # In bigeminy and trigeminy no interval is the usual one, but the pattern repeats.
    if any(_repeats(intervals, period) for period in (2, 3)):
        limit = (1 + _PREMATURE_RR_RATIO) / 2 * fmean(intervals)
    else:
        usual = median(intervals)
        is_regular = 2 * sum(abs(rr / usual - 1) <= _SAME_RR_RATIO for rr in intervals) > len(
            intervals
        )
        limit = _PREMATURE_RR_RATIO * usual if is_regular else 0
    return [False] + [rr < limit for rr in intervals]


def _repeats(intervals: Sequence[int], period: int) -> bool:
    pairs = list(zip(intervals, intervals[period:], strict=False))
    is_uneven = min(intervals[:period]) < _PREMATURE_RR_RATIO * max(intervals[:period])
    return (
        is_uneven
        and len(pairs) > period
        and all(abs(a / b - 1) <= 2 * _SAME_RR_RATIO for a, b in pairs)
    )
