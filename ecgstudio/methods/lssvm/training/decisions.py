"""Training rows for the decisions on a stretch's rhythm, on each candidate wave, and on doubt."""

import numpy as np

from ecgstudio.core.learner import Rows
from ecgstudio.core.readiness import READY_WITHIN_MS
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.doubt import doubt_features
from ecgstudio.methods.lssvm.frames import QRS
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.training.targets import Targets

# Waves this near to a record's ends are not held against it.
_MARGIN = 400 * MS


def rhythm_rows(analysis: Analysis, targets: Targets) -> Rows:
    y = targets.rhythm_targets(analysis.beats.anchors)
    return Rows(analysis.rhythm_features, y).take(np.flatnonzero(np.isfinite(y).any(axis=1)))


def candidate_rows(analysis: Analysis, targets: Targets, kind: int) -> Rows:
    """Return the candidates whose label is known. For P, only those in a stretch of P waves."""
    found, x = analysis.candidates(kind)
    y = targets.wave_targets(kind, found.centres)
    known = np.isfinite(y)
    if kind != QRS:
        known &= targets.among_p_waves(found.centres, analysis.beats)
    return Rows(x[known], y[known, None])


def doubt_rows(analysis: Analysis, targets: Targets) -> Rows:
    """One row: 1 if a wave is missed or false, or else (worst median error / its limit)², to 1."""
    worst, last = 0.0, analysis.slopes.n_samples - _MARGIN
    for kind, found in enumerate(analysis.found):
        true = targets.extents(kind).mean(axis=1)
        inner, true_inner = ((at > _MARGIN) & (at < last) for at in (found.centres, true))
        matches = targets.matches(kind, found.centres)
        is_false = targets.wave_targets(kind, found.centres) == 0
        is_missed = ~np.isin(np.arange(len(true)), matches)
        if (is_false & inner).any() or (is_missed & true_inner).any():
            worst = np.inf
        labelled = targets.boundaries_of(kind, found.centres)
        for edge, placed in enumerate(analysis.boundaries[kind]):
            errors_ms = (placed.samples - labelled[edge]) / MS
            if len(known := errors_ms[np.isfinite(errors_ms)]):
                limit_ms = READY_WITHIN_MS.get((list(Kind)[kind], list(Edge)[edge]), np.inf)
                worst = max(worst, abs(float(np.median(known))) / limit_ms)
    need = min(worst, 1) ** 2
    return Rows(doubt_features(analysis)[None], np.array([[need]], np.float32))
