"""A fixed-size LS-SVM that learns its own metric and landmarks from the training rows.

The metric is the average outer product of a pilot machine's gradients: directions in which the
target changes are stretched, and the rest are shrunk or dropped.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ecgstudio.core.kernels import Kernel, KernelMachine
from ecgstudio.core.lssvm import NormalEquations
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Bools, Floats, Ints

RBF = Kernel("rbf", 1.0)
_PILOT_ROWS = 12_000
_PILOT_LANDMARKS = 300
_GRADIENT_ROWS = 3000
_ROWS_PER_CLUSTER = 12
_FEWEST_ROWS_PER_LANDMARK = 4


class Rows(NamedTuple):
    """Features, targets (NaN where unknown) and a weight for each row."""

    x: Floats
    y: Floats
    weights: Floats

    def take(self, index: Ints | Bools | slice) -> "Rows":
        return Rows(self.x[index], self.y[index], self.weights[index])


def joined(parts: Iterable[Rows]) -> Rows:
    return Rows(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Recipe:
    """`sigma2` is the kernel's width, for inputs scaled to a total variance of 1."""

    landmarks: int
    gamma: float
    sigma2: float = 1.0
    dimensions: int = 48
    metric_rounds: int = 2
    metric_power: float = 0.5


@dataclass(frozen=True, eq=False)
class Learner:
    """A kernel machine on centred and projected features."""

    centre: Floats
    projection: Floats
    machine: KernelMachine

    def project(self, x: Floats) -> Floats:
        return (x - self.centre) @ self.projection

    def predict(self, x: Floats) -> Floats:
        return self.machine.predict(self.project(x))

    def plus(self, coefficients: Floats, bias: Floats) -> "Learner":
        """Add a machine with the same landmarks, which costs neither space nor time."""
        old = self.machine
        summed = (old.coefficients + coefficients, old.bias + bias)
        new = KernelMachine(RBF, old.support, *(part.astype(np.float32) for part in summed))
        return replace(self, machine=new)

    def arrays(self, name: str) -> dict[str, Floats]:
        return {
            f"{name}.centre": self.centre,
            f"{name}.projection": self.projection,
            f"{name}.landmarks": self.machine.support.astype(np.float16),
            f"{name}.coefficients": self.machine.coefficients,
            f"{name}.bias": self.machine.bias,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats], name: str) -> "Learner":
        centre, projection, *machine = (
            np.asarray(arrays[f"{name}.{part}"], np.float32)
            for part in ("centre", "projection", "landmarks", "coefficients", "bias")
        )
        return cls(centre, projection, KernelMachine(RBF, *machine))


class PartialEquations:
    """Normal equations for several targets, each of which may be unknown in some rows."""

    def __init__(self, landmarks: Floats, n_targets: int) -> None:
        self.landmarks, self.n_targets = landmarks, n_targets
        self._by_known: dict[int, NormalEquations] = {}

    def add(self, z: Floats, y: Floats, weights: Floats, progress: Progress) -> None:
        codes = np.isfinite(y) @ (1 << np.arange(self.n_targets))
        for code in np.unique(codes[codes > 0]).tolist():
            if code not in self._by_known:
                self._by_known[code] = NormalEquations(RBF, self.landmarks, self.n_targets)
            rows = codes == code
            self._by_known[code].add(z[rows], np.nan_to_num(y[rows]), weights[rows], progress)

    def solve(self, gamma: float, progress: Progress, free_bias: bool = True) -> KernelMachine:
        """Return the machine. A target that no row knows is predicted as zero."""
        coefficients = np.zeros((len(self.landmarks), self.n_targets), np.float32)
        bias = np.zeros(self.n_targets, np.float32)
        targets_by_codes: dict[tuple[int, ...], list[int]] = {}
        for target in range(self.n_targets):
            if codes := tuple(code for code in self._by_known if code >> target & 1):
                targets_by_codes.setdefault(codes, []).append(target)
        for codes, targets in progress.each(list(targets_by_codes.items())):
            total = NormalEquations(RBF, self.landmarks, self.n_targets)
            for code in codes:
                total.gram += self._by_known[code].gram
                total.moments += self._by_known[code].moments
            machine = total.solve(gamma, free_bias)
            coefficients[:, targets] = machine.coefficients[:, targets]
            bias[targets] = machine.bias[targets]
        return KernelMachine(RBF, self.landmarks, coefficients, bias)


