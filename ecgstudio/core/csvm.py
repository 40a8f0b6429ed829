"""Vapnik's soft-margin support vector classifier, solved by scikit-learn's LIBSVM."""

from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from ecgstudio.core.kernels import Kernel, KernelMachine
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.arrays import Floats

_POLL_S = 0.1


def fit_csvm(
    x: Floats, y: Floats, kernel: Kernel, cost: float, progress: Progress = SILENT
) -> KernelMachine:
    """Fit ±1 labels, with each unit of slack costing `cost`. Only support vectors are kept."""
    from sklearn.svm import SVC

    solver = SVC(
        C=cost,
        kernel="poly" if kernel.name == "polynomial" else kernel.name,
        gamma=(0.5 if kernel.name == "rbf" else 1.0) / kernel.sigma2,
        degree=kernel.degree,
        coef0=1.0,
    )
    # LIBSVM cannot be interrupted, but it releases the GIL. On Cancel it is left to finish its
    # few seconds alone, and its result is dropped.
    pool = ThreadPoolExecutor(1, "libsvm")
    solving = pool.submit(solver.fit, np.asarray(x, np.float64), y)
    pool.shutdown(wait=False)
    while wait([solving], _POLL_S).not_done:
        progress.update(0.0)
    solving.result()
    progress.update(1.0)
    coefficients, bias = solver.dual_coef_[0], solver.intercept_[0]
    return KernelMachine(kernel, solver.support_vectors_, coefficients, bias)
