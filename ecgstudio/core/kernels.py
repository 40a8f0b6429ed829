"""Kernel functions, and the kernel expansion that every SVM here predicts with."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecgstudio.ecg.arrays import Floats

CHUNK_ROWS = 2048


@dataclass(frozen=True)
class Kernel:
    """exp(−‖a − b‖² / 2σ²), a·b, or (a·b / σ² + 1) ** degree, in the precision of its inputs."""

    name: Literal["rbf", "linear", "polynomial"] = "rbf"
    sigma2: float = 1.0
    degree: int = 2

    def __call__(self, a: Floats, b: Floats) -> Floats:
        gram: Floats = a @ b.T
        if self.name == "linear":
            return gram
        if self.name == "polynomial":
            return (gram / self.sigma2 + 1) ** self.degree
        gram -= 0.5 * np.einsum("ij,ij->i", a, a)[:, None]
        gram -= 0.5 * np.einsum("ij,ij->i", b, b)
        gram /= self.sigma2
        np.exp(gram, out=gram)
        return gram


@dataclass(frozen=True, eq=False)
class KernelMachine:
    """f(x) = K(x, support) · coefficients + bias, with one column for each target."""

    kernel: Kernel
    support: Floats
    coefficients: Floats
    bias: Floats

    def predict(self, x: Floats) -> Floats:
        x = np.asarray(x, self.support.dtype)
        scores = np.empty((len(x), *self.coefficients.shape[1:]), self.coefficients.dtype)
        for start in range(0, len(x), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            scores[rows] = self.kernel(x[rows], self.support) @ self.coefficients + self.bias
        return scores
