import numpy as np
import pytest

from ecgstudio.core.csvm import fit_csvm
from ecgstudio.core.kernels import Kernel


def test_the_margin_of_separable_points_is_the_closed_form():
    x, y = np.array([[-3.0], [1.0], [3.0], [8.0]]), np.array([-1, -1, 1, 1])
    machine = fit_csvm(x, y, Kernel("linear"), 100.0)
    assert machine.support.ravel().tolist() == [1, 3]
    assert machine.predict(x) == pytest.approx(x.ravel() - 2, abs=1e-3)


@pytest.mark.parametrize("name", ["rbf", "polynomial"])
def test_the_solution_meets_the_kkt_conditions_under_our_kernel(name):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2))
    y = np.sign(np.hypot(*x.T) - rng.normal(1.2, 0.2, 200))
    machine = fit_csvm(x, y, Kernel(name, 0.7), 5.0)
    margins = np.sign(machine.coefficients) * machine.predict(machine.support)
    at_bound = np.isclose(np.abs(machine.coefficients), 5.0)
    assert 0 < at_bound.sum() < len(at_bound)
    assert margins[~at_bound] == pytest.approx(1, abs=0.01)
    assert margins[at_bound].max() < 1.01
