"""Features of each candidate QRS or P, from which it is decided whether it is a wave.

Factors and the floors inside logarithms are as explained in `frames`.
"""

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.candidates import Candidates, curvatures
from ecgstudio.methods.lssvm.frames import FRAME, QRS, P, T
from ecgstudio.methods.lssvm.slopes import COARSE, MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS

_SCORE_GAIN = 5
_FAR = 2000 * MS  # Distances are capped here, which also stands for "no neighbour".
_SAME_BEAT = 70 * MS  # A candidate this near to a beat's anchor is that beat.
_SURE_QRS, _SURE_P = 0.55, 0.6  # Only candidates above these scores count as neighbours.
_ACROSS = np.linspace(0, 1, 9)
# In frames from the centre of a QRS.
_WHERE_P_IS, _WHERE_T_IS = np.arange(-36, -8, 2), np.arange(14, 56, 2)
_TWO_SECONDS = np.arange(-250, 251, 8)  # 63 samples. Sorted, ranks 16, 20 and 46 give quantiles.


def qrs_features(
    found: Candidates, slopes: Slopes, beats: Beats, first: Floats, scores: Floats
) -> Floats:
    """Return candidates × features: scores, steepness, likeness to the beats, and timing."""
    centres, inside = found.centres, _inside(found)
    before, after = _neighbours(found, found.scores > _SURE_QRS)
    period, frames = beats.period, centres.astype(int)[:, None] // FRAME
    steepest = slopes.envelopes.take(inside, axis=1).max(axis=2)
    around = slopes.envelopes[MEDIUM].take(frames * FRAME + _TWO_SECONDS, mode="clip")
    around.sort(axis=1)
    shares = np.abs(slopes.by_scale[MEDIUM].take(inside, axis=1)).max(axis=2)
    shares = np.log(np.minimum(shares / (slopes.peaks[:, None] + 1e-9), 3) + 0.05)
    columns = [
        *_score_columns(found, QRS, first, scores),
        *(np.log(size + 0.03) for size in steepest[:3]),
        *(0.6 * np.log(around[:, rank] / (steepest[MEDIUM] + 1e-6) + 0.01) for rank in (20, 46)),
        shares.min(axis=0),
        shares.max(axis=0),
        3 * beats.likeness[inside].max(axis=1),
        2 * _family_share(beats, centres, _SAME_BEAT),
        2 * scores[:, P].take(frames + _WHERE_P_IS, mode="clip").max(axis=1),
        2 * scores[:, T].take(frames + _WHERE_T_IS, mode="clip").max(axis=1),
        *(column for side in (before, after) for column in _side_columns(*side, period)),
        2.5 * np.log((before[0] + after[0]) / period),
        2 * np.tanh(5 * np.abs((before[0] + after[0]) / period - 1)),
    ]
    overall = (
        2 * beats.irregularity,
        np.log(period),
        3 * found.scores @ found.scores / (found.scores.sum() + 1e-6),
        2 * np.bincount(beats.families, minlength=1).max() / max(len(beats.families), 1),
        0.5 * slopes.log_lead_count,
    )
    return _rows(columns, overall)


