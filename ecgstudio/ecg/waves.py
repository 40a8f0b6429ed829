"""P, QRS and T waves, lead by lead, and the rule that gives their global boundaries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.spans import Span

GLOBAL = "global"
# With fewer leads than this, no lead can be outvoted.
_LEADS_TO_OUTVOTE_ONE = 4
# A wave whose global confidence is below this is shown as uncertain.
UNCERTAIN_BELOW = 0.6


class Kind(StrEnum):
    P = "P"
    QRS = "QRS"
    T = "T"


class Edge(StrEnum):
    ONSET = "onset"
    OFFSET = "offset"


class Source(StrEnum):
    MODEL = "model"
    FILE = "file"
    READER = "reader"
    PROPAGATED = "propagated"
    # The file gave the wave but not this boundary: its sample is a placeholder, never a label.
    UNMARKED = "unmarked"


class Origin(NamedTuple):
    """Where a boundary came from. `name` is the model's id, the file's layer or the reader."""

    source: Source
    name: str = ""


UNMARKED = Origin(Source.UNMARKED)


class Mark(NamedTuple):
    """One wave in one lead, in samples: onset <= peak <= offset, all three inside the wave."""

    onset: int
    peak: int
    offset: int
    confidence: float
    onset_origin: Origin
    offset_origin: Origin

    def at(self, edge: Edge) -> int:
        return self.onset if edge is Edge.ONSET else self.offset

    def origin(self, edge: Edge) -> Origin:
        return self.onset_origin if edge is Edge.ONSET else self.offset_origin

    def known(self, edge: Edge) -> int | None:
        """Return the boundary, or None if nobody marked it."""
        return None if self.origin(edge).source is Source.UNMARKED else self.at(edge)

    def shifted(self, samples: int) -> "Mark":
        return Mark(self.onset + samples, self.peak + samples, self.offset + samples, *self[3:])


@dataclass(frozen=True)
class Wave:
    """One P, QRS or T. `marks` has an entry for each lead of the record: None where absent."""

    kind: Kind
    marks: tuple[Mark | None, ...]

    @cached_property
    def present(self) -> tuple[Mark, ...]:
        return tuple(filter(None, self.marks))

    @cached_property
    def overall(self) -> Mark:
        """The global mark: second-earliest onset, median peak, second-latest offset.

        Passing over the most extreme lead resists one outlier. With fewer than four marked
        leads the earliest onset and the latest offset stand.
        """
        first, last = self._outer(Edge.ONSET), self._outer(Edge.OFFSET)
        peak = sorted(mark.peak for mark in self.present)[len(self.present) // 2]
        confidence = sum(mark.confidence for mark in self.present) / len(self.present)
        onset, offset = min(first.onset, peak), max(last.offset, peak)
        return Mark(onset, peak, offset, confidence, first.onset_origin, last.offset_origin)

    @cached_property
    def extent(self) -> Span:
        """Every sample that the wave covers in any lead."""
        onsets, _, offsets, *_ = zip(*self.present, strict=True)
        return Span(min(onsets), max(offsets) + 1)

    def mark(self, lead: int | None) -> Mark | None:
        """Return the mark in the lead with this index, or the global mark for None."""
        return self.overall if lead is None else self.marks[lead]

    def shifted(self, samples: int) -> "Wave":
        return Wave(self.kind, tuple(mark and mark.shifted(samples) for mark in self.marks))

    def _outer(self, edge: Edge) -> Mark:
        origin, unmarked = attrgetter(f"{edge}_origin"), Source.UNMARKED
        marks = [mark for mark in self.present if origin(mark).source is not unmarked]
        ranked = sorted(marks or self.present, key=attrgetter(edge), reverse=edge is Edge.OFFSET)
        return ranked[len(ranked) >= _LEADS_TO_OUTVOTE_ONE]


def is_uncertain(wave: Wave) -> bool:
    """Whether the model doubted a wave and no person has touched it."""
    return wave.overall.confidence < UNCERTAIN_BELOW and all(
        mark.origin(edge).source is Source.MODEL for mark in wave.present for edge in Edge
    )


def in_time_order(waves: Iterable[Wave]) -> tuple[Wave, ...]:
    return tuple(sorted(waves, key=lambda wave: (wave.extent, wave.kind)))


@dataclass(frozen=True)
class Delineation:
    """The waves of a record, in time order.

    Each wave is present in at least one lead, and the extents of two waves of the same kind never
    overlap.
    """

    leads: tuple[str, ...]
    fs_hz: float
    waves: tuple[Wave, ...] = ()
    findings: Findings = field(default_factory=Findings)

    def __post_init__(self) -> None:
        object.__setattr__(self, "waves", in_time_order(self.waves))

    @property
    def notes(self) -> tuple[str, ...]:
        """Why waves are missing, and where, as in a flat stretch."""
        return self.findings.notes(self.fs_hz)

    def of_kind(self, kind: Kind | str) -> list[Wave]:
        return [wave for wave in self.waves if wave.kind == kind]

    def marks(self, kind: Kind | str, lead: str = GLOBAL) -> list[Mark]:
        """Return the marks of one kind of wave in a named lead, or the global ones."""
        if lead not in (GLOBAL, *self.leads) or kind not in tuple(Kind):
            raise EcgStudioError(
                f"Ask for P, QRS or T, in {', '.join(self.leads)} or {GLOBAL}; "
                f"not {kind} in {lead}."
            )
        index = None if lead == GLOBAL else self.leads.index(lead)
        return [mark for wave in self.of_kind(kind) if (mark := wave.mark(index))]

    def rows(self) -> Iterator[tuple[str, Kind, Mark]]:
        """Yield (lead, kind, mark) for every wave: the global mark, then each lead's."""
        for wave in self.waves:
            yield GLOBAL, wave.kind, wave.overall
            for lead, mark in zip(self.leads, wave.marks, strict=True):
                if mark:
                    yield lead, wave.kind, mark

    def excerpt(self, span: Span) -> "Delineation":
        """Return the waves that lie wholly in `span`, counted from its start."""
        inside = (
            wave.shifted(-span.start)
            for wave in self.waves
            if span.start <= wave.extent.start and wave.extent.stop <= span.stop
        )
        findings = self.findings.within(span).shifted(-span.start)
        return replace(self, waves=tuple(inside), findings=findings)
