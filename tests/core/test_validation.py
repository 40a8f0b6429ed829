import numpy as np
import pytest

from ecgstudio.core.kernels import Kernel, KernelMachine
from ecgstudio.core.validation import cross_predict, folds_by_group


def test_a_group_stays_in_one_fold():
    assert folds_by_group(list("abacdbe"), 3).tolist() == [0, 1, 0, 2, 0, 1, 1]


def test_each_row_is_predicted_without_its_group():
    x = np.array([[1.0], [10.0], [2.0], [100.0]])

    def sum_of_rows(rows, _progress):
        return KernelMachine(Kernel("linear"), x[:1], np.zeros(1), x[rows].sum())

    assert cross_predict(sum_of_rows, x, list("abac"), 3).tolist() == [110, 103, 110, 13]
    with pytest.raises(ValueError, match="two records"):
        cross_predict(sum_of_rows, x, list("aaaa"), 3)