def p_features(
    found: Candidates, slopes: Slopes, beats: Beats, first: Floats, scores: Floats
) -> Floats:
    """Return candidates × features: scores, likeness to the others, and place among the beats."""
    centres, weights = found.centres, np.clip(found.scores, 0, 1) ** 4
    anchors = np.concatenate([[-_FAR], beats.anchors, [slopes.n_samples + _FAR]])
    following = np.searchsorted(anchors, centres)
    since, until = np.minimum(
        [centres - anchors[following - 1], anchors[following] - centres], _FAR
    )
    others = weights * (1 - np.eye(len(weights)))
    total = others.sum(axis=1) + 0.05
    shapes = curvatures(slopes, centres)
    usual = others @ shapes / total[:, None]
    size, usual_size = (np.linalg.norm(rows, axis=1) + 1e-6 for rows in (shapes, usual))
    same_pr = np.exp(-0.5 * np.square((until[:, None] - until) / (16 * MS)))
    rivals = (following[:, None] == following) * (others > 0) * found.scores
    sure = found.scores > _SURE_P
    before, after = _neighbours(found, sure)
    usual_pp = float(np.median(np.diff(centres[sure]))) if sure.sum() > 2 else beats.period
    around = slopes.envelopes[COARSE].take(centres.astype(int)[:, None] + _TWO_SECONDS, mode="clip")
    columns = [
        *_score_columns(found, P, first, scores),
        1.5 * np.log(since + 5),
        1.5 * np.log(until + 5),
        2 * np.log((since + until) / beats.period + 0.1),
        2.5 * np.einsum("wf,wf->w", shapes, usual) / (size * usual_size),
        np.log(size / usual_size + 0.05).clip(max=3),
        0.6 * np.log(np.sort(around)[:, 16] / size + 0.01),
        2 * (same_pr * others).sum(axis=1) / total,
        2 * rivals.max(axis=1, initial=0),
        1.5 * _family_share(beats, anchors[following], 1),
        *(column for side in (before, after) for column in _side_columns(*side, usual_pp)),
    ]
    overall = (
        2 * beats.irregularity,
        np.log(beats.period),
        2 * min(weights.sum() / max(len(beats.anchors), 1), 2),
        0.5 * slopes.log_lead_count,
    )
    return _rows(columns, overall)


def candidate_scores(features: Floats) -> Floats:
    """The highest frame score of each candidate, which is its first feature."""
    return features[:, 0] / _SCORE_GAIN


def _inside(found: Candidates) -> Ints:
    """Samples spread over each candidate."""
    samples = found.edges[:, :1] + np.diff(found.edges) * _ACROSS * 0.999
    return np.maximum(samples - FRAME, 0).astype(int)


def _score_columns(found: Candidates, kind: int, first: Floats, scores: Floats) -> list[Floats]:
    frames = _inside(found) // FRAME
    return [
        _SCORE_GAIN * np.minimum(found.scores, 1.1),
        1.5 * np.log(np.diff(found.edges)[:, 0]),
        2 * first[frames, kind].max(axis=1),
        *(3 * scores[frames].mean(axis=1).T),
    ]


def _neighbours(found: Candidates, among: Bools) -> tuple[tuple[Floats, Floats], ...]:
    """The distance to, and the score of, the nearest of `among` before and after each candidate."""
    centres = found.centres
    others = np.concatenate([[-np.inf], centres[among], [np.inf]])
    scores = np.concatenate([[0], found.scores[among], [0]])
    sides = np.searchsorted(others, centres) - 1, np.searchsorted(others, centres, "right")
    return tuple((np.minimum(np.abs(others[at] - centres), _FAR), scores[at]) for at in sides)


def _side_columns(distances: Floats, scores: Floats, usual: float) -> list[Floats]:
    return [
        1.5 * np.log(np.minimum(distances, 800 * MS)),
        np.log(distances / usual),
        np.tanh(5 * np.abs(distances / usual - 1)),
        2 * scores,
    ]


def _family_share(beats: Beats, samples: Floats, reach: float) -> Floats:
    """The `family_shares` of the beat within `reach` of each sample, or 0 if there is none."""
    if not len(beats.anchors):
        return np.zeros(len(samples))
    distances = np.abs(samples[:, None] - beats.anchors)
    return np.where(distances.min(axis=1) < reach, beats.family_shares[distances.argmin(axis=1)], 0)


def _rows(columns: list[Floats], overall: tuple[float, ...]) -> Floats:
    rows = np.empty((len(columns[0]), len(columns) + len(overall)), np.float32)
    rows[:, : len(columns)] = np.array(columns).T
    rows[:, len(columns) :] = overall
    return rows
