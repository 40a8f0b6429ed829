"""A fixed-size LS-SVM that learns its own metric and landmarks from the training rows.

The metric is the average outer product of a pilot machine's gradients: directions in which the
target changes are stretched, and the rest are shrunk or dropped.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecgstudio.core.kernels import Kernel, KernelMachine
from ecgstudio.core.lssvm import NormalEquations, fuzzy_weights
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats, Ints

RBF = Kernel("rbf", 1.0)
_HELD_ROWS = 100_000  # Gathered before the pilot rows are drawn from them.
_BATCH_ROWS = 8192
_ERROR_GAMMA = 0.1  # For the outputs that predict the error.
_PILOT_ROWS = 12_000  # The rows from which the metric and the landmarks are chosen.
_PILOT_LANDMARKS = 300
_GRADIENT_ROWS = 3000
_FEWEST_ROWS_PER_LANDMARK = 4


class Rows(NamedTuple):
    """Features, and targets that are NaN where unknown."""

    x: Floats
    y: Floats

    def take(self, index: Ints) -> "Rows":
        return Rows(self.x[index], self.y[index])


@dataclass(frozen=True)
class Hyperparameters:
    """The settings of one `Trainer`. A larger `gamma` regularises less.

    `sigma2` is the kernel's width, for inputs scaled to a total variance of 1. The metric is
    refitted `metric_rounds` times, as the gradients' outer product to the `metric_power`, and keeps
    `dimensions` directions. Of the `landmarks`, only the `kept` most useful stay.
    """

    landmarks: int
    gamma: float
    sigma2: float = 1.0
    dimensions: int = 48
    metric_rounds: int = 2
    metric_power: float = 0.5
    fuzzy: bool = False
    kept: int | None = None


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

    def with_blank_output(self) -> "Learner":
        """Add an output that is zero until `plus` adds to it."""
        old = self.machine
        wider = np.pad(old.coefficients, ((0, 0), (0, 1))), np.pad(old.bias, (0, 1))
        return replace(self, machine=KernelMachine(RBF, old.support, *wider))

    def arrays(self, name: str) -> dict[str, Floats]:
        """Return the arrays under the names that a model file gives them."""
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

    def add(
        self, z: Floats, y: Floats, progress: Progress, weights: Floats | None = None, sign: int = 1
    ) -> None:
        # Rows are grouped by which targets they know, with a bit for each target.
        codes = np.isfinite(y) @ (1 << np.arange(self.n_targets))
        for code in np.unique(codes[codes > 0]).tolist():
            if code not in self._by_known:
                self._by_known[code] = NormalEquations(RBF, self.landmarks, self.n_targets)
            rows = codes == code
            own = None if weights is None else weights[rows]
            self._by_known[code].add(
                z[rows], np.nan_to_num(y[rows]), own, cancel_only(progress), sign
            )

    def keep_best(self, gamma: float, count: int, progress: Progress) -> None:
        """Keep only these many landmarks, chosen on the commonest kind of row."""
        commonest = max(self._by_known.values(), key=lambda one: one.gram[-1, -1])
        kept = commonest.best_landmarks(gamma, count, cancel_only(progress))
        self.landmarks = self.landmarks[kept]
        self._by_known = {code: one.on_landmarks(kept) for code, one in self._by_known.items()}

    def solve(self, gamma: float, progress: Progress, free_bias: bool = True) -> KernelMachine:
        """Return the machine. A target that no row knows is predicted as zero."""
        coefficients = np.zeros((len(self.landmarks), self.n_targets), np.float32)
        bias = np.zeros(self.n_targets, np.float32)
        targets_by_codes: dict[tuple[int, ...], list[int]] = {}
        for target in range(self.n_targets):
            if codes := tuple(code for code in self._by_known if code >> target & 1):
                targets_by_codes.setdefault(codes, []).append(target)
        for codes, targets in progress.each(list(targets_by_codes.items())):
            total = NormalEquations.total([self._by_known[code] for code in codes])
            machine = total.solve(gamma, free_bias)
            coefficients[:, targets] = machine.coefficients[:, targets]
            bias[targets] = machine.bias[targets]
        return KernelMachine(RBF, self.landmarks, coefficients, bias)


class Trainer:
    """Takes rows in any amount, in bounded memory.

    It holds the first rows to choose the metric and the landmarks, so they should come in a
    random order. Later rows go straight into the normal equations.
    """

    def __init__(self, settings: Hyperparameters) -> None:
        self.n_rows = 0
        self._settings = settings
        self._held: list[Rows] = []
        self._n_held = 0
        self._state: _State | None = None

    @property
    def has_batches(self) -> bool:
        """Whether anything was added, if only empty batches. `solve` needs that."""
        return bool(self._held or self._state)

    def add(self, rows: Rows, progress: Progress) -> None:
        self._held.append(rows)
        self._n_held += len(rows.x)
        self.n_rows += len(rows.x)
        if self._n_held >= (_BATCH_ROWS if self._state else _HELD_ROWS):
            self._flush(cancel_only(progress))

    def solve(self, progress: Progress) -> Learner:
        """Return the machine. If every batch added was empty, it predicts zero."""
        self._flush(progress.part(0.0, 0.9))
        if not self._state:
            x, y = self._held[0]
            zeros = np.zeros(x.shape[1], np.float32)
            return _blank(zeros, zeros[:, None], y.shape[1])
        if self._settings.kept:
            self._state.equations.keep_best(self._settings.gamma, self._settings.kept, progress)
        machine = self._state.equations.solve(self._settings.gamma, progress.part(0.9, 1.0))
        return replace(self._state.learner, machine=machine)

    def with_error_estimate(self, learner: Learner, progress: Progress) -> Learner:
        """Add outputs that predict the absolute error of each of the learner's own."""
        old = learner.machine
        equations = PartialEquations(old.support, len(old.bias))
        if self._state:
            x, y = self._state.pilot
            z = learner.project(x)
            equations.add(z, np.abs(y - old.predict(z)), progress)
        new = equations.solve(_ERROR_GAMMA, progress)
        both = (np.hstack([old.coefficients, new.coefficients]), np.r_[old.bias, new.bias])
        return replace(learner, machine=KernelMachine(RBF, old.support, *both))

    def _flush(self, progress: Progress) -> None:
        if not self._n_held:
            return
        rows = Rows(*(np.concatenate(column) for column in zip(*self._held, strict=True)))
        self._held, self._n_held = [], 0
        self._state = self._state or _start(rows, self._settings, progress.part(0.0, 0.4))
        learner, equations, _, scale = self._state
        for start in progress.part(0.4, 1.0).each(range(0, len(rows.x), _BATCH_ROWS)):
            x, y = (column[start : start + _BATCH_ROWS] for column in rows)
            z, weights = learner.project(x), None
            if self._settings.fuzzy:
                weights = fuzzy_weights((y - learner.machine.predict(z))[:, 0], scale)
            equations.add(z, y, progress, weights)


