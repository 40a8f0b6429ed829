import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import entr
from scipy.stats import norm

from ecgstudio.core.entropy import gaussian_entropy, slope_entropies
from ecgstudio.core.fuzzy_cmeans import fuzzy_cmeans, memberships


def mixture():
    rng = np.random.default_rng(0)
    return np.r_[rng.normal(0.004, 0.001, 900), rng.normal(0.05, 0.005, 100)]


def test_memberships_fall_with_the_square_of_the_distance():
    shares = memberships(np.array([0.0, 1.0, 2.0]), np.array([0.0, 4.0]))
    assert shares[0] == pytest.approx([1, 0.9, 0.5])
    assert shares.sum(axis=0) == pytest.approx(1)


def test_fuzzy_cmeans_recovers_a_known_mixture():
    assert fuzzy_cmeans(mixture()) == pytest.approx([0.004, 0.05], rel=0.03)


def test_fuzzy_cmeans_reaches_the_minimum_that_a_general_optimiser_finds():
    values = np.random.default_rng(1).gamma(2, 1, 400)

    def objective(centres):
        return np.sum(1 / np.sum((values - centres[:, None]) ** -2.0, axis=0))

    best = minimize(objective, [1.0, 4.0], method="Nelder-Mead").x
    assert fuzzy_cmeans(values) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("sd", [0.01, 5.0])
def test_gaussian_entropy_agrees_with_scipy(sd):
    values = np.linspace(-1, 1, 41)
    assert gaussian_entropy(values, 0.1, sd) == pytest.approx(entr(norm.pdf(values, 0.1, sd)))


def test_each_entropy_is_low_in_its_own_class_as_the_paper_describes():
    qrs, non_qrs, combined = slope_entropies(mixture())
    gentle, steep = slice(900), slice(900, None)
    assert np.median(qrs[steep]) < 0.4 < 0.9 < np.median(qrs[gentle])
    assert np.median(non_qrs[gentle]) < 0.4 < 0.9 < np.median(non_qrs[steep])
    assert combined[steep].max() < 0.01 < 0.6 < np.median(combined[gentle])


def test_a_larger_unit_turns_the_entropies_over():
    qrs = slope_entropies(1000 * mixture()).qrs
    assert np.median(qrs[:900]) < 0.1 < 0.6 < np.median(qrs[900:])


def test_missing_and_constant_slopes_are_tolerated():
    slope = np.r_[mixture(), np.nan]
    assert np.isnan(slope_entropies(slope).combined).tolist() == np.isnan(slope).tolist()
    assert not np.any(slope_entropies(np.ones(50)))
