"""Fit a machine's residuals on a few records, shrinking whatever chance could explain to zero."""

from collections import Counter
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

    `record_sd` is the SD of a record's mean residual when there is nothing to learn. A residual
    may come in several parts, whose weights are only given to `solve`.
    """

    def __init__(self, landmarks: Floats, record_sd: float, n_parts: int = 1) -> None:
        self._record_sd = record_sd
        self._folds = [NormalEquations(RBF, landmarks, n_parts) for _ in range(_FOLDS)]
        self._squares = np.zeros((n_parts, n_parts))
        # Each record's fold, and its sums of weighted residuals, of weights and of rows.
        self._records: dict[str, tuple[int, Floats]] = {}

    def add(
        self,
        record: str,
        z: Floats,
        residuals: Floats,
        weights: Floats | None = None,
        sign: int = 1,
    ) -> None:
        """Add a record's rows, or with a `sign` of -1 take out rows that were added."""
        weights = np.ones(len(z)) if weights is None else weights
        parts = residuals.reshape(len(z), -1)
        if record not in self._records:
            sizes = Counter(fold for fold, _ in self._records.values())
            smallest = min(range(_FOLDS), key=sizes.__getitem__)
            self._records[record] = smallest, np.zeros(len(self._squares) + 2)
        fold, sums = self._records[record]
        sums += sign * np.r_[weights @ parts, weights.sum(), len(z)]
        self._squares += sign * (parts.T * weights) @ parts
        self._folds[fold].add(z, parts, weights, sign=sign)
        if not sums[-1]:
            del self._records[record]

    def solve(
        self,
        gamma: float | None,
        progress: Progress,
        part_weights: Sequence[float] = (1.0,),
        expects_shift: bool = False,
    ) -> tuple[Floats, float]:
        """Return coefficients and bias. With no `gamma`, leaving out whole records chooses it.

        With `expects_shift` a small shift is not put down to chance.
        """
        coefficients, mix = np.zeros(len(self._folds[0].landmarks)), np.array(part_weights)
        if not self._records:
            return coefficients, 0.0
        numbers, sums = map(np.array, zip(*self._records.values(), strict=True))
        folds = [self._folds[number].mixed(mix) for number in np.unique(numbers)]
        total, squares = NormalEquations.total(folds), float(mix @ self._squares @ mix)
        means = sums[:, :-2] @ mix / sums[:, -2]
        if not gamma and len(folds) > 1:
            others = (means[numbers != number] for number in np.unique(numbers))
            shifts = [_huber_mean(of, self._record_sd)[0] for of in others]
            gamma = _best_gamma(folds, shifts, squares, len(sums), progress)
        if gamma:
            coefficients = total.solve(gamma).coefficients[:, 0].astype(np.float64)
        # The kernel part only says how marks differ from one another; the shift sets their mean.
        kernel_mean = total.gram[-1, :-1] @ coefficients / total.gram[-1, -1]
        shift = shrunk_shift(means, self._record_sd, expects_shift)
        return coefficients, shift - float(kernel_mean)


def _best_gamma(
    folds: Sequence[NormalEquations],
    robust_shifts: Sequence[float],
    squares: float,
    n_records: int,
    progress: Progress,
) -> float | None:
    """Return None unless the kernel part clearly helps on the records left out, in most folds.

    It has to beat the other folds' robust shift too, or it would win by walling off one odd record.
    """

    def losses_of(solutions: Sequence[Floats]) -> Floats:
        """Each fold's squared error, less its sum of squares."""
        pairs = zip(solutions, folds, strict=True)
        return np.array([one @ (fold.gram @ one - 2 * fold.moments[:, 0]) for one, fold in pairs])

    rests = [NormalEquations.total([one for one in folds if one is not left]) for left in folds]
    no_kernel = np.zeros(len(folds[0].landmarks))
    of_means = losses_of([np.r_[no_kernel, _mean(rest)] for rest in rests])
    of_robust = losses_of([np.r_[no_kernel, shift] for shift in robust_shifts])
    plain = min(of_means, of_robust, key=sum)
    # With few records, a gain on those left out is more easily luck.
    margin = 1 - _LEAST_GAIN - 1.5 / n_records**2
    least, best, last = margin * (squares + plain.sum()), None, np.inf
    for gamma in progress.each(_GAMMAS):
        machines = [rest.solve(gamma) for rest in rests]
        losses = losses_of([np.r_[one.coefficients[:, 0], one.bias] for one in machines])
        if (loss := squares + losses.sum()) >= last:
            break
        last = loss
        if loss < least and 2 * (losses < plain).sum() > len(folds):
            least, best = margin * loss, gamma
    return best


def _huber_mean(means: Floats, record_sd: float) -> tuple[float, float]:
    """Return the Huber mean, and the robust SD at which it clips."""
    centre = float(np.median(means))
    scatter = max(MAD_TO_SD * float(np.median(np.abs(means - centre))), record_sd)
    for _ in range(10):
        winsorised = np.clip(means, centre - _HUBER * scatter, centre + _HUBER * scatter)
        centre = float(winsorised.mean())
    return centre, scatter


def shrunk_shift(means: Floats, record_sd: float, is_expected: bool = False) -> float:
    """Return the Huber mean of the records' mean residuals, shrunk by its significance.

    The factor is t⁶ / (1 + t⁶), so unlike linear shrinkage it leaves a clear shift whole.
    """
    centre, scatter = _huber_mean(means, record_sd)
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
