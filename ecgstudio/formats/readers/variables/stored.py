"""An array that is in memory, or stays in its file until a part of it is wanted."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgstudio.formats.readers.common import assembly

Index: TypeAlias = tuple[int | slice, ...]


@dataclass(frozen=True)
class StoredArray:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], NDArray[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Variable: TypeAlias = NDArray[Any] | StoredArray
# By their paths, as in `ECG.data`.
Variables: TypeAlias = dict[str, Variable]


def part_of(variable: Variable, index: Index | None = None) -> NDArray[Any]:
    """Read a part of an array, or all of it, without its axes of length 1."""
    index = index or (slice(None),) * len(variable.shape)
    pairs = zip(index, variable.shape, strict=True)
    lengths = (len(range(size)[one]) for one, size in pairs if isinstance(one, slice))
    assembly.check_fits_memory(math.prod(lengths))
    part = variable.read(index) if isinstance(variable, StoredArray) else variable[index]
    return np.asarray(part).squeeze()


def long_axes(variable: Variable) -> list[int]:
    return [axis for axis, length in enumerate(variable.shape) if length > 1]


def steps_of(name: str) -> tuple[str, ...]:
    return tuple(re.split(r"[./]", name))
