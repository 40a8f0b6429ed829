"""A markup: the marks of one layer over some stretch of a record."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecgstudio.ecg.arrays import Bools
from ecgstudio.ecg.decisions import Decision, Topic, clipped_decisions, decided
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.grouping import separate
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference, intersection, union
from ecgstudio.ecg.waves import UNMARKED, Delineation, Kind, Wave, in_time_order

LeadSpans = tuple[tuple[Span, ...], ...]


@dataclass(frozen=True)
class Markup:
    """Waves in time order, and for each lead the spans that are labelled or unreadable.

    A span is labelled when a reader approved it or an imported reference covers it. A
    reader's blocks keep the `findings` that were shown with the marks that they started from.
    """

    waves: tuple[Wave, ...]
    labelled: LeadSpans
    unreadable: LeadSpans
    findings: Findings = field(default_factory=Findings)
    decisions: tuple[Decision, ...] = ()

    @classmethod
    def of(cls, waves: Iterable[Wave], n_leads: int) -> "Markup":
        return cls(in_time_order(waves), ((),) * n_leads, ((),) * n_leads)

    @classmethod
    def from_detection(cls, found: Delineation) -> "Markup":
        return replace(cls.of(found.waves, len(found.leads)), findings=found.findings)

    @classmethod
    def from_labels(cls, labels: Labels) -> "Markup":
        unreadable = ((),) * len(labels.spans)
        return cls(labels.delineation.waves, labels.spans, unreadable, decisions=labels.decisions)

    @classmethod
    def joined(cls, markups: Sequence["Markup"], n_leads: int) -> "Markup":
        """Join the markups of neighbouring blocks. A wave that crosses a seam is in both."""
        if len(markups) <= 1:
            return markups[0] if markups else cls.of((), n_leads)
        waves = {(wave.kind, wave.extent): wave for markup in markups for wave in markup.waves}
        return cls(
            in_time_order(waves.values()),
            _united(markup.labelled for markup in markups),
            _united(markup.unreadable for markup in markups),
            Findings.joined([markup.findings for markup in markups]),
            tuple(sorted({one for markup in markups for one in markup.decisions})),
        )

    @property
    def covered(self) -> tuple[Span, ...]:
        """What is labelled in any lead."""
        return union(span for spans in self.labelled for span in spans)

    def of_kind(self, kind: Kind) -> list[Wave]:
        return [wave for wave in self.waves if wave.kind is kind]

    def within(self, span: Span) -> "Markup":
        """Return the waves that touch a span, and the spans cut to it."""
        return Markup(
            tuple(wave for wave in self.waves if wave.extent.overlaps(span)),
            tuple(intersection(spans, [span]) for spans in self.labelled),
            tuple(intersection(spans, [span]) for spans in self.unreadable),
            self.findings.within(span),
            clipped_decisions(self.decisions, span),
        )

    def over(
        self, lower: "Markup", hidden: Sequence[Span], kinds: Iterable[Kind] = Kind
    ) -> "Markup":
        """Lay this markup on another, whose waves of `kinds` it hides inside the `hidden` spans.

        A lower wave that would overlap one of ours of its kind is hidden too.
        """
        if not (self.waves or hidden):
            return replace(self, waves=lower.waves)
        shown: list[Wave] = []
        for kind in Kind:
            below = lower.of_kind(kind)
            extents = [wave.extent for wave in below]
            drop = _touching(extents, [wave.extent for wave in self.of_kind(kind)])
            if kind in kinds:
                drop |= _touching([Span(w.overall.peak, w.overall.peak + 1) for w in below], hidden)
            shown += [wave for wave, dropped in zip(below, drop, strict=True) if not dropped]
        return replace(self, waves=in_time_order([*self.waves, *shown]))

    def completed_by(self, detected: "Markup") -> "Markup":
        """Give each wave the detected marks in the leads where this markup labels nothing."""
        waves = []
        for kind in Kind:
            candidates = detected.of_kind(kind)
            waves += separate([self._completed(wave, candidates) for wave in self.of_kind(kind)])
        return replace(self, waves=in_time_order(waves))

    def _completed(self, wave: Wave, candidates: Sequence[Wave]) -> Wave:
        if all(wave.marks) or not (
            twin := next((w for w in candidates if w.extent.overlaps(wave.extent)), None)
        ):
            return wave
        marks = (
            own or (None if any(span.holds(wave.overall.peak) for span in spans) else found)
            for own, found, spans in zip(wave.marks, twin.marks, self.labelled, strict=True)
        )
        return Wave(wave.kind, tuple(marks))

    def labels(self, recording: Recording, kinds: frozenset[Kind] = frozenset(Kind)) -> Labels:
        """Return what may train a model: the marks that peak in labelled, readable spans."""
        spans = tuple(map(difference, self.labelled, self.unreadable))
        by_lead = []
        for lead, valid in enumerate(spans):
            marks = [wave.marks[lead] for wave in self.waves]
            peaks = [Span(mark.peak, mark.peak + 1) if mark else Span(-2, -1) for mark in marks]
            by_lead.append(
                [m if ok else None for m, ok in zip(marks, _touching(peaks, valid), strict=True)]
            )
        waves = tuple(
            self._as_label(Wave(wave.kind, marks))
            for wave, marks in zip(self.waves, zip(*by_lead, strict=True), strict=True)
            if any(marks)
        )
        decisions = tuple(
            one for span in self.covered for one in clipped_decisions(self.decisions, span)
        )
        return Labels(Delineation(recording.leads, recording.fs_hz, waves), spans, kinds, decisions)

    def _as_label(self, wave: Wave) -> Wave:
        """Where the reader found the QT unmeasurable, nobody stands behind the T wave's end."""
        if wave.kind is Kind.T and decided(self.decisions, Topic.QT_UNMEASURABLE, wave.extent):
            return Wave(
                wave.kind, tuple(m and m._replace(offset_origin=UNMARKED) for m in wave.marks)
            )
        return wave


def _united(all_spans: Iterable[LeadSpans]) -> LeadSpans:
    by_lead = zip(*all_spans, strict=True)
    return tuple(union(span for spans in lead for span in spans) for lead in by_lead)


def _touching(spans: Sequence[Span], others: Sequence[Span]) -> Bools:
    """For each span, whether it overlaps one of `others`, which are sorted and disjoint."""
    own, sorted_others = (np.array(group, np.int64).reshape(-1, 2) for group in (spans, others))
    started = np.searchsorted(sorted_others[:, 0], own[:, 1], "left")
    ended = np.searchsorted(sorted_others[:, 1], own[:, 0], "right")
    return np.asarray(started > ended)
