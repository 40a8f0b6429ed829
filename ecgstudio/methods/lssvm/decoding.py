"""From frame scores to waves that span the leads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.methods.lssvm.frames import FRAME, FRAME_MS, QRS, P, T
from ecgstudio.methods.lssvm.trace import MS, runs

_LONGEST_GAP_MS = {P: 16, QRS: 24, T: 40}
_SHORTEST_MS = {P: 32, QRS: 24, T: 40}
_FLOOR = {P: 0.4, QRS: 0.4, T: 0.35}
_LEAST_SCORE = {P: 0.55, QRS: 0.55, T: 0.35}
_REFRACTORY_MS = 180
_LATEST_T_MS = 560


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
    curve = np.convolve(scores[:, kind], [0.25, 0.5, 0.25])[1:-1]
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


def decode(scores: Floats) -> list[Found]:
    """Return the P waves, QRS complexes and T waves."""
    qrs = complexes(scores)
    return [_spaced(_accepted(scores, P), _REFRACTORY_MS), qrs, _t_waves(scores, qrs)]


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
