import numpy as np
import pytest

from ecgstudio.core.network import gauss_newton, initial_network, train_network


def test_gauss_newton_agrees_with_finite_differences_and_skips_unknown_targets():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(30, 3)), rng.normal(size=(30, 2))
    y[::4, 1] = np.nan
    network, known = initial_network(x, y, 4), np.isfinite(y)

    def outputs(shift):
        return network.with_weights(network.weights + shift).predict(x)[known]

    shifts = 1e-6 * np.eye(len(network.weights))
    jacobian = np.array([outputs(shift) - outputs(-shift) for shift in shifts]).T / 2e-6
    curvature, gradient = gauss_newton(network, x, y)
    assert curvature == pytest.approx(jacobian.T @ jacobian, abs=1e-6)
    assert gradient == pytest.approx(jacobian.T @ (y[known] - outputs(0)), abs=1e-6)


def test_the_evidence_finds_the_noise_level_and_prevents_overfitting():
    x = np.linspace(-1, 1, 300)[:, None]
    truth = np.sin(4 * x)
    y = truth + np.random.default_rng(0).normal(0, 0.1, x.shape)
    network, evidence = train_network(initial_network(x, y, 30), x, y, 0.05, 60)
    assert (2 * evidence.beta) ** -0.5 == pytest.approx(0.1, rel=0.1)
    assert 4 < evidence.effective_weights < 15 < len(network.weights)
    assert np.std(network.predict(x) - truth) < 0.03
