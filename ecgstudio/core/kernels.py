"""Kernel functions, and the kernel expansion that every SVM here predicts with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ecgstudio.ecg.arrays import Floats

CHUNK_ROWS = 2048
# A block of kernel values this size stays in the processor's cache.
_CACHED_VALUES = 2**17


@dataclass(frozen=True)
class Kernel:
    """exp(−‖a − b‖² / 2σ²), a·b, or (a·b / σ² + 1) ** degree, in the precision of its inputs."""

    name: Literal["rbf", "linear", "polynomial"] = "rbf"
    sigma2: float = 1.0
    degree: int = 2

    def __call__(self, a: Floats, b: Floats) -> Floats:
        return self.against(b)(a)

    def against(self, b: Floats) -> Callable[[Floats], Floats]:
        """Return the kernel as a function of its first argument, for use on many chunks."""
        if self.name == "linear":
            return lambda a: a @ b.T
        if self.name == "polynomial":
            return lambda a: (a @ b.T / self.sigma2 + 1) ** self.degree
        # Two more columns carry the squared lengths, so one product gives the whole exponent.
        right = np.vstack([b.T, np.ones_like(b[:, 0]), _half_squares(b)]) / float(self.sigma2)
        return partial(_rbf, right)


def _rbf(right: Floats, a: Floats) -> Floats:
    left = np.ones((len(a), len(right)), a.dtype)
    left[:, :-2], left[:, -2] = a, _half_squares(a)
    gram: Floats = left @ right
    np.exp(gram, out=gram)
    return gram


def _half_squares(rows: Floats) -> Floats:
    halves: Floats = -0.5 * np.einsum("ij,ij->i", rows, rows)
    return halves


@dataclass(frozen=True, eq=False)
class KernelMachine:
    """f(x) = K(x, support) · coefficients + bias, with one column for each target."""

    kernel: Kernel
    support: Floats
    coefficients: Floats
    bias: Floats

    @cached_property
    def _against_support(self) -> Callable[[Floats], Floats]:
        return self.kernel.against(self.support)

    def predict(self, x: Floats) -> Floats:
        x = np.asarray(x, self.support.dtype)
        scores = np.empty((len(x), *self.coefficients.shape[1:]), self.coefficients.dtype)
        kernel = self._against_support
        step = max(_CACHED_VALUES // max(len(self.support), 1), 64)
        for start in range(0, len(x), step):
            scores[start : start + step] = kernel(x[start : start + step]) @ self.coefficients
        scores += self.bias
        return scores
