"""Progress reports and cancellation for long computations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

Item = TypeVar("Item")


class Cancelled(Exception):
    """The user stopped the work."""


@dataclass(frozen=True)
class Progress:
    """Passes (fraction done, label) to `report`, and raises `Cancelled` once `cancelled()` is true.

    Long work calls `update` several times a second, which is what makes Cancel prompt.
    """

    report: Callable[[float, str], None] | None = None
    cancelled: Callable[[], bool] | None = None
    label: str = ""
    start: float = 0.0
    stop: float = 1.0

    def check(self) -> None:
        if self.cancelled and self.cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        self.check()
        if self.report:
            self.report(self._overall(fraction), self.label)

    def part(self, start: float, stop: float, label: str = "") -> "Progress":
        """Return the progress of a step that takes this share of the work."""
        return replace(
            self, start=self._overall(start), stop=self._overall(stop), label=label or self.label
        )

    def each(self, items: Sequence[Item]) -> Iterator[Item]:
        for done, item in enumerate(items):
            self.update(done / len(items))
            yield item
        self.update(1.0)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


SILENT = Progress()