def fit_learner(
    held: Rows, streamed: Iterable[Rows], recipe: Recipe, progress: Progress
) -> Learner:
    """Choose the metric and landmarks on `held`, then solve on those rows and the `streamed`."""
    rng = np.random.default_rng(0)
    n_features, n_targets = held.x.shape[1], held.y.shape[1]
    if not len(held.x):
        zeros = [np.zeros(shape, np.float32) for shape in ((1, 1), (1, n_targets), n_targets)]
        blank = np.zeros((n_features, 1), np.float32)
        return Learner(blank[:, 0], blank, KernelMachine(RBF, *zeros))
    order = rng.permutation(len(held.x))
    pilot = held.take(order[:_PILOT_ROWS])
    centre = pilot.x.mean(axis=0)
    projection = _metric(pilot._replace(x=pilot.x - centre), recipe, progress.part(0.0, 0.3))
    sample = (held.x[order[: _ROWS_PER_CLUSTER * recipe.landmarks]] - centre) @ projection
    landmarks = cluster_centres(sample, recipe.landmarks, progress.part(0.3, 0.4))
    # Rounded as the model file stores them, so that the solution fits what is shipped.
    equations = PartialEquations(landmarks.astype(np.float16).astype(np.float32), n_targets)
    starts = progress.part(0.4, 0.95).each(range(0, len(held.x), 8192))
    quiet = progress.part(0.95, 0.95)
    for rows in chain((held.take(slice(start, start + 8192)) for start in starts), streamed):
        silent = Progress(cancelled=progress.cancelled)
        equations.add((rows.x - centre) @ projection, rows.y, rows.weights, silent)
    return Learner(centre, projection, equations.solve(recipe.gamma, quiet))


def cluster_centres(z: Floats, count: int, progress: Progress, rounds: int = 3) -> Floats:
    """A few rounds of k-means, started from the first rows."""
    centres = z[: max(min(count, len(z) // _FEWEST_ROWS_PER_LANDMARK), 1)].copy()
    for _ in progress.each(range(rounds)):
        halves = 0.5 * np.einsum("ij,ij->i", centres, centres)
        parts = (z[start : start + 512] @ centres.T - halves for start in range(0, len(z), 512))
        nearest = np.concatenate([part.argmax(axis=1) for part in parts])
        sizes = np.bincount(nearest, minlength=len(centres))
        sums = np.stack([np.bincount(nearest, column, len(centres)) for column in z.T], axis=1)
        centres = (sums[sizes > 0] / sizes[sizes > 0, None]).astype(np.float32)
    return centres


def _metric(pilot: Rows, recipe: Recipe, progress: Progress) -> Floats:
    """Return the projection, features × dimensions, for centred rows."""

    def scaled(projection: Floats) -> Floats:
        variance = float((pilot.x @ projection).var(axis=0).sum())
        return (projection / np.sqrt(max(variance, 1e-12) * recipe.sigma2)).astype(np.float32)

    projection = scaled(np.eye(pilot.x.shape[1], dtype=np.float32))
    for number in progress.each(range(recipe.metric_rounds)):
        z = pilot.x @ projection
        silent = Progress(cancelled=progress.cancelled)
        equations = PartialEquations(z[-_PILOT_LANDMARKS:], pilot.y.shape[1])
        equations.add(z, pilot.y, pilot.weights, silent)
        gradients = _gradients(equations.solve(recipe.gamma, silent), z[:_GRADIENT_ROWS])
        gradients = gradients @ projection.T
        strengths, directions = np.linalg.eigh((gradients.T @ gradients).astype(np.float64))
        if strengths[-1] <= 1e-20:
            break
        stretch = np.maximum(strengths / strengths[-1], 0) ** (recipe.metric_power / 2)
        last = number == recipe.metric_rounds - 1
        projection = scaled((directions * stretch)[:, -recipe.dimensions if last else 0 :])
    return projection


def _gradients(machine: KernelMachine, z: Floats) -> Floats:
    """The gradient of each target at each row, stacked."""
    kernel = machine.kernel(z, machine.support)
    pulls = (kernel * column for column in machine.coefficients.T)
    return np.vstack([pull @ machine.support - pull.sum(axis=1)[:, None] * z for pull in pulls])
