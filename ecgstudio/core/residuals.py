"""Fit a machine's residuals on a few records, shrinking whatever chance could explain to zero."""

from collections.abc import Sequence

import numpy as np

from ecgstudio.core.learner import RBF
from ecgstudio.core.lssvm import MAD_TO_SD, NormalEquations
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats

_FOLDS = 3
# The steps are finer where the loss changes quickly.
_GAMMAS = (0.01, 0.1, 1.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
_LEAST_GAIN = 0.03  # The share by which a larger γ must lower the cross-validated loss.
# The prior scatter between records counts as much as this many records.
_PRIOR_RECORDS = 2
# A shift of this many standard errors is shrunk by half.
_HALF_KEPT_AT = 1.1
_HUBER = 1.5  # Records' means are clipped at this many robust SDs from their centre.


class ResidualFit:
    """A common shift plus a fixed-size LS-SVM, accumulated record by record in bounded memory.

    `record_sd` is the SD of a record's mean residual when there is nothing to learn. With
    `expects_shift` a small shift is not put down to chance.
    """

    def __init__(self, landmarks: Floats, record_sd: float, expects_shift: bool = False) -> None:
        self._record_sd, self._expects_shift = record_sd, expects_shift
        self._folds = [NormalEquations(RBF, landmarks) for _ in range(_FOLDS)]
        self._squares = 0.0
        self._records: dict[str, tuple[int, Floats]] = {}

    def add(self, record: str, z: Floats, residuals: Floats, weights: Floats | None = None) -> None:
        weights = np.ones(len(z)) if weights is None else weights
        fold, sums = self._records.setdefault(record, (len(self._records) % _FOLDS, np.zeros(2)))
        sums += (weights @ residuals, weights.sum())
        self._squares += float(weights @ residuals**2)
        self._folds[fold].add(z, residuals, weights)

    def solve(self, gamma: float | None, progress: Progress) -> tuple[Floats, float]:
        """Return coefficients and bias. With no `gamma`, leaving out whole records chooses it."""
        coefficients = np.zeros(len(self._folds[0].landmarks))
        if not self._records:
            return coefficients, 0.0
        means = np.array([sums[0] / sums[1] for _, sums in self._records.values()])
        total = NormalEquations.total(self._folds)
        if gamma := gamma or self._best_gamma(total, progress):
            coefficients = total.solve(gamma).coefficients[:, 0].astype(np.float64)
        # The kernel part only says how marks differ from one another; the shift sets their mean.
        kernel_mean = total.gram[-1, :-1] @ coefficients / total.gram[-1, -1]
        shift = shrunk_shift(means, self._record_sd, self._expects_shift)
        return coefficients, shift - float(kernel_mean)

    def _best_gamma(self, total: NormalEquations, progress: Progress) -> float | None:
        """Return None unless the kernel part clearly helps on the records left out."""
        used = self._folds[: len(self._records)]
        if len(used) < 2:
            return None
        splits = [
            (NormalEquations.total([one for one in used if one is not left]), left) for left in used
        ]
        shifts = [np.r_[np.zeros(len(total.gram) - 1), _mean(rest)] for rest, _ in splits]
        # With few records, a gain on those left out is more easily luck.
        margin = 1 - _LEAST_GAIN - 1.5 / len(self._records) ** 2
        least, best = margin * self._loss(shifts, used), None
        last = np.inf
        for gamma in progress.each(_GAMMAS):
            machines = [rest.solve(gamma) for rest, _ in splits]
            solutions = [np.r_[machine.coefficients[:, 0], machine.bias] for machine in machines]
            loss = self._loss(solutions, used)
            if loss >= last:
                break
            last = loss
            if loss < least:
                least, best = margin * loss, gamma
        return best

    def _loss(self, solutions: Sequence[Floats], folds: Sequence[NormalEquations]) -> float:
        return self._squares + sum(
            float(solution @ (fold.gram @ solution - 2 * fold.moments[:, 0]))
            for solution, fold in zip(solutions, folds, strict=True)
        )


def shrunk_shift(means: Floats, record_sd: float, is_expected: bool = False) -> float:
    """Return the Huber mean of the records' mean residuals, shrunk by its significance.

    The factor is t⁶ / (1 + t⁶), so unlike linear shrinkage it leaves a clear shift whole.
    """
    centre = float(np.median(means))
    scatter = max(MAD_TO_SD * float(np.median(np.abs(means - centre))), record_sd)
    for _ in range(10):
        winsorised = np.clip(means, centre - _HUBER * scatter, centre + _HUBER * scatter)
        centre = float(winsorised.mean())
    if is_expected:
        return centre * len(means) / (len(means) + 1)
    deviations = np.minimum(np.abs(means - centre), 2 * _HUBER * scatter)
    squares = _PRIOR_RECORDS * record_sd**2 + float(deviations @ deviations)
    sd = np.sqrt(squares / (_PRIOR_RECORDS + len(means) - 1))
    # Records that disagree far more than usual are failures of the model, not a convention.
    error = sd / np.sqrt(len(means)) * max(sd / record_sd / _HUBER, 1)
    t6 = float(abs(centre) / error / _HALF_KEPT_AT) ** 6
    # One or two records may simply be odd ones, however large their shift.
    return centre * t6 / (1 + t6) * (1 - 1 / (len(means) ** 3 + 1))


def _mean(equations: NormalEquations) -> float:
    return float(equations.moments[-1, 0] / equations.gram[-1, -1])
