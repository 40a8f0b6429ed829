"""A one-layer sigmoid network, trained by Levenberg–Marquardt with Bayesian regularisation.

Training minimises β Σ error² + α Σ weight². After each step α and β move to the values that
maximise MacKay's evidence, under the Gauss–Newton approximation to the Hessian.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.arrays import Floats

_MU_UP, _MU_DOWN, _MU_MAX = 10.0, 0.1, 1e10
_CHUNK_ROWS = 2048
_INITIAL_SPREAD, _INITIAL_RIDGE = 1.2, 1e-3


@dataclass(frozen=True, eq=False)
class Network:
    """tanh hidden units and linear outputs. The last row of each matrix holds the biases."""

    hidden: Floats
    output: Floats

    @property
    def weights(self) -> Floats:
        return np.concatenate([self.hidden.ravel(), self.output.ravel()])

    def with_weights(self, weights: Floats) -> "Network":
        hidden, output = np.split(weights, [self.hidden.size])
        return Network(hidden.reshape(self.hidden.shape), output.reshape(self.output.shape))

    def activations(self, x: Floats) -> Floats:
        units: Floats = np.tanh(x @ self.hidden[:-1] + self.hidden[-1])
        return units

    def predict(self, x: Floats) -> Floats:
        outputs: Floats = self.activations(x) @ self.output[:-1] + self.output[-1]
        return outputs


class Evidence(NamedTuple):
    """The weights' and the errors' penalties, and how many weights the data determine."""

    alpha: float
    beta: float
    effective_weights: float


def initial_network(x: Floats, y: Floats, n_hidden: int, seed: int = 0) -> Network:
    """Give each unit a random direction across the data, and fit the linear outputs to them.

    From random outputs too, a few epochs are not enough to arrive anywhere useful.
    """
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(x.shape[1], n_hidden))
    projected = x @ directions
    gains = _INITIAL_SPREAD / np.maximum(projected.std(axis=0), 1e-3)
    biases = np.linspace(-1, 1, n_hidden) - gains * projected.mean(axis=0)
    units = np.column_stack([np.tanh(projected * gains + biases), np.ones(len(x))])
    output = np.empty((n_hidden + 1, y.shape[1]))
    for index, known in enumerate(np.isfinite(y).T):
        gram = units[known].T @ units[known] + _INITIAL_RIDGE * known.sum() * np.eye(n_hidden + 1)
        output[:, index] = np.linalg.solve(gram, units[known].T @ y[known, index])
    return Network(np.vstack([directions * gains, biases]), output)


def gauss_newton(
    network: Network, x: Floats, y: Floats, progress: Progress = SILENT
) -> tuple[Floats, Floats]:
    """Return JᵀJ and Jᵀ(y − output), J being the outputs' Jacobian. NaN targets are left out."""
    n_outputs, n_first = network.output.shape[1], network.hidden.size
    size = n_first + network.output.size
    curvature, gradient = np.zeros((size, size)), np.zeros(size)
    for start in progress.each(range(0, len(x), _CHUNK_ROWS)):
        for index in range(n_outputs):
            targets = y[start : start + _CHUNK_ROWS, index]
            known = np.isfinite(targets)
            inputs = x[start : start + _CHUNK_ROWS][known]
            units, ones = network.activations(inputs), np.ones((len(inputs), 1))
            sensitivity = (1 - units**2) * network.output[:-1, index]
            first = np.hstack([inputs, ones])[:, :, None] * sensitivity[:, None, :]
            jacobian = np.hstack([first.reshape(len(inputs), n_first), units, ones])
            own = np.r_[:n_first, n_first + index : size : n_outputs]
            curvature[np.ix_(own, own)] += jacobian.T @ jacobian
            gradient[own] += jacobian.T @ (targets[known] - network.predict(inputs)[:, index])
    return curvature, gradient


def train_network(
    network: Network, x: Floats, y: Floats, mu: float, epochs: int, progress: Progress = SILENT
) -> tuple[Network, Evidence]:
    """Take `epochs` accepted steps, starting with the damping `mu`. `y` is rows × outputs."""
    identity = np.eye(len(network.weights))
    n_targets = int(np.isfinite(y).sum())
    evidence = Evidence(0.0, 1.0, float(len(identity)))

    def squared_error(candidate: Network) -> float:
        return float(np.nansum((y - candidate.predict(x)) ** 2))

    for epoch in range(epochs):
        part = progress.part(epoch / epochs, (epoch + 1) / epochs)
        curvature, gradient = gauss_newton(network, x, y, part)
        weights, error = network.weights, squared_error(network)
        if epoch:
            evidence = _reestimate(evidence, curvature, weights, error, n_targets)
        alpha, beta, _ = evidence
        objective = beta * error + alpha * weights @ weights
        while mu <= _MU_MAX:
            part.update(1.0)
            system = beta * curvature + (alpha + mu) * identity
            moved = weights + np.linalg.solve(system, beta * gradient - alpha * weights)
            candidate = network.with_weights(moved)
            if beta * squared_error(candidate) + alpha * moved @ moved < objective:
                network, mu = candidate, mu * _MU_DOWN
                break
            mu *= _MU_UP
        else:
            break
    return network, evidence


def _reestimate(
    evidence: Evidence, curvature: Floats, weights: Floats, error: float, n_targets: int
) -> Evidence:
    effective = float(len(weights))
    if evidence.alpha:
        eigenvalues = evidence.beta * np.maximum(np.linalg.eigvalsh(curvature), 0)
        effective = float(np.sum(eigenvalues / (eigenvalues + evidence.alpha)))
    # With fewer targets than weights the formula for β would turn negative.
    spare = max(n_targets - effective, 1.0)
    alpha = effective / (2 * float(weights @ weights))
    return Evidence(alpha, spare / (2 * max(error, 1e-12)), effective)
