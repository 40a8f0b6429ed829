"""From frame scores to waves that span the leads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.frames import FRAME, FRAME_MS, QRS, P, T
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.slopes import COARSE, Slopes
from ecgstudio.methods.lssvm.trace import MS

_LONGEST_GAP_MS = {P: 16, QRS: 24, T: 40}
_SHORTEST_MS = {P: 32, QRS: 24, T: 40}
_FLOOR = {P: 0.4, QRS: 0.4, T: 0.35}
_LEAST_SCORE = {P: 0.5, QRS: 0.55, T: 0.35}
# The mean score of the beats' P waves: from too low to vouch for a faint one, to high enough.
_SUPPORT = (0.33, 0.53)
_LONE_P_SCORE = 0.85
_FAINTEST_P_SCORE = 0.2
_SAME_P = 0.8
_IRREGULAR = 0.5
# Support is gained, or lost, at these rates as the P waves' correlation passes `_ALIKE`.
_ALIKE = 0.55
_GAIN, _LOSS = 0.7, 2.5
_INTRUDER_SCORE = 0.8
# As shares of the usual RR interval.
_ONE_INTERVAL, _ROOM = 1.25, 0.75
_REFRACTORY_MS = 180
_EARLIEST_P_MS = 450
_LATEST_T_MS = 720


class Found(NamedTuple):
    """Waves of one kind: `edges` is waves × (onset, offset), in samples of the trace."""

    edges: Floats
    scores: Floats

    @property
    def centres(self) -> Floats:
        centres: Floats = self.edges.sum(axis=1) / 2
        return centres

    @property
    def masses(self) -> Floats:
        return (self.edges[:, 1] - self.edges[:, 0]) * self.scores

    def take(self, index: Ints | Bools) -> "Found":
        return Found(self.edges[index], self.scores[index])


def candidates(scores: Floats, kind: int) -> Found:
    """Every run of raised scores, with its highest score."""
    curve = scores[:, kind]
    starts, stops = runs(curve > _FLOOR[kind])
    if not len(starts):
        return Found(np.zeros((0, 2)), np.zeros(0))
    apart = (starts[1:] - stops[:-1]) * FRAME_MS > _LONGEST_GAP_MS[kind]
    starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
    padded = np.r_[0, curve, 0]
    onsets = starts - (padded[starts + 1] - _FLOOR[kind]) / (padded[starts + 1] - padded[starts])
    offsets = stops - 1 + (padded[stops] - _FLOOR[kind]) / (padded[stops] - padded[stops + 1])
    found = Found(np.c_[onsets, offsets] * FRAME, np.maximum.reduceat(curve, starts))
    return found.take((offsets - onsets) * FRAME_MS >= _SHORTEST_MS[kind])


def complexes(scores: Floats) -> Found:
    return _spaced(_accepted(scores, QRS), _REFRACTORY_MS)


def decode(scores: Floats, slopes: Slopes, beats: Beats) -> list[Found]:
    """Return the P waves, QRS complexes and T waves."""
    qrs = _in_rhythm(complexes(scores), candidates(scores, QRS), beats)
    found = [_p_waves(scores, qrs, slopes, beats), qrs, _t_waves(scores, qrs)]
    # A wave that the record's start or end cuts short has no boundary there.
    last = (len(scores) - 2) * FRAME
    return [of.take((of.edges[:, 0] > FRAME) & (of.edges[:, 1] < last)) for of in found]


def _accepted(scores: Floats, kind: int) -> Found:
    found = candidates(scores, kind)
    return found.take(found.scores >= _LEAST_SCORE[kind])


def _spaced(found: Found, least_ms: float) -> Found:
    """Of two waves that are too close for a heart, keep the stronger."""
    centres, masses = found.centres.tolist(), found.masses.tolist()
    kept: list[int] = []
    for wave, centre in enumerate(centres):
        if not kept or centre - centres[kept[-1]] >= least_ms * MS:
            kept.append(wave)
        elif masses[wave] > masses[kept[-1]]:
            kept[-1] = wave
    return found.take(np.array(kept, int))


def _in_rhythm(accepted: Found, possible: Found, beats: Beats) -> Found:
    """Drop a doubtful complex that falls between two beats, and take a faint one that is due."""
    centres = accepted.centres
    if len(centres) < 4:
        return accepted
    sure = np.ones(len(centres), bool)
    squeezed = centres[2:] - centres[:-2] < _ONE_INTERVAL * beats.period
    inner = accepted.scores[1:-1]
    weakest = inner < np.minimum(accepted.scores[2:], accepted.scores[:-2])
    sure[1:-1] = ~(squeezed & weakest & (inner < _INTRUDER_SCORE))
    kept = accepted.take(sure)
    room = np.abs(possible.centres[:, None] - kept.centres).min(axis=1)
    inside = (centres[0] < possible.centres) & (possible.centres < centres[-1])
    due = possible.take(inside & (room > _ROOM * beats.period) & (room < 1.2 * beats.period))
    return _merged(kept, due)


def _p_waves(scores: Floats, qrs: Found, slopes: Slopes, beats: Beats) -> Found:
    """A faint P is believed only where most beats have one: f waves pass for P now and then."""
    found = _spaced(candidates(scores, P), _REFRACTORY_MS)
    before = qrs.centres[1:, None] - found.centres
    leading = ((before > 0) & (before < _EARLIEST_P_MS * MS)) * found.scores
    support = leading.max(axis=1, initial=0).mean() if len(before) else np.mean(_SUPPORT)
    if np.count_nonzero(leading) > 2 and len(beats.anchors):
        # Looking alike at one distance from the QRS counts for them. Noise also spoils that, so
        # not looking alike counts against them only in an irregular rhythm.
        followers = qrs.centres[1:][leading.any(axis=1)]
        anchors = beats.anchors[np.abs(followers[:, None] - beats.anchors).argmin(axis=1)]
        alike = _resemblance(slopes, anchors - np.median(before[leading > 0])) - _ALIKE
        support += _GAIN * alike if alike > 0 else _LOSS * alike * (beats.irregularity > _IRREGULAR)
    least = np.interp(support, _SUPPORT, [_LONE_P_SCORE, _LEAST_SCORE[P]])
    return _with_blocked(found.take(found.scores >= least), scores[:, P], slopes)


def _with_blocked(found: Found, curve: Floats, slopes: Slopes) -> Found:
    """Add faint P waves that have the sure ones' shape: with no QRS after it, a P scores low."""
    sure = found.take(found.scores >= _LONE_P_SCORE)
    if len(sure.scores) < 2:
        return found
    starts, stops = runs(curve > _FAINTEST_P_SCORE)
    hints = (starts + stops) * FRAME / 2
    hints = hints[np.abs(hints[:, None] - found.centres).min(axis=1) > _REFRACTORY_MS * MS]
    if not len(hints):
        return found
    usual = _curvatures(slopes, sure.centres).mean(axis=0)
    tried = hints[:, None] + np.arange(-10, 11)
    shapes = _curvatures(slopes, tried.ravel())
    likeness = 2 * shapes @ usual / (np.square(shapes).sum(axis=1) + usual @ usual + 1e-12)
    likeness = likeness.reshape(tried.shape)
    centres = tried[np.arange(len(hints)), likeness.argmax(axis=1)][likeness.max(axis=1) > _SAME_P]
    edges = centres[:, None] + np.median(np.diff(sure.edges)) * np.array([-0.5, 0.5])
    return _merged(found, Found(edges, np.full(len(edges), _LEAST_SCORE[P])))


