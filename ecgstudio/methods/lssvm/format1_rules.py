"""The fixed rules that choose among the candidates for a model of format 1.

Later models learn these choices. Those of format 1 did not, and have to keep giving their marks.
"""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm import candidates
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.candidates import LEAST_SCORE, REFRACTORY_MS, Candidates, curvatures
from ecgstudio.methods.lssvm.frames import FRAME, QRS, P, T
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.screening import AROUND_QRS
from ecgstudio.methods.lssvm.slopes import MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS

# As the beats' mean P score rises over this range, the score that a P needs falls from
# `_LONE_P_SCORE` to `LEAST_SCORE`.
_SUPPORT = (0.33, 0.53)
_LONE_P_SCORE = 0.85
_FAINTEST_P_SCORE, _SAME_P = 0.2, 0.8  # The least score, and likeness to the sure ones, of a P.
_IRREGULAR = 0.5
# Support is gained, or lost, at these rates as the P waves' correlation passes `_ALIKE`.
_ALIKE = 0.55
_GAIN, _LOSS = 0.7, 2.5
_INTERPOLATED_SCORE = 0.8  # What a complex needs that falls within one usual RR interval.
# As shares of the usual RR interval.
_ONE_INTERVAL, _ROOM = 1.25, 0.75
_EARLIEST_P_MS = 450
_SURE_QRS_SCORE = 0.85
_CLEAR_CONTRAST = 30.0  # The complexes' steepest slope over the median slope.


def decode(scores: Floats, slopes: Slopes, beats: Beats) -> list[Candidates]:
    """Return the P waves, QRS complexes and T waves."""
    qrs = _in_rhythm(candidates.complexes(scores), candidates.candidates(scores, QRS), beats)
    p = _p_waves(scores, qrs, slopes, beats)
    t = candidates.t_waves(candidates.sure_candidates(scores, T), qrs)
    return [candidates.uncut(waves, len(scores)) for waves in (p, qrs, t)]


def has_heartbeat(qrs: Candidates, slopes: Slopes, beats: Beats) -> bool:
    """True if the complexes score high, repeat, or are far steeper than what lies between them."""
    if not len(qrs.scores) or not len(beats.anchors):
        return False
    sizes = np.bincount(beats.families)
    if sizes.max() >= max(5, 0.75 * sizes.sum()):
        return True
    envelope = slopes.envelopes[MEDIUM]
    steepest = envelope.take(beats.anchors[:, None] + AROUND_QRS, mode="clip").max(axis=1)
    clear = np.median(steepest) > _CLEAR_CONTRAST * np.median(envelope[envelope > 0])
    if np.median(qrs.scores) < _SURE_QRS_SCORE:
        return bool(clear and sizes.max() >= 2)
    return bool(clear or sizes.max() >= min(3, sizes.sum() / 2))


def _in_rhythm(accepted: Candidates, possible: Candidates, beats: Beats) -> Candidates:
    """Drop a doubtful complex that falls between two beats, and take a faint one that is due."""
    centres = accepted.centres
    if len(centres) < 4:
        return accepted
    sure = np.ones(len(centres), bool)
    squeezed = centres[2:] - centres[:-2] < _ONE_INTERVAL * beats.period
    inner = accepted.scores[1:-1]
    weakest = inner < np.minimum(accepted.scores[2:], accepted.scores[:-2])
    sure[1:-1] = ~(squeezed & weakest & (inner < _INTERPOLATED_SCORE))
    kept = accepted.take(sure)
    room = np.abs(possible.centres[:, None] - kept.centres).min(axis=1)
    inside = (centres[0] < possible.centres) & (possible.centres < centres[-1])
    due = possible.take(inside & (room > _ROOM * beats.period) & (room < 1.2 * beats.period))
    return _merged(kept, due)


def _p_waves(scores: Floats, qrs: Candidates, slopes: Slopes, beats: Beats) -> Candidates:
    """Accept a faint P only where most beats have one: f waves pass for P now and then."""
    found = candidates.spaced(candidates.candidates(scores, P))
    before = qrs.centres[1:, None] - found.centres
    leading = ((before > 0) & (before < _EARLIEST_P_MS * MS)) * found.scores
    support = leading.max(axis=1, initial=0).mean() if len(before) else np.mean(_SUPPORT)
    if np.count_nonzero(leading) > 2 and len(beats.anchors):
        # Looking alike at one distance from the QRS counts for them. Noise also spoils that, so
        # not looking alike counts against them only in an irregular rhythm.
        followers = qrs.centres[1:][leading.any(axis=1)]
        anchors = beats.anchors[np.abs(followers[:, None] - beats.anchors).argmin(axis=1)]
        alike = _resemblance(slopes, anchors - np.median(before[leading > 0])) - _ALIKE
        if alike > 0:
            support += _GAIN * alike
        elif beats.irregularity > _IRREGULAR:
            support += _LOSS * alike
    least = np.interp(support, _SUPPORT, [_LONE_P_SCORE, LEAST_SCORE[P]])
    return _with_blocked(found.take(found.scores >= least), scores[:, P], slopes)


def _with_blocked(found: Candidates, curve: Floats, slopes: Slopes) -> Candidates:
    """Add faint P waves that have the sure ones' shape: with no QRS after it, a P scores low."""
    sure = found.take(found.scores >= _LONE_P_SCORE)
    if len(sure.scores) < 2:
        return found
    starts, stops = runs(curve > _FAINTEST_P_SCORE)
    hints = (starts + stops) * FRAME / 2
    hints = hints[np.abs(hints[:, None] - found.centres).min(axis=1) > REFRACTORY_MS * MS]
    if not len(hints):
        return found
    usual = curvatures(slopes, sure.centres).mean(axis=0)
    tried = hints[:, None] + np.arange(-10, 11)
    shapes = curvatures(slopes, tried.ravel())
    likeness = 2 * shapes @ usual / (np.square(shapes).sum(axis=1) + usual @ usual + 1e-12)
    likeness = likeness.reshape(tried.shape)
    centres = tried[np.arange(len(hints)), likeness.argmax(axis=1)][likeness.max(axis=1) > _SAME_P]
    edges = centres[:, None] + np.median(np.diff(sure.edges)) * np.array([-0.5, 0.5])
    return _merged(found, Candidates(edges, np.full(len(edges), LEAST_SCORE[P])))


def _merged(found: Candidates, more: Candidates) -> Candidates:
    both = Candidates(*(np.concatenate(pair) for pair in zip(found, more, strict=True)))
    return candidates.spaced(both.take(both.centres.argsort()))


def _resemblance(slopes: Slopes, centres: Floats) -> float:
    """The median correlation between the signal's curvatures around these samples."""
    shapes = curvatures(slopes, centres)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    pairs = (shapes @ shapes.T)[np.triu_indices(len(shapes), 1)]
    return float(np.median(pairs)) if len(pairs) else 1.0
