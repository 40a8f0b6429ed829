"""How likely a detection is to need correction, for models that have not learned to say."""

from bisect import bisect_left
from itertools import pairwise
from statistics import fmean, median

from ecgstudio.ecg.waves import Delineation, Kind


def estimated_doubt(detected: Delineation) -> float:
    """Return 0 (sure) to 1 (doubtful) for one block's waves.

    Low confidence raises it. So do beats that lack a wave and an irregular rhythm, because a
    wave that was missed has no confidence to show.
    """
    if not detected.waves:
        return 1.0
    confidences = sorted(wave.overall.confidence for wave in detected.waves)
    least_sure = fmean(confidences[: len(confidences) // 3 + 1])
    beats = [mark.peak for mark in detected.marks(Kind.QRS)]
    # Missing waves take up to 50 % off the confidence, and an irregular rhythm up to 30 %.
    sure = least_sure * (1 - 0.5 * _incomplete(detected, beats)) * (1 - 0.3 * _irregular(beats))
    return round(min(max(1 - sure, 0.0), 1.0), 3)


def _incomplete(detected: Delineation, beats: list[int]) -> float:
    """The share of RR intervals without exactly one P, or without exactly one T if that is more."""
    if len(beats) < 2:
        return 1.0
    shares = []
    for kind in (Kind.P, Kind.T):
        peaks = [mark.peak for mark in detected.marks(kind)]
        counts = [bisect_left(peaks, b) - bisect_left(peaks, a) for a, b in pairwise(beats)]
        # Having none at all, as in fibrillation, is more often right than having a few.
        shares.append(fmean(count != 1 for count in counts) if peaks else 0.3)
    return max(shares)


def _irregular(beats: list[int]) -> float:
    """The mean change between RR intervals, from 0 to 1, which is a quarter of the median RR."""
    intervals = [b - a for a, b in pairwise(beats)]
    if len(intervals) < 2:
        return 0.0
    change = fmean(abs(b - a) for a, b in pairwise(intervals)) / max(median(intervals), 1)
    return min(4 * change, 1.0)
