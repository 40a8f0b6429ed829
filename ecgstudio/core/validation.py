"""Cross-validation by record: rows of one record never fall on both sides."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ecgstudio.core.kernels import KernelMachine
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.arrays import Bools, Floats, Ints


def folds_by_group(groups: Sequence[Hashable], n_folds: int) -> Ints:
    """Deal the groups into folds in order of first appearance, and return each row's fold."""
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    return np.array([numbers[group] % n_folds for group in groups], np.int64)


def cross_predict(
    fit: Callable[[Bools, Progress], KernelMachine],
    x: Floats,
    groups: Sequence[Hashable],
    n_folds: int,
    progress: Progress = SILENT,
) -> Floats:
    """Predict each row with a machine that `fit(rows, progress)` made without its group."""
    folds = folds_by_group(groups, n_folds)
    count = int(folds.max()) + 1
    if count < 2:
        raise ValueError("cross-validation needs at least two records")
    predictions = [
        fit(folds != fold, progress.part(fold / count, (fold + 1) / count)).predict(
            x[folds == fold]
        )
        for fold in range(count)
    ]
    in_row_order: Floats = np.concatenate(predictions)[np.argsort(np.argsort(folds, stable=True))]
    return in_row_order
