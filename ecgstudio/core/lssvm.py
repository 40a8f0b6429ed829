"""Least-squares support vector machines (Suykens and Vandewalle), exact and fixed-size.

One solver serves regression and classification: a classifier is a regressor on ±1 targets, which
is the classifier's KKT system with each multiplier times its label.
"""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ecgstudio.core.kernels import CHUNK_ROWS, Kernel, KernelMachine
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.arrays import Floats, Ints

FUZZY_C1, FUZZY_C2 = 2.5, 3.0
MAD_TO_SD = 1.48
_OUTLIER_WEIGHT = 1e-4
_BLOCK = 512
_DROPPED_AT_ONCE = 64


def fit_exact(
    x: Floats,
    y: Floats,
    kernel: Kernel,
    gamma: float,
    weights: Floats | None = None,
    progress: Progress = SILENT,
) -> KernelMachine:
    """Solve the KKT system: (K + diag(1 / γv)) α + b = y and Σα = 0. Memory grows as n²."""
    from scipy.linalg import cho_solve

    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    system = np.empty((len(x), len(x)))
    for start in progress.part(0.0, 0.2).each(range(0, len(x), _BLOCK)):
        system[start : start + _BLOCK] = kernel(x[start : start + _BLOCK], x)
    system[np.diag_indices(len(x))] += 1 / (gamma * (1 if weights is None else weights))
    _cholesky_in_place(system, progress.part(0.2, 1.0))
    factor = (system.T, False)
    for_ones = cho_solve(factor, np.ones(len(x)), check_finite=False)
    for_targets = cho_solve(factor, y, check_finite=False)
    bias = for_targets.sum(axis=0) / for_ones.sum()
    return KernelMachine(kernel, x, for_targets - np.multiply.outer(for_ones, bias), bias)


