import numpy as np
import pytest

from ecgstudio.core import learner
from ecgstudio.core.learner import Hyperparameters, Learner, Rows, Trainer, cluster_centres
from ecgstudio.core.progress import SILENT
from ecgstudio.core.residuals import ResidualFit, shrunk_shift


def problem(n, seed=0):
    """Two of twelve features matter."""
    x = np.random.default_rng(seed).normal(size=(n, 12)).astype(np.float32)
    return Rows(x, np.column_stack([np.sin(2 * x[:, 0]), x[:, 0] * x[:, 1]]))


def fitted(rows, settings, batch=500):
    trainer = Trainer(settings)
    for start in range(0, len(rows.x), batch):
        trainer.add(rows.take(np.arange(start, start + batch)), SILENT)
    return trainer, trainer.solve(SILENT)


def error(machine):
    x, y = problem(500, seed=1)
    return np.sqrt(np.mean((machine.predict(x) - y[:, : len(machine.machine.bias)]) ** 2))


def test_the_learned_metric_passes_over_features_that_do_not_matter():
    plain, learned = (
        fitted(problem(3000), Hyperparameters(200, 30, metric_rounds=n))[1] for n in (0, 3)
    )
    assert error(learned) < 0.4 * error(plain)


def test_rows_beyond_those_held_still_teach(monkeypatch):
    monkeypatch.setattr(learner, "_HELD_ROWS", 1000)
    x, y = problem(4000)
    y[1000:] += 4
    assert fitted(Rows(x, y), Hyperparameters(100, 1))[1].predict(x).mean() == pytest.approx(
        3, abs=0.1
    )


def test_an_unknown_target_is_not_a_zero():
    x, y = problem(2000)
    y[::2, 0], y[1::2, 0], y[:, 1] = np.nan, 5, np.nan
    predicted = fitted(Rows(x, y), Hyperparameters(50, 1))[1].predict(x)
    np.testing.assert_allclose(predicted, np.tile([5, 0], (2000, 1)), atol=1e-3)


def test_fuzzy_weights_resist_wrong_labels():
    x, y = problem(3000)
    y = y[:, :1]
    y[::30] += 10
    plain, fuzzy = (
        fitted(Rows(x, y), Hyperparameters(150, 10, fuzzy=flag))[1] for flag in (False, True)
    )
    assert error(fuzzy) < 0.7 * error(plain)


def test_the_error_estimate_is_larger_where_the_labels_are_noisy():
    x, _ = problem(3000)
    x = x[:, :2]
    y = np.random.default_rng(2).normal(size=(3000, 1)) * np.where(x[:, :1] > 0, 2, 0.2)
    trainer, machine = fitted(Rows(x, y), Hyperparameters(50, 1, metric_rounds=0))
    expected = trainer.with_error_estimate(machine, SILENT).predict(x)[:, 1]
    assert expected[x[:, 0] > 1].mean() == pytest.approx(2 * np.sqrt(2 / np.pi), rel=0.2)
    assert expected[x[:, 0] < -1].mean() < 0.4


def test_stored_arrays_predict_exactly_the_same():
    x, _ = rows = problem(1000)
    machine = fitted(rows, Hyperparameters(50, 1))[1]
    stored = Learner.from_arrays(machine.arrays("one"), "one")
    np.testing.assert_array_equal(stored.predict(x), machine.predict(x))


def test_cluster_centres_are_means_of_the_clusters():
    z = np.tile([[0, 0], [9, 9]], (50, 1)) + np.random.default_rng(0).normal(size=(100, 2))
    np.testing.assert_allclose(
        cluster_centres(z, 2, SILENT), [z[::2].mean(0), z[1::2].mean(0)], atol=1e-5
    )


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([14, 17, 13, 16, 15], 15),
        ([6, -5, 3, -2, 1], 0),
        ([1, -1, 0, 0, 90], 0),
        ([-90, -20, 10], 0),
    ],
)
def test_only_a_shift_that_the_records_share_is_kept(means, expected):
    assert shrunk_shift(np.array(means, float), 5) == pytest.approx(expected, abs=0.7)


@pytest.mark.parametrize("pattern", [0, 8])
def test_the_kernel_part_is_used_only_if_it_helps_other_records(pattern):
    rng = np.random.default_rng(0)
    landmarks = rng.normal(size=(30, 2))
    fit = ResidualFit(landmarks, 1)
    for record in range(6):
        z = rng.normal(size=(100, 2))
        fit.add(str(record), z, 10 + pattern * np.tanh(z[:, 0]) + rng.normal(size=100))
    coefficients, bias = fit.solve(None, SILENT)
    assert coefficients.any() == bool(pattern)
    z = rng.normal(0, 0.7, (50, 2))
    predicted = learner.RBF(z, landmarks) @ coefficients + bias
    np.testing.assert_allclose(predicted, 10 + pattern * np.tanh(z[:, 0]), atol=1.2)


@pytest.mark.parametrize("odd", range(9))
def test_one_odd_record_does_not_bring_in_the_kernel_part(odd):
    rng = np.random.default_rng(odd)
    centres = rng.normal(size=(9, 6))
    fit = ResidualFit(np.repeat(centres, 4, axis=0) + rng.normal(0, 0.2, (36, 6)), 10)
    for record, centre in enumerate(centres):
        z = centre + rng.normal(0, 0.2, (100, 6))
        fit.add(str(record), z, rng.normal(24 if record == odd else -36, 1, 100))
    coefficients, bias = fit.solve(None, SILENT)
    assert not coefficients.any() and bias == pytest.approx(-35, abs=2)
