"""Adapt the regressors to where a reader puts the boundaries."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgstudio.core.learner import Learner, cancel_only
from ecgstudio.core.lssvm import fuzzy_weights
from ecgstudio.core.progress import Progress
from ecgstudio.core.residuals import ResidualFit
from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import BOUNDARIES, BOUNDARY_NAMES, CORRECTION, SHIFT, Machines
from ecgstudio.methods.lssvm.placing import BoundaryEstimate
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.training.targets import MAX_LABEL_ERROR_MS, Targets

_SPREAD_PRIOR_MS2 = 500.0  # A ridge penalty, which keeps a few marks from changing the spread.
_LEAST_SPREAD_CHANGE = 0.45  # A smaller relative change is ignored.
# Never quite 0, from which no later reader could bring the leads apart again.
_SPREADS = (0.05, 1.5)
# On LUDB, the SD of a record's mean error, and of one mark's: (onset, offset) for each kind.
_RECORD_SD_MS = ((6.0, 5.0), (4.0, 4.0), (10.0, 10.0))
_MARK_SD_MS = (13.0, 9.0, 20.0)


class SpreadFit:
    """Regresses each mark's error on its distance from the leads' mean, to rescale that spread."""

    def __init__(self) -> None:
        self._sums = {name: np.zeros(2) for name in BOUNDARIES}

    def add(self, analysis: Analysis, targets: Targets) -> None:
        for _, name, placed, errors_ms in _boundary_errors(analysis, targets):
            used = np.isfinite(errors_ms)
            means = (placed.samples * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
            apart_ms = ((placed.samples - means) / MS)[used]
            self._sums[name] += (apart_ms @ errors_ms[used], apart_ms @ apart_ms)

    def solve(self, spreads: dict[str, float]) -> dict[str, float]:
        new = dict(spreads)
        for name, (product, squares) in self._sums.items():
            change = product / (squares + _SPREAD_PRIOR_MS2)
            if abs(change) > _LEAST_SPREAD_CHANGE:
                new[name] = round(float(np.clip(spreads[name] * (1 + change), *_SPREADS)), 3)
        return new


def _boundary_errors(
    analysis: Analysis, targets: Targets
) -> Iterator[tuple[int, str, BoundaryEstimate, Floats]]:
    """Yield each boundary's kind, name, marks, and the labels minus the marks, or NaN."""
    for kind, names in enumerate(BOUNDARY_NAMES):
        labelled = targets.boundaries_of(kind, analysis.found[kind].centres)
        for edge, placed in enumerate(analysis.boundaries[kind]):
            errors_ms = (labelled[edge] - placed.samples) / MS
            errors_ms[np.abs(errors_ms) >= MAX_LABEL_ERROR_MS] = np.nan
            yield kind, names[edge], placed, errors_ms


def adapt_boundaries(
    machines: Machines,
    is_new_convention: bool,
    analysed: Iterable[tuple[str, Analysis, Targets]],
    options: TrainingOptions,
    progress: Progress,
) -> dict[str, Learner]:
    """Return the leads' regressors, refitted to each record's (group, analysis, labels)."""
    learners = machines.learners
    fits = {
        name: ResidualFit(
            learners[name].machine.support, _RECORD_SD_MS[kind][edge], is_new_convention
        )
        for kind, names in enumerate(BOUNDARY_NAMES)
        for edge, name in enumerate(names)
    }
    for group, analysis, targets in analysed:
        for kind, name, placed, errors_ms in _boundary_errors(analysis, targets):
            if (used := np.isfinite(errors_ms)).any():
                y = errors_ms[used]
                weights = None if options.fuzzy is False else _robust_weights(y, _MARK_SD_MS[kind])
                fits[name].add(group, learners[name].project(placed.x[used]), y, weights)
    adapted = {}
    for name in progress.each(list(fits)):
        coefficients, bias = fits[name].solve(options.gamma, cancel_only(progress))
        n_outputs = len(learners[name].machine.bias)
        one_hot = np.eye(n_outputs)[SHIFT if machines.is_format_1 else CORRECTION]
        adapted[name] = learners[name].plus(np.outer(coefficients, one_hot), bias * one_hot)
    return adapted


def _robust_weights(errors_ms: Floats, mark_sd_ms: float) -> Floats:
    """Weigh down a record's outlying marks, and all of them if their median error is large."""
    centre = float(np.median(errors_ms))
    # Untouched marks have no error, which must not make each correction an outlier.
    return fuzzy_weights(errors_ms - centre, mark_sd_ms) / (1 + (centre / mark_sd_ms / 2) ** 4)
