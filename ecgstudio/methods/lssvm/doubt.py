"""The learned doubt: how likely a reader is to have to correct an analysis.

Factors and the floors inside logarithms are as explained in `frames`.
"""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.machines import P_WAVES
from ecgstudio.methods.lssvm.trace import MS

# Readers often leave out the T of a beat that the next follows this closely.
_SHORT_RR = 380 * MS


def learned_doubt(analysis: Analysis) -> float:
    [[doubt]] = analysis.machines.learners["doubt"].predict(doubt_features(analysis)[None])
    # A softplus and an exponential map it into 0 to 1. Clipping would lose the ranking beyond.
    return round(float(1 - np.exp(-1.3 * np.logaddexp(0, 25 * doubt) / 25)), 3)


def doubt_features(analysis: Analysis) -> Floats:
    """How close each decision was, how complete the beats are, and the errors expected."""
    p, qrs, t = analysis.found
    beats, with_p = analysis.beats, analysis.rhythm_scores[:, P_WAVES].clip(0, 1)
    counts = [np.diff(np.searchsorted(one.centres, qrs.centres)) for one in (p, t)]
    not_one_p, not_one_t = (np.mean(count != 1) if len(count) else 1 for count in counts)
    # Where a T runs into the next QRS or P, readers disagree about its end.
    starts = np.sort(np.concatenate([p.edges[:, 0], qrs.edges[:, 0], [np.inf]]))
    gaps = starts[np.searchsorted(starts, t.centres)] - t.edges[:, 1]
    rr = np.diff(qrs.centres) if len(qrs.scores) > 1 else np.full(1, beats.period)
    t_scores, has_p = analysis.scores[:, T].clip(0, 1), len(p.scores) > 0
    features = [
        8 * with_p.mean() * (1 - with_p.mean()),
        4 * np.max(with_p * (1 - with_p)),
        0.5 if has_p else 0,
        len(analysis.stretches) > 1,
        3 * np.sqrt(not_one_p) if has_p else 0,
        1.5 * np.sqrt(not_one_t),
        *(6 * _ambiguity(analysis, kind) for kind in (P, QRS)),
        2 * (1 - t.scores.min(initial=1)),
        np.log(np.mean(t_scores * (1 - t_scores)) * beats.period + 0.1),
        np.log(np.abs(analysis.scores - analysis.first_scores)[:, T].mean() + 0.005),
        np.log(beats.period),
        np.log(rr.min()),
        np.sqrt(np.mean(rr < _SHORT_RR)) if rr.std() > 0.05 * rr.mean() else 0,
        0.3 * np.log(len(analysis.slopes.trace.names)),
        1.5 * np.tanh(_median_high(gaps) / (80 * MS)),
        1.5 * np.tanh(gaps.min(initial=np.inf) / (80 * MS)),
    ]
    for both in analysis.boundaries:
        for placed in both:
            expected_ms = max(_median_high(placed.global_errors_ms), 0)
            features += [np.log(1 + expected_ms / 4), placed.disagreement_ms / 20]
        if not both:
            features += [0, 0, 0, 0]
    return np.array(features, np.float32)


def _ambiguity(analysis: Analysis, kind: int) -> float:
    """From 0, if every candidate was clearly a wave or clearly none, up to 0.25."""
    if not len(analysis.found[kind].scores):
        return 0.0
    likelihoods = analysis.scored_candidates(kind).scores.clip(0, 1)
    return float(np.max(likelihoods * (1 - likelihoods)))


def _median_high(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
