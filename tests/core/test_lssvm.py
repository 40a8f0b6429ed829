import numpy as np
import pytest

from ecgstudio.core.kernels import Kernel
from ecgstudio.core.lssvm import NormalEquations, fit_exact, fit_fuzzy, fuzzy_weights
from ecgstudio.core.progress import SILENT, Cancelled, Progress

RBF = Kernel("rbf", 0.8)


def sine_problem(n, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, (n, 2))
    return x, np.sin(2 * x[:, 0]) + 0.5 * x[:, 1] + 3, rng.uniform(0.2, 2, n)


def fit_fixed_size(x, y, landmarks, kernel, gamma, weights=None, progress=SILENT):
    equations = NormalEquations(kernel, landmarks, 1 if y.ndim == 1 else y.shape[1])
    equations.add(x, y, weights, progress)
    return equations.solve(gamma)


def test_kernels_match_their_closed_forms():
    a, b = np.array([[1.0, 2.0]]), np.array([[3.0, 0.5]])
    assert Kernel("rbf", 4)(a, b)[0, 0] == pytest.approx(np.exp(-6.25 / 8))
    assert Kernel("linear")(a, b)[0, 0] == 4
    assert Kernel("polynomial", 2, 3)(a, b)[0, 0] == 27


@pytest.mark.parametrize("n", [40, 1100])
def test_exact_regressor_meets_the_kkt_conditions(n):
    x, y, weights = sine_problem(n)
    machine = fit_exact(x, y, RBF, 10, weights)
    assert machine.coefficients.sum() == pytest.approx(0, abs=1e-8)
    residuals = y - machine.predict(x)
    np.testing.assert_allclose(machine.coefficients, 10 * weights * residuals, atol=1e-8)


def test_exact_classifier_solves_the_classifier_form_of_the_kkt_system():
    x, y, _ = sine_problem(60)
    labels = np.sign(y - 3)
    omega = np.outer(labels, labels) * RBF(x, x) + np.eye(60) / 10
    system = np.block([[np.zeros((1, 1)), labels[None]], [labels[:, None], omega]])
    bias, *alpha = np.linalg.solve(system, np.r_[0, np.ones(60)])
    machine = fit_exact(x, labels, RBF, 10)
    np.testing.assert_allclose(machine.coefficients, np.array(alpha) * labels, atol=1e-8)
    assert machine.bias == pytest.approx(bias)


@pytest.mark.parametrize(("landmarks", "dtype", "tolerance"), [(200, "f8", 1e-3), (80, "f4", 0.03)])
def test_fixed_size_approaches_the_exact_solution(landmarks, dtype, tolerance):
    x, y, weights = sine_problem(200)
    y = np.c_[y, -2 * y]
    exact = fit_exact(x, y, RBF, 10, weights)
    fixed = fit_fixed_size(x, y, x[:landmarks].astype(dtype), RBF, 10, weights)
    unseen = sine_problem(100, seed=1)[0] * 0.9
    np.testing.assert_allclose(fixed.predict(unseen), exact.predict(unseen), atol=tolerance)


def test_a_weight_of_two_is_a_repeated_row_across_chunks():
    x, y, _ = sine_problem(3000)
    weights = np.r_[np.full(1000, 2.0), np.ones(2000)]
    weighted = fit_fixed_size(x, y, x[:20], RBF, 1, weights)
    repeated = fit_fixed_size(np.r_[x, x[:1000]], np.r_[y, y[:1000]], x[:20], RBF, 1)
    np.testing.assert_allclose(weighted.predict(x), repeated.predict(x), atol=1e-6)


def test_fuzzy_weights_follow_suykens():
    residuals = np.r_[np.tile([-1, 1], 50), np.array([2.5, -2.5, 2.75, -2.75, 9, -9]) * 1.48]
    np.testing.assert_allclose(fuzzy_weights(residuals)[-7:], [1, 1, 1, 0.5, 0.5, 1e-4, 1e-4])


def test_fuzzy_reweighting_resists_wrong_labels():
    x, truth, _ = sine_problem(400)
    y = truth + np.random.default_rng(1).normal(0, 0.05, 400)
    y[::25] += 4
    plain = fit_exact(x, y, RBF, 10)
    fuzzy = fit_fuzzy(lambda weights, _: fit_exact(x, y, RBF, 10, weights), x, y)
    assert np.std(fuzzy.predict(x) - truth) < 0.5 * np.std(plain.predict(x) - truth)


def test_progress_rises_to_one_and_cancel_stops_the_fit():
    x, y, _ = sine_problem(1100)
    fractions = []
    fit_exact(x, y, RBF, 1, progress=Progress(lambda fraction, _: fractions.append(fraction)))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    with pytest.raises(Cancelled):
        fit_fixed_size(x, y, x[:9], RBF, 1, progress=Progress(cancelled=lambda: True))


def test_elimination_drops_the_landmarks_that_refitting_shows_to_matter_least():
    x, y, _ = sine_problem(300)
    equations = NormalEquations(RBF, x[:14])
    equations.add(x, y)

    def loss(kept):
        machine = fit_fixed_size(x, y, x[kept], RBF, 10)
        weights, errors = machine.coefficients[:, 0], y - machine.predict(x)[:, 0]
        return np.square(errors).sum() + weights @ RBF(x[kept], x[kept]) @ weights / 10

    kept = list(range(14))
    while len(kept) > 6:
        kept = min(([one for one in kept if one != left] for left in kept), key=loss)
    assert equations.best_landmarks(10, 6).tolist() == kept
    fewer = equations.on_landmarks(np.array(kept)).solve(10)
    np.testing.assert_allclose(fewer.predict(x), fit_fixed_size(x, y, x[kept], RBF, 10).predict(x))
