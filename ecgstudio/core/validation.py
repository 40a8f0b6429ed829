"""Cross-validation by record: rows of one record never fall on both sides."""

from collections.abc import Hashable, Sequence

import numpy as np

from ecgstudio.ecg.arrays import Ints


def folds_by_group(groups: Sequence[Hashable], n_folds: int) -> Ints:
    """Return each row's fold. Groups take the folds in turn, in order of first appearance."""
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    return np.array([numbers[group] % n_folds for group in groups], np.int64)
