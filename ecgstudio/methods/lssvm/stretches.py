"""From each beat's rhythm scores to stretches of one rhythm."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.machines import NO_BEATS, P_WAVES

# The evidence, summed over beats, that a change of rhythm needs. A clear beat gives about 1.
_COST_OF_CHANGE = 1.1
# An undecided stretch gets no P marks: a PR from false ones misleads more than none does.
_P_PENALTY = 0.1
_WITHOUT_P = slice(P_WAVES + 1, NO_BEATS)


class Stretch(NamedTuple):
    """In samples of the trace. `rhythm` is an index in `RHYTHM_CLASSES`.

    `p_margin` is how clearly P waves are there or absent, and `kind_margin` how clearly what is
    there instead is of this kind. Each runs from 0, undecided, to about 1.
    """

    start: int
    stop: int
    rhythm: int
    p_margin: float
    kind_margin: float

    @property
    def confidence(self) -> float:
        return 0.5 + 0.5 * min(self.p_margin, self.kind_margin)


def stretches_of(scores: Floats, beats: Beats) -> list[Stretch]:
    """Divide the trace into stretches. `scores` is beats × `RHYTHM_CLASSES`, for 1 beat or more."""
    with_p, no_beats = scores[:, P_WAVES], scores[:, NO_BEATS]
    states = _best_path(np.column_stack([with_p - _P_PENALTY, 1 - with_p - no_beats, no_beats]))
    firsts = [0, *(np.flatnonzero(np.diff(states)) + 1).tolist()]
    stretches = []
    for first, stop in zip(firsts, [*firsts[1:], len(states)], strict=True):
        means = scores[first:stop].mean(axis=0)
        second, best = np.sort(means[_WITHOUT_P])[-2:]
        kind = _WITHOUT_P.start + int(means[_WITHOUT_P].argmax())
        rhythm = (P_WAVES, kind, NO_BEATS)[states[first]]
        p_margin = (2 * means[P_WAVES] - 1) * (1 if rhythm == P_WAVES else -1)
        margins = np.clip([p_margin, best - second if rhythm == kind else 1], 0, 1).tolist()
        stretches.append(Stretch(int(beats.cuts[first]), int(beats.cuts[stop]), rhythm, *margins))
    return stretches


def lie_in(samples: Floats, stretches: list[Stretch], rhythm: int) -> Bools:
    inside = np.zeros(len(samples), bool)
    for stretch in stretches:
        if stretch.rhythm == rhythm:
            inside |= (stretch.start <= samples) & (samples < stretch.stop)
    return inside


def _best_path(evidence: Floats) -> Ints:
    """Viterbi: the state of each beat that gives the most evidence, less the cost of changes."""
    rows, states = evidence.tolist(), range(evidence.shape[1])
    totals, paths = rows[0], [[state] for state in states]
    for row in rows[1:]:
        leader = max(states, key=totals.__getitem__)
        sources = [s if totals[s] >= totals[leader] - _COST_OF_CHANGE else leader for s in states]
        totals = [max(totals[s], totals[leader] - _COST_OF_CHANGE) + row[s] for s in states]
        paths = [[*paths[source], to] for to, source in enumerate(sources)]
    return np.array(paths[max(states, key=totals.__getitem__)])
