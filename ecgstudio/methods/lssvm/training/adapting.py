"""Adapt a model to a reader's labels, without the data that the model learned from.

Each machine gets a second LS-SVM, fitted to its residuals on the same landmarks. The two are
summed, so an adapted model is as small and as quick as its parent. All residuals are the parent's,
so an example's share of the sums does not depend on the other examples.
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import NamedTuple

from ecgstudio.core.learner import Rows, cancel_only
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import machines_of, model_of
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.training.adapting_boundaries import (
    BoundaryFit,
    BoundaryResiduals,
    boundary_residuals,
)
from ecgstudio.methods.lssvm.training.adapting_waves import score_fits, score_residuals
from ecgstudio.methods.lssvm.training.targets import labelled_trace


class Share(NamedTuple):
    """The rows that one example adds to each machine's sums."""

    group: str
    scores: dict[str, Rows]
    boundaries: dict[str, BoundaryResiduals]


class LssvmAdaptation:
    def __init__(self, parent: Model, options: TrainingOptions) -> None:
        self._machines, self._options = machines_of(parent), options
        self._scores, self._boundaries = score_fits(self._machines), BoundaryFit(self._machines)

    def share_of(self, example: Example) -> Share | None:
        if not (labelled := labelled_trace(example)):
            return None
        analysis, targets = Analysis(slopes_of(labelled[0]), self._machines), labelled[1]
        boundaries = boundary_residuals(analysis, targets, self._options)
        return Share(example.group, score_residuals(analysis, targets), boundaries)

    def add(self, share: Share, sign: int = 1) -> None:
        for name, rows in share.scores.items():
            self._scores[name].add(rows, sign)
        self._boundaries.add(share.group, share.boundaries, sign)

    def solve(self, progress: Progress, without: Sequence[Share] = ()) -> Model:
        sums = deepcopy(self, {id(self._machines): self._machines}) if without else self
        for share in progress.part(0.0, 0.2).each(without):
            sums.add(share, -1)
        machines = sums._boundaries.solve(self._machines, self._options, progress.part(0.2, 0.7))
        for name, fit in progress.part(0.7, 1.0).each(list(sums._scores.items())):
            machines.learners[name] = fit.solve(machines.learners[name], cancel_only(progress))
        return model_of(machines, self._options)
