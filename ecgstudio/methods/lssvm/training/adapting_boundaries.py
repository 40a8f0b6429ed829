"""Adapt the regressors to where a reader puts the boundaries."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgstudio.core.learner import cancel_only
from ecgstudio.core.lssvm import fuzzy_weights
from ecgstudio.core.progress import Progress
from ecgstudio.core.residuals import ResidualFit
from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import BOUNDARIES, BOUNDARY_NAMES, CORRECTION, SHIFT, Machines
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.training.targets import MAX_LABEL_ERROR_MS, Targets

_SPREAD_PRIOR_MS2 = 500.0  # A ridge penalty, which keeps a few marks from changing the spread.
_LEAST_SPREAD_CHANGE = 0.45  # A smaller relative change is ignored.
# Never quite 0, from which no later reader could bring the leads apart again.
_SPREADS = (0.05, 1.5)
# On LUDB, the SD of a record's mean error, and of one mark's: (onset, offset) for each kind.
_RECORD_SD_MS = ((6.0, 5.0), (4.0, 4.0), (10.0, 10.0))
_MARK_SD_MS = (13.0, 9.0, 20.0)


class BoundaryResiduals(NamedTuple):
    """One boundary's marks in one record: their projected features `z`, and their weights.

    `parts_ms` has two columns: the label minus the mark, and the mark minus the leads' mean.
    `spread_sums` are those of a regression of the first on the marks' scatter between leads.
    """

    z: Floats
    parts_ms: Floats
    weights: Floats | None
    spread_sums: Floats


def boundary_residuals(
    analysis: Analysis, targets: Targets, options: TrainingOptions
) -> dict[str, BoundaryResiduals]:
    residuals = {}
    for kind, names in enumerate(BOUNDARY_NAMES):
        labelled = targets.boundaries_of(kind, analysis.found[kind].centres)
        for name, labels, placed in zip(names, labelled, analysis.boundaries[kind], strict=False):
            errors_ms = (labels - placed.samples) / MS
            if not (used := np.abs(errors_ms) < MAX_LABEL_ERROR_MS).any():
                continue
            y, means = errors_ms[used], (placed.samples * used).sum(0) / np.maximum(used.sum(0), 1)
            scatter_ms = ((placed.samples - means) / MS)[used]
            residuals[name] = BoundaryResiduals(
                analysis.machines.learners[name].project(placed.x[used]),
                np.column_stack([y, ((placed.samples - placed.means) / MS)[used]]),
                None if options.fuzzy is False else _robust_weights(y, _MARK_SD_MS[kind]),
                np.array([scatter_ms @ y, scatter_ms @ scatter_ms]),
            )
    return residuals


class BoundaryFit:
    """Learns how far each boundary may differ between leads, and then what error is left."""

    def __init__(self, machines: Machines) -> None:
        self._spread_sums = {name: np.zeros(2) for name in BOUNDARIES}
        self._fits = {
            name: ResidualFit(machines.learners[name].machine.support, sd_ms, n_parts=2)
            for names, sds_ms in zip(BOUNDARY_NAMES, _RECORD_SD_MS, strict=True)
            for name, sd_ms in zip(names, sds_ms, strict=True)
        }

    def add(self, group: str, residuals: dict[str, BoundaryResiduals], sign: int) -> None:
        for name, (z, parts_ms, weights, spread_sums) in residuals.items():
            self._spread_sums[name] += sign * spread_sums
            self._fits[name].add(group, z, parts_ms, weights, sign)

    def solve(self, old: Machines, options: TrainingOptions, progress: Progress) -> Machines:
        spreads, learners = dict(old.spreads), dict(old.learners)
        for name, (product, squares) in self._spread_sums.items():
            if abs(change := product / (squares + _SPREAD_PRIOR_MS2)) > _LEAST_SPREAD_CHANGE:
                spreads[name] = round(float(np.clip(spreads[name] * (1 + change), *_SPREADS)), 3)
        for name in progress.each(BOUNDARIES):
            # A narrower spread has already moved each mark this share of the way to the mean.
            narrowing = 1 - spreads[name] / old.spreads[name] if old.spreads[name] else 0.0
            coefficients, bias = self._fits[name].solve(
                options.gamma, cancel_only(progress), (1.0, narrowing), spreads != old.spreads
            )
            n_outputs = len(learners[name].machine.bias)
            one_hot = np.eye(n_outputs)[SHIFT if old.is_format_1 else CORRECTION]
            learners[name] = learners[name].plus(np.outer(coefficients, one_hot), bias * one_hot)
        return replace(old, learners=learners, spreads=spreads)


def _robust_weights(errors_ms: Floats, mark_sd_ms: float) -> Floats:
    """Weigh down a record's outlying marks, and all of them if their median error is large."""
    centre = float(np.median(errors_ms))
    # Untouched marks have no error, which must not make each correction an outlier.
    return fuzzy_weights(errors_ms - centre, mark_sd_ms) / (1 + (centre / mark_sd_ms / 2) ** 4)