class NormalEquations:
    """The fixed-size LS-SVM's primal system, accumulated in chunks so that memory stays flat.

    It minimises Σ v (y − Kw − b)² + wᵀ K_mm w / γ, with K the kernel against the landmarks.
    Kernels are computed in the landmarks' precision; sums and the solve are in float64.
    """

    def __init__(self, kernel: Kernel, landmarks: Floats, n_targets: int = 1) -> None:
        self.kernel = kernel
        self.landmarks = landmarks
        self.gram = np.zeros((len(landmarks) + 1,) * 2)
        self.moments = np.zeros((len(landmarks) + 1, n_targets))

    @classmethod
    def total(cls, parts: Sequence["NormalEquations"]) -> "NormalEquations":
        """Pool equations that have the same landmarks."""
        pooled = cls(parts[0].kernel, parts[0].landmarks, parts[0].moments.shape[1])
        for part in parts:
            pooled.gram += part.gram
            pooled.moments += part.moments
        return pooled

    def add(
        self,
        x: Floats,
        y: Floats,
        weights: Floats | None = None,
        progress: Progress = SILENT,
        sign: int = 1,
    ) -> None:
        """Add rows to the sums, or with a `sign` of -1 take out rows that were added."""
        x, y = np.asarray(x, self.landmarks.dtype), np.reshape(y, (len(x), self.moments.shape[1]))
        roots = np.ones((len(x), 1)) if weights is None else np.sqrt(weights)[:, None]
        for start in progress.each(range(0, len(x), CHUNK_ROWS)):
            rows = slice(start, start + CHUNK_ROWS)
            design = np.ones((len(x[rows]), len(self.gram)))
            design[:, :-1] = self.kernel(x[rows], self.landmarks)
            design *= roots[rows]
            self.gram += sign * (design.T @ design)
            self.moments += design.T @ (sign * y[rows] * roots[rows])

    def mixed(self, mix: Floats) -> "NormalEquations":
        """Return the equations for one target, a weighted sum of these. They share `gram`."""
        single = copy(self)
        single.moments = self.moments @ mix[:, None]
        return single

    def on_landmarks(self, kept: Ints) -> "NormalEquations":
        """Return the equations that these landmarks alone would have gathered."""
        fewer = NormalEquations(self.kernel, self.landmarks[kept], self.moments.shape[1])
        with_bias = np.r_[kept, len(self.landmarks)]
        fewer.gram, fewer.moments = self.gram[np.ix_(with_bias, with_bias)], self.moments[with_bias]
        return fewer

    def best_landmarks(self, gamma: float, count: int, progress: Progress = SILENT) -> Ints:
        """Return `count` landmarks' indices, by backward elimination of the least useful."""
        inverse = np.linalg.inv(self._system(gamma, 1e-9))
        weights, kept = inverse @ self.moments, np.arange(len(inverse))
        while (surplus := len(kept) - 1 - count) > 0:
            progress.update(0)
            # Each update of the inverse is kept as a factor, and a batch is applied at once.
            factors = np.zeros((min(surplus, _DROPPED_AT_ONCE), len(kept)))
            diagonal, is_kept = inverse.diagonal().copy(), np.ones(len(kept), bool)
            for factor in factors:
                droppable = np.flatnonzero(is_kept[:-1])
                costs = np.square(weights[droppable]).sum(axis=1) / diagonal[droppable]
                least = droppable[costs.argmin()]
                root = np.sqrt(diagonal[least])
                factor[:] = (inverse[least] - factors[:, least] @ factors) / root
                weights = weights - np.outer(factor, weights[least] / root)
                diagonal -= np.square(factor)
                is_kept[least] = False
            inverse = (inverse - factors.T @ factors)[np.ix_(is_kept, is_kept)]
            weights, kept = weights[is_kept], kept[is_kept]
        return kept[:-1]

    def _system(self, gamma: float, ridge: float) -> Floats:
        exact = self.landmarks.astype(np.float64)
        system = self.gram.copy()
        system[:-1, :-1] += self.kernel(exact, exact) / gamma
        # Landmarks that nearly coincide make the system singular to rounding.
        system[np.diag_indices(len(system))] *= 1 + ridge
        return system

    def solve(self, gamma: float, free_bias: bool = True) -> KernelMachine:
        """Return the machine. Without `free_bias` it fades to zero away from the rows."""
        system = self._system(gamma, 1e-12)
        used = slice(None if free_bias else -1)
        solution = np.zeros(self.moments.shape, self.landmarks.dtype)
        solution[used] = np.linalg.solve(system[used, used], self.moments[used])
        return KernelMachine(self.kernel, self.landmarks, solution[:-1], solution[-1])


def fuzzy_weights(residuals: Floats, least_sd: float = 0.0) -> Floats:
    """Suykens's weights: 1 up to c1 robust SDs, falling linearly to c2, and 10⁻⁴ beyond."""
    scale = max(MAD_TO_SD * float(np.median(np.abs(residuals - np.median(residuals)))), least_sd)
    if scale == 0:
        return np.ones(len(residuals))
    falling = (FUZZY_C2 - np.abs(residuals) / scale) / (FUZZY_C2 - FUZZY_C1)
    weights: Floats = np.clip(falling, _OUTLIER_WEIGHT, 1.0)
    return weights


def fit_fuzzy(
    fit: Callable[[Floats, Progress], KernelMachine],
    x: Floats,
    y: Floats,
    progress: Progress = SILENT,
) -> KernelMachine:
    """Call `fit(weights, progress)` twice: evenly, then with outlying rows weighted down."""
    first = fit(np.ones(len(x)), progress.part(0.0, 0.5))
    return fit(fuzzy_weights(y - first.predict(x)), progress.part(0.5, 1.0))


def _cholesky_in_place(system: Floats, progress: Progress) -> None:
    """Leave the factor in the lower triangle. Working in blocks lets Cancel act between them."""
    from scipy.linalg import cholesky, solve_triangular

    for start in progress.each(range(0, len(system), _BLOCK)):
        stop = start + _BLOCK
        panel = system[start:, start:stop]
        panel -= system[start:, :start] @ system[start:stop, :start].T
        corner = panel[:_BLOCK] = cholesky(panel[:_BLOCK], lower=True, check_finite=False)
        panel[_BLOCK:] = solve_triangular(corner, panel[_BLOCK:].T, lower=True).T