def _merged(found: Found, more: Found) -> Found:
    both = Found(*(np.concatenate(pair) for pair in zip(found, more, strict=True)))
    return _spaced(both.take(both.centres.argsort()), _REFRACTORY_MS)


def _curvatures(slopes: Slopes, centres: Floats) -> Floats:
    """Return a row for each centre: the leads' curvature around it, which ignores any drift."""
    index = centres.astype(int)[:, None] + np.arange(-14, 15, 2)
    weighted = slopes.by_scale[COARSE] * np.sqrt(slopes.weights)
    bends: Floats = np.diff(weighted.T.take(index, axis=0, mode="clip"), axis=1)
    return bends.reshape(len(index), -1)


def _resemblance(slopes: Slopes, centres: Floats) -> float:
    """The median correlation between the signal's curvatures around these samples."""
    shapes = _curvatures(slopes, centres)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    pairs = (shapes @ shapes.T)[np.triu_indices(len(shapes), 1)]
    return float(np.median(pairs)) if len(pairs) else 1.0


def _t_waves(scores: Floats, qrs: Found) -> Found:
    """At most one T after each QRS, and one whose QRS came before the record began."""
    found = _accepted(scores, T)
    centres, masses = found.centres, found.masses
    kept = []
    for start, stop in pairwise([0.0, *qrs.centres.tolist(), np.inf]):
        inside = (centres > start) & (centres < min(stop, start + _LATEST_T_MS * MS))
        if not start:
            inside &= found.scores > 0.5
        if inside.any():
            kept.append(int((masses * inside).argmax()))
    return found.take(np.array(kept, int))