class _State(NamedTuple):
    """A trainer's sums. For fuzzy weights, `learner` is an unweighted fit with this residual SD."""

    learner: Learner
    equations: PartialEquations
    pilot: Rows
    residual_sd: float


def _start(rows: Rows, settings: Hyperparameters, progress: Progress) -> _State:
    order = np.random.default_rng(0).permutation(len(rows.x))
    pilot, n_targets = rows.take(order[:_PILOT_ROWS]), rows.y.shape[1]
    centre = pilot.x.mean(axis=0)
    projection = _metric(Rows(pilot.x - centre, pilot.y), settings, progress.part(0.0, 0.7))
    learner, residual_sd = _blank(centre, projection, n_targets), 0.0
    z = learner.project(pilot.x)
    landmarks = cluster_centres(z, settings.landmarks, progress.part(0.7, 1.0))
    # Rounded as the model file stores them, so that the solution fits what is shipped.
    landmarks = landmarks.astype(np.float16).astype(np.float32)
    if settings.fuzzy:
        even = PartialEquations(landmarks[:_PILOT_LANDMARKS], n_targets)
        even.add(z, pilot.y, progress)
        learner = replace(learner, machine=even.solve(settings.gamma, cancel_only(progress)))
        residual_sd = float(np.std(pilot.y - learner.machine.predict(z)))
    return _State(learner, PartialEquations(landmarks, n_targets), pilot, residual_sd)


def _blank(centre: Floats, projection: Floats, n_targets: int) -> Learner:
    shapes = ((1, projection.shape[1]), (1, n_targets), (n_targets,))
    zeros = (np.zeros(shape, np.float32) for shape in shapes)
    return Learner(centre, projection, KernelMachine(RBF, *zeros))


def cancel_only(progress: Progress) -> Progress:
    """A progress that reports nothing but still heeds Cancel."""
    return Progress(cancelled=progress.cancelled)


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


def _metric(pilot: Rows, settings: Hyperparameters, progress: Progress) -> Floats:
    """Return the projection, features × dimensions, for centred rows."""

    def scaled(projection: Floats) -> Floats:
        variance = float((pilot.x @ projection).var(axis=0).sum())
        return np.asarray(projection / np.sqrt(max(variance, 1e-12) * settings.sigma2), np.float32)

    projection = scaled(np.eye(pilot.x.shape[1], dtype=np.float32))
    for number in progress.each(range(settings.metric_rounds)):
        z = pilot.x @ projection
        silent = cancel_only(progress)
        equations = PartialEquations(z[-_PILOT_LANDMARKS:], pilot.y.shape[1])
        equations.add(z, pilot.y, silent)
        gradients = _gradients(equations.solve(settings.gamma, silent), z[:_GRADIENT_ROWS])
        gradients = gradients @ projection.T
        strengths, directions = np.linalg.eigh((gradients.T @ gradients).astype(np.float64))
        if strengths[-1] <= 1e-20:
            break
        stretch = np.maximum(strengths / strengths[-1], 0) ** (settings.metric_power / 2)
        last = number == settings.metric_rounds - 1
        projection = scaled((directions * stretch)[:, -settings.dimensions if last else 0 :])
    return projection


def _gradients(machine: KernelMachine, z: Floats) -> Floats:
    """The gradient of each target at each row, stacked."""
    kernel = machine.kernel(z, machine.support)
    terms = (kernel * column for column in machine.coefficients.T)
    return np.vstack([term @ machine.support - term.sum(axis=1)[:, None] * z for term in terms])
