"""Runs of high frame scores, which are the candidates for waves that span the leads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.methods.lssvm.frames import FRAME, FRAME_MS, QRS, P, T, running_max
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.slopes import COARSE, Slopes
from ecgstudio.methods.lssvm.trace import MS

# A candidate is a run of scores above the floor, joined across short gaps, that lasts long enough.
_FLOOR = {P: 0.4, QRS: 0.4, T: 0.35}
_LONGEST_GAP_MS = {P: 16, QRS: 24, T: 40}
_SHORTEST_MS = {P: 32, QRS: 24, T: 40}
LEAST_SCORE = {P: 0.5, QRS: 0.55, T: 0.35}  # The peak score that a sure candidate reaches.
REFRACTORY_MS = 180
_LATEST_T_MS = 720  # From the centre of the QRS to that of its T.
# A faint wave's scores are raised towards this peak, by no more than this factor.
_FULL_SCORE, _GREATEST_GAIN = 0.75, 2.0


class Candidates(NamedTuple):
    """Waves of one kind: `edges` is waves × (onset, offset), in samples of the trace."""

    edges: Floats
    scores: Floats

    @property
    def centres(self) -> Floats:
        return (self.edges[:, 0] + self.edges[:, 1]) / 2

    @property
    def areas(self) -> Floats:
        return (self.edges[:, 1] - self.edges[:, 0]) * self.scores

    def take(self, index: Ints | Bools) -> "Candidates":
        return Candidates(self.edges[index], self.scores[index])


NO_CANDIDATES = Candidates(np.zeros((0, 2)), np.zeros(0))


def candidates(scores: Floats, kind: int) -> Candidates:
    """Every run of raised scores, with its highest score."""
    return _runs_above_floor(scores[:, kind], scores[:, kind], kind)


def faint_candidates(scores: Floats, kind: int) -> Candidates:
    """As `candidates`, after amplifying low peaks, so that faint waves get their full width too."""
    curve = scores[:, kind]
    reach_frames = 16 if kind == T else 10
    peaks = np.maximum(running_max(curve, reach_frames), _FULL_SCORE / _GREATEST_GAIN)
    return _runs_above_floor(curve * np.maximum(_FULL_SCORE / peaks, 1), curve, kind)


def _runs_above_floor(curve: Floats, scores: Floats, kind: int) -> Candidates:
    starts, stops = runs(curve > _FLOOR[kind])
    if not len(starts):
        return NO_CANDIDATES
    apart = np.ones(len(starts) + 1, bool)
    apart[1:-1] = (starts[1:] - stops[:-1]) * FRAME_MS > _LONGEST_GAP_MS[kind]
    starts, stops = starts[apart[:-1]], stops[apart[1:]]
    padded = np.zeros(len(curve) + 2, curve.dtype)
    padded[1:-1] = curve
    onsets = starts - (padded[starts + 1] - _FLOOR[kind]) / (padded[starts + 1] - padded[starts])
    offsets = stops - 1 + (padded[stops] - _FLOOR[kind]) / (padded[stops] - padded[stops + 1])
    found = Candidates(np.array([onsets, offsets]).T * FRAME, np.maximum.reduceat(scores, starts))
    return found.take((offsets - onsets) * FRAME_MS >= _SHORTEST_MS[kind])


def sure_candidates(scores: Floats, kind: int) -> Candidates:
    found = candidates(scores, kind)
    return found.take(found.scores >= LEAST_SCORE[kind])


def complexes(scores: Floats) -> Candidates:
    return spaced(sure_candidates(scores, QRS))


def spaced(found: Candidates) -> Candidates:
    """Of two waves within the refractory period, keep the one with the larger width × score."""
    centres, areas = found.centres.tolist(), found.areas.tolist()
    kept: list[int] = []
    for wave, centre in enumerate(centres):
        if not kept or centre - centres[kept[-1]] >= REFRACTORY_MS * MS:
            kept.append(wave)
        elif areas[wave] > areas[kept[-1]]:
            kept[-1] = wave
    return found.take(np.array(kept, int))


def t_waves(found: Candidates, qrs: Candidates) -> Candidates:
    """At most one T after each QRS, and one whose QRS came before the record began."""
    centres, areas = found.centres, found.areas
    kept = []
    for start, stop in pairwise([0.0, *qrs.centres.tolist(), np.inf]):
        inside = (centres > start) & (centres < min(stop, start + _LATEST_T_MS * MS))
        if not start:
            inside &= found.scores > 0.5
        if inside.any():
            kept.append(int((areas * inside).argmax()))
    return found.take(np.array(kept, int))


def uncut(found: Candidates, n_frames: int) -> Candidates:
    """Drop the waves that reach the record's start or end, whose boundary there is unknown."""
    return found.take((found.edges[:, 0] > FRAME) & (found.edges[:, 1] < (n_frames - 2) * FRAME))


def curvatures(slopes: Slopes, centres: Floats) -> Floats:
    """Return a row for each centre: the leads' curvature within ±56 ms, which ignores any drift."""
    index = (centres.astype(int)[:, None] + np.arange(-14, 15, 2)).clip(0, slopes.n_samples - 1)
    bends: Floats = np.diff(
        slopes.by_scale[COARSE].T[index] * np.sqrt(slopes.weights.T[index]), axis=1
    )
    return bends.reshape(len(index), bends.shape[1] * bends.shape[2])
