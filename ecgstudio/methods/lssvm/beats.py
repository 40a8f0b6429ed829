"""Families of similar beats, and the signal rebuilt from each family's typical beat."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.methods.lssvm.slopes import MEDIUM, Slopes, smoothed
from ecgstudio.methods.lssvm.trace import MS

_HALF_QRS = round(80 * MS)
_LARGEST_LAG = round(32 * MS)  # How far a complex may be shifted to line up with another.
_BEFORE, _AFTER = round(480 * MS), round(840 * MS)  # The typical beat's reach from its anchor.
_SIMILAR = 0.85  # The least likeness, 2a·b / (a² + b²), of two complexes of one family.


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of a trace, grouped by the shape of their QRS. Times are in samples.

    `anchors` lie in each QRS, at the same instant for all beats of a family, and `families` number
    them. `typical` holds the typical beats' slopes, as `Slopes.by_scale` does. Beat i owns the
    samples from `cuts[i]` to `cuts[i + 1]`. `likeness` is each sample's to the commonest QRS, from
    0 to 1. `intervals` are the RR intervals that span no missing data.
    """

    anchors: Ints
    families: Ints
    typical: Floats
    cuts: Ints
    likeness: Floats
    intervals: list[int]

    @cached_property
    def period(self) -> int:
        """The median RR interval in samples, or a usual one if there is none."""
        intervals = sorted(self.intervals)
        return max(intervals[len(intervals) // 2], 2) if intervals else round(800 * MS)

    def owners(self, samples: Floats | Ints) -> Ints:
        """The beat that owns each sample."""
        return np.searchsorted(self.cuts[1:-1], samples, "right")

    @cached_property
    def rr(self) -> Floats:
        """The RR before each beat, clipped to 100–2500 ms. The first takes the second's."""
        gaps = np.diff(self.anchors).clip(100 * MS, 2500 * MS)
        return np.concatenate([gaps[:1], gaps]) if len(gaps) else np.full(1, float(self.period))

    @cached_property
    def family_shares(self) -> Floats:
        """For each beat, the square root of the share of beats that are others of its family."""
        return np.sqrt((np.bincount(self.families)[self.families] - 1) / len(self.anchors))

    @cached_property
    def irregularity(self) -> float:
        """0 for a regular rhythm, even one that repeats every second or third beat, up to 1."""
        intervals = self.intervals
        changes = [
            median(abs(a - b) for a, b in zip(intervals, intervals[lag:], strict=False))
            for lag in (1, 2, 3)
            if len(intervals) > lag + 1
        ]
        return float(np.tanh(8 * min(changes, default=0.03 * self.period) / self.period))


def beats_of(slopes: Slopes, centres: Ints, by_live_leads: bool) -> Beats:
    """Group the complexes at `centres`; with `by_live_leads`, also by which leads recorded them."""
    anchors, families = _families(slopes, centres, by_live_leads)
    level = slopes.level
    n = level.shape[1]
    steps = np.zeros(level.shape, level.dtype)
    np.subtract(level[:, 1:], level[:, :-1], out=steps[:, 1:])
    # A beat owns the time from a little before its P wave to the same point of the next beat.
    gaps = np.diff(anchors)
    cuts = np.concatenate([[0], anchors[1:] - np.minimum(gaps * 2 // 5, _BEFORE - 1), [n]])
    for family in np.flatnonzero(np.bincount(families) > 1):
        members = np.flatnonzero(families == family)
        before = min(int((anchors - cuts[:-1])[members].max()) + 1, _BEFORE)
        after = min(int((cuts[1:] - anchors)[members].max()), _AFTER)
        template = np.diff(_trimmed_mean_beat(slopes, anchors[members], before, after))
        for beat in members:
            first = anchors[beat] - before + 1
            start, stop = max(cuts[beat], first), min(cuts[beat + 1], anchors[beat] + after)
            steps[:, start:stop] = template[:, start - first : stop - first]
    typical = smoothed(steps * slopes.trace.live, slopes)
    unbroken = np.diff(np.cumsum(~slopes.trace.live.any(axis=0))[anchors]) == 0
    likeness = _likeness(slopes, typical, anchors, families)
    return Beats(anchors, families, typical, cuts, likeness, gaps[unbroken].tolist())


def _likeness(slopes: Slopes, typical: Floats, anchors: Ints, families: Ints) -> Floats:
    """How much the signal around each sample looks like the commonest QRS: 1 if the same."""
    slope, n = slopes.by_scale[MEDIUM], slopes.level.shape[1]
    if not len(anchors):
        return np.zeros(n, np.float32)
    members = anchors[families == np.bincount(families).argmax()]
    offsets = np.arange(-_HALF_QRS, _HALF_QRS + 1, 2)
    shape = typical[MEDIUM].take(members[len(members) // 2] + offsets, axis=1, mode="clip")
    terms = np.zeros((2, len(offsets), n + 2 * _HALF_QRS), np.float32)
    terms[0, :, _HALF_QRS:-_HALF_QRS] = shape.T @ (slope * slopes.weights)
    terms[1, :, _HALF_QRS:-_HALF_QRS] = np.square(slopes.envelopes[MEDIUM])
    product, energy = sums = np.zeros((2, n), np.float32)
    for tap in range(len(offsets)):
        sums += terms[:, tap, 2 * tap : 2 * tap + n]
    energy += np.square(shape).sum(axis=1) @ slopes.weights
    likeness: Floats = np.clip(2 * product / (energy + 1e-12), 0, 1) * slopes.weights.any(axis=0)
    return likeness


def _families(slopes: Slopes, centres: Ints, by_live_leads: bool) -> tuple[Ints, Ints]:
    """Return each beat's anchor and family. The beat most like the rest starts each family."""
    count, n = len(centres), slopes.level.shape[1]
    if not count:
        return centres, centres
    slope = slopes.by_scale[MEDIUM] * np.sqrt(slopes.weights)
    lags = np.arange(-_LARGEST_LAG, _LARGEST_LAG + 1)
    index = centres[:, None, None] + lags[:, None] + np.arange(-_HALF_QRS, _HALF_QRS + 1, 2)
    shapes = np.ascontiguousarray(slope.T).take(index, axis=0, mode="clip")
    shapes = shapes.reshape(count, len(lags), -1)
    energy = np.einsum("blf,blf->bl", shapes, shapes)
    products = shapes @ shapes[:, _LARGEST_LAG].T
    # 1 for equal beats; unlike a correlation, it also falls when their sizes differ.
    likeness = 2 * products / (energy[:, :, None] + energy[:, _LARGEST_LAG] + 1e-12)
    best = likeness.max(axis=1)
    if by_live_leads and not slopes.trace.live.all():
        live = slopes.trace.live.take(centres, axis=1, mode="clip")
        best *= (live[:, :, None] == live[:, None]).all(axis=0)
    anchors, families = centres.copy(), np.full(count, -1)
    while (free := families < 0).any():
        support = np.where(best > _SIMILAR, best, 0)[free].sum(axis=0)
        leader = int(np.where(free, support, -1).argmax())
        members = free & (best[:, leader] > _SIMILAR)
        anchors[members] += lags[likeness[members, :, leader].argmax(axis=1)]
        members[leader] = True
        families[members] = families.max() + 1
    return np.maximum.accumulate(np.clip(anchors, 0, n - 1)), families


def _trimmed_mean_beat(slopes: Slopes, anchors: Ints, before: int, after: int) -> Floats:
    """Return leads × samples: the mean of the middle half of the beats' values at each sample."""
    index = anchors + np.arange(-before, after)[:, None]
    beats = slopes.level.take(index, axis=1, mode="clip")
    beats -= beats.mean(axis=1, keepdims=True)
    beats.sort(axis=2)
    trim = (len(anchors) + 1) // 4
    share = np.zeros(len(anchors), np.float32)
    share[trim : len(anchors) - trim] = 1 / (len(anchors) - 2 * trim)
    # With five beats, OpenBLAS's AVX-512 kernel can flag an invalid value though none arises.
    with np.errstate(invalid="ignore"):
        middle: Floats = beats @ share
    return middle
