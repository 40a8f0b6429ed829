"""Train one step's support vector machine, and keep it in a model's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.core.csvm import fit_csvm
from ecgstudio.core.kernels import Kernel, KernelMachine
from ecgstudio.core.lssvm import fit_exact, fit_fuzzy
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.published.recipes import Step

# Features lie between 0 and 1, so a byte holds each. They are rounded before training, which
# makes the stored machine exactly the one that was solved.
_LEVELS = 255
_LEAST_SD = 0.02


@dataclass(frozen=True, eq=False)
class Classifier:
    step: Step
    support_levels: NDArray[np.uint8]
    coefficients: Floats
    bias: Floats
    centre: Floats
    scale: Floats

    def scores(self, x: Floats) -> Floats:
        """Return about 1 inside a wave and about −1 outside."""
        support = (self.support_levels / np.float32(_LEVELS) - self.centre) / self.scale
        machine = KernelMachine(_kernel(self.step), support, self.coefficients, self.bias)
        return machine.predict((x - self.centre) / self.scale)

    def as_arrays(self) -> dict[str, NDArray[Any]]:
        return {f"{self.step.kind}.{name}": getattr(self, name) for name in _ARRAYS}

    @classmethod
    def from_arrays(cls, step: Step, arrays: Mapping[str, NDArray[Any]]) -> "Classifier":
        return cls(step, *(arrays[f"{step.kind}.{name}"] for name in _ARRAYS))


_ARRAYS = ("support_levels", "coefficients", "bias", "centre", "scale")


def fit_classifier(step: Step, x: Floats, y: Floats, progress: Progress = SILENT) -> Classifier:
    """Fit the step's machine to rows of features from 0 to 1. `y` must hold both +1 and −1."""
    x = np.rint(x.astype(np.float64) * _LEVELS) / _LEVELS
    centre = x.mean(axis=0)
    scale = np.maximum(x.std(axis=0), _LEAST_SD) if step.standardise else np.ones(x.shape[1])
    x, kernel = (x - centre) / scale, _kernel(step)

    def solve(weights: Floats | None, part: Progress) -> KernelMachine:
        return fit_exact(x, y, kernel, step.gamma, weights, part)

    if step.machine == "csvm":
        machine = fit_csvm(x, y, kernel, step.gamma, progress)
    elif step.machine == "fuzzy":
        machine = fit_fuzzy(solve, x, y, progress)
    else:
        machine = solve(None, progress)
    levels = np.rint((machine.support * scale + centre) * _LEVELS).astype(np.uint8)
    numbers = (machine.coefficients, machine.bias, centre, scale)
    return Classifier(step, levels, *(np.array(part, np.float32, ndmin=1) for part in numbers))


def _kernel(step: Step) -> Kernel:
    return Kernel(step.kernel, step.sigma2)
