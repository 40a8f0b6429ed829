"""What a reader has picked, and stepping from it by keyboard."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Wave


@dataclass(frozen=True)
class Selection:
    """A wave or one of its boundaries, or else a stretch of time; in one lead, or all for None.

    A wave is named by its kind and a sample that it covers, which outlasts a restart.
    """

    lead: int | None = None
    kind: Kind | None = None
    sample: int = 0
    edge: Edge | None = None
    span: Span | None = None

    @classmethod
    def of(cls, wave: Wave, edge: Edge | None = None, lead: int | None = None) -> "Selection":
        return cls(lead, wave.kind, wave.overall.peak, edge)

    @classmethod
    def at(cls, sample: int, lead: int | None = None) -> "Selection":
        """A single moment: the keyboard's cursor."""
        return cls(lead, None, sample, None, Span(sample, sample + 1))

    def wave_in(self, waves: Sequence[Wave]) -> Wave | None:
        picked = (w for w in waves if w.kind is self.kind and w.extent.holds(self.sample))
        return next(picked, None)

    def position(self, waves: Sequence[Wave]) -> int | None:
        """The sample to bring into view."""
        if wave := self.wave_in(waves):
            mark = wave.mark(self.lead) or wave.overall
            return mark.at(self.edge) if self.edge else mark.peak
        return self.sample or (self.span.start if self.span else None)

    def to_json(self) -> str:
        return json.dumps([self.lead, self.kind, self.sample, self.edge, self.span])

    @classmethod
    def from_json(cls, text: str) -> "Selection":
        """A damaged selection is only a lost convenience, so it reads as none."""
        try:
            lead, kind, sample, edge, span = json.loads(text)
            return cls(lead, kind and Kind(kind), sample, edge and Edge(edge), span and Span(*span))
        except (TypeError, ValueError):
            return cls()


def boundary_name(kind: Kind, edge: Edge | None) -> str:
    """Name a boundary, or a whole wave, as a clinician does."""
    if edge is None:
        return "QRS complex" if kind is Kind.QRS else f"{kind} wave"
    return f"{kind} {'onset' if edge is Edge.ONSET else 'end'}"


def step_boundary(selection: Selection, waves: Sequence[Wave], step: int, start: int) -> Selection:
    """Go to the next or previous boundary; with nothing picked, to the first from `start`."""
    stops = sorted(
        (mark.at(edge), index, edge is Edge.OFFSET)
        for index, wave in enumerate(waves)
        if (mark := wave.mark(selection.lead))
        for edge in Edge
    )
    position = selection.position(waves)
    here = (start if position is None else position, -1, False)
    if (wave := selection.wave_in(waves)) and selection.edge:
        here = (here[0], waves.index(wave), selection.edge is Edge.OFFSET)
    if step > 0 or position is None:
        found = next((stop for stop in stops if stop > here), None)
    else:
        found = next((stop for stop in reversed(stops) if stop < here), None)
    if found is None:
        return selection
    return Selection.of(waves[found[1]], Edge.OFFSET if found[2] else Edge.ONSET, selection.lead)


def step_beat(selection: Selection, waves: Sequence[Wave], step: int, start: int) -> Selection:
    """Go to the same boundary of the next or previous beat; with nothing picked, to a QRS."""
    wave = selection.wave_in(waves)
    alike = [other for other in waves if other.kind is (wave.kind if wave else Kind.QRS)]
    if wave:
        found = alike[min(max(alike.index(wave) + step, 0), len(alike) - 1)]
        return replace(selection, sample=found.overall.peak)
    later = (other for other in alike if other.overall.peak >= (selection.position(waves) or start))
    return Selection.of(first, None, selection.lead) if (first := next(later, None)) else selection
