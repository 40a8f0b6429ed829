"""A sequence whose items are built when they are asked for, so that memory stays flat."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

Item = TypeVar("Item")


class Lazy(Sequence[Item]):
    def __init__(self, build: Callable[[Any], Item], keys: Sequence[Any]) -> None:
        self._build = build
        self._keys = keys

    def __len__(self) -> int:
        return len(self._keys)

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> "Lazy[Item]": ...

    def __getitem__(self, index: int | slice) -> "Item | Lazy[Item]":
        if isinstance(index, slice):
            return Lazy(self._build, self._keys[index])
        return self._build(self._keys[index])
