"""Stretches of samples, and set operations on them."""

from collections.abc import Iterable
from typing import NamedTuple


class Span(NamedTuple):
    """The samples from `start` up to, but not including, `stop`."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start

    def holds(self, sample: float) -> bool:
        return self.start <= sample < self.stop

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.stop and other.start < self.stop

    def shifted(self, samples: int) -> "Span":
        return Span(self.start + samples, self.stop + samples)

    def clipped(self, limits: "Span") -> "Span":
        return Span(max(self.start, limits.start), min(self.stop, limits.stop))


def union(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Return the same samples as sorted spans that neither touch nor overlap."""
    merged: list[Span] = []
    for span in sorted(span for span in spans if span.length > 0):
        if merged and span.start <= merged[-1].stop:
            merged[-1] = Span(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return tuple(merged)


def intersection(first: Iterable[Span], second: Iterable[Span]) -> tuple[Span, ...]:
    others = union(second)
    return union(a.clipped(b) for a in first for b in others)


def difference(spans: Iterable[Span], removed: Iterable[Span]) -> tuple[Span, ...]:
    holes = union(removed)
    kept = []
    for span in union(spans):
        start = span.start
        for hole in holes:
            if hole.overlaps(span):
                kept.append(Span(start, hole.start))
                start = hole.stop
        kept.append(Span(start, span.stop))
    return union(kept)
