"""The corrections that a reader can make. None of them can break a delineation's invariants."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.markup import LeadSpans, Markup
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.ecg.spans import Span, difference, union
from ecgstudio.ecg.waves import Edge, Kind, Mark, Origin, Source, Wave, in_time_order

LONGEST_WAVE_S = 2.0
# Complexes that are farther apart than this are two beats, not the halves of one.
_WIDEST_GAP_IN_A_QRS_S = 0.12


class Refused(EcgStudioError):
    """A correction cannot be made. The message says why."""


class Correction:
    """One gesture's changes to a markup. `bounds` is the stretch that the markup describes."""

    def __init__(self, markup: Markup, recording: Recording, bounds: Span, reader: str) -> None:
        self.markup = markup
        self.recording = recording
        self.bounds = bounds
        self.origin = Origin(Source.READER, reader)
        self._longest = max(round(LONGEST_WAVE_S * recording.fs_hz), 2)

    def move(self, wave: Wave, edge: Edge, lead: int | None, sample: int) -> Wave:
        """Move a boundary in one lead, or the global one with every lead, as far as it can go."""
        anchor = wave.mark(lead)
        if anchor is None:
            raise Refused("The wave is marked absent in this lead.")
        shift = sample - anchor.at(edge)
        targets = {
            index: sample if mark.known(edge) is None else mark.at(edge) + shift
            for index, mark in enumerate(wave.marks)
            if mark and lead in (None, index)
        }
        return self.place(wave, edge, targets, self.origin)

    def place(self, wave: Wave, edge: Edge, targets: dict[int, int], origin: Origin) -> Wave:
        """Put a boundary at a sample in each given lead, stopping at whatever is in the way."""
        own_room, marks = self._room(wave), list(wave.marks)
        complexes = [] if wave.kind is Kind.QRS else self.markup.of_kind(Kind.QRS)
        for lead, sample in targets.items():
            if (mark := marks[lead]) is None:
                continue
            room = _between_complexes(own_room, wave.kind, mark, lead, complexes)
            if edge is Edge.ONSET:
                onset = max(min(sample, mark.offset - 1), room.start)
                mark = mark._replace(onset=onset, onset_origin=origin)
            else:
                offset = min(max(sample, mark.onset + 1), room.stop - 1)
                mark = mark._replace(offset=offset, offset_origin=origin)
            marks[lead] = self._with_peak_inside(mark._replace(confidence=1.0), lead)
        return self._swap(wave, Wave(wave.kind, tuple(marks)))

    def add(self, kind: Kind, span: Span, lead: int | None = None) -> Wave:
        """Add a wave in every lead, or in `lead` alone where the others already have it."""
        overlapped = self.overlapping(kind, span)
        if lead is not None and len(overlapped) == 1 and overlapped[0].marks[lead] is None:
            return self.set_mark(overlapped[0], lead, self._drawn(span, lead))
        span = Span(max(span.start, self.bounds.start), min(span.stop, self.bounds.stop))
        if span.length < 2:
            raise Refused("Select a longer stretch for the wave.")
        marks = tuple(self._drawn(span, index) for index in range(len(self.recording.leads)))
        return self.insert(Wave(kind, marks))

    def insert(self, wave: Wave) -> Wave:
        if wave.extent.start < self.bounds.start or wave.extent.stop > self.bounds.stop:
            raise Refused("The wave would run past the end of the record.")
        if wave.extent.length > self._longest:
            raise Refused(f"A wave cannot last longer than {LONGEST_WAVE_S:g} seconds.")
        if self.overlapping(wave.kind, wave.extent):
            raise Refused(f"There is already a {boundary_name(wave.kind, None)} here.")
        if self._swallowed_by(wave):
            raise Refused(f"A {wave.kind} wave cannot cover a QRS complex.")
        self.markup = replace(self.markup, waves=in_time_order([*self.markup.waves, wave]))
        self._uncover(wave)
        return wave

    def delete(self, *waves: Wave) -> None:
        kept = tuple(wave for wave in self.markup.waves if wave not in waves)
        self.markup = replace(self.markup, waves=kept)

    def relabel(self, wave: Wave, kind: Kind) -> Wave:
        marks = tuple(mark and self._confirmed(mark) for mark in wave.marks)
        self.delete(wave)
        return self.insert(Wave(kind, marks))

    def split(self, wave: Wave, sample: int) -> tuple[Wave, Wave]:
        """Cut a wave in two, the second part starting at `sample`."""
        if not wave.overall.onset + 2 <= sample < wave.overall.offset:
            raise Refused("Put the cursor inside the wave to split it there.")
        parts = []
        for part in (Span(wave.extent.start, sample), Span(sample, wave.extent.stop)):
            marks = (mark and self._cut(mark, part, lead) for lead, mark in enumerate(wave.marks))
            parts.append(Wave(wave.kind, tuple(marks)))
        if not all(part.present for part in parts):
            raise Refused("Put the cursor inside the wave to split it there.")
        self.delete(wave)
        return self.insert(parts[0]), self.insert(parts[1])

    def next_of_kind(self, wave: Wave) -> Wave | None:
        later = (w for w in self.markup.of_kind(wave.kind) if w.extent.start >= wave.extent.stop)
        return next(later, None)

    def merge(self, wave: Wave) -> Wave:
        """Join a wave with the next one of its kind."""
        following = self.next_of_kind(wave)
        if following is None:
            raise Refused(f"There is no later {boundary_name(wave.kind, None)} to merge with.")
        between = Span(wave.overall.offset, following.overall.onset)
        if any(
            w.kind is not wave.kind and between.holds(w.overall.peak) for w in self.markup.waves
        ):
            raise Refused("Another wave lies between the two. Delete it first.")
        if wave.kind is Kind.QRS and between.length > _WIDEST_GAP_IN_A_QRS_S * self.recording.fs_hz:
            raise Refused("The next QRS complex is too far away to be part of this one.")
        marks = (
            a._replace(offset=b.offset, offset_origin=b.offset_origin) if a and b else a or b
            for a, b in zip(wave.marks, following.marks, strict=True)
        )
        self.delete(wave, following)
        return self.insert(Wave(wave.kind, tuple(marks)))

    def set_mark(self, wave: Wave, lead: int, mark: Mark | None) -> Wave:
        """Give a wave this mark in one lead, or with None make it absent there."""
        mark = mark and self._cut(mark, self._room(wave), lead)
        changed = Wave(wave.kind, (*wave.marks[:lead], mark, *wave.marks[lead + 1 :]))
        if not changed.present:
            raise Refused("This is the wave's only lead. Delete the wave instead.")
        return self._swap(wave, changed)

    def toggle_absent(self, wave: Wave, lead: int) -> Wave:
        whole = Span(wave.overall.onset, wave.overall.offset + 1)
        return self.set_mark(wave, lead, None if wave.marks[lead] else self._drawn(whole, lead))

    def peaking_in(self, span: Span, kind: Kind | None = None) -> list[Wave]:
        waves = self.markup.of_kind(kind) if kind else self.markup.waves
        return [wave for wave in waves if span.holds(wave.overall.peak)]

    def overlapping(self, kind: Kind, span: Span) -> list[Wave]:
        return [wave for wave in self.markup.of_kind(kind) if wave.extent.overlaps(span)]

    def take_from(self, other: Sequence[Wave], span: Span, kind: Kind | None = None) -> None:
        """Replace the waves that peak in a span by another layer's, as in reverting."""
        self.delete(*self.peaking_in(span, kind))
        taken = [w for w in other if kind in (None, w.kind) and span.holds(w.overall.peak)]
        for wave in taken:
            self.delete(*self.overlapping(wave.kind, wave.extent))
        # The other layer's waves stand among themselves as they are.
        for wave in taken:
            if self._swallowed_by(wave):
                raise Refused(f"That {wave.kind} wave would cover a QRS complex.")
            self._uncover(wave)
        self.markup = replace(self.markup, waves=in_time_order([*self.markup.waves, *taken]))

    def take_boundary(self, wave: Wave, other: Wave, edge: Edge, lead: int | None) -> Wave:
        """Give a wave another version's boundary, with its origin."""
        for index, mark in enumerate(other.marks):
            if mark and lead in (None, index):
                wave = self.place(wave, edge, {index: mark.at(edge)}, mark.origin(edge))
        return wave

    def is_unreadable(self, span: Span, lead: int | None) -> bool:
        by_lead = self.markup.unreadable if lead is None else [self.markup.unreadable[lead]]
        return not any(difference([span], spans) for spans in by_lead)

    def set_unreadable(self, span: Span, lead: int | None, unreadable: bool) -> None:
        changed = self._spans_with(self.markup.unreadable, span, lead, unreadable)
        self.markup = replace(self.markup, unreadable=changed)

    def set_approved(self, span: Span, approved: bool) -> None:
        changed = self._spans_with(self.markup.labelled, span, None, approved)
        self.markup = replace(self.markup, labelled=changed)

    def _spans_with(self, by_lead: LeadSpans, span: Span, lead: int | None, on: bool) -> LeadSpans:
        span = Span(max(span.start, self.bounds.start), min(span.stop, self.bounds.stop))
        return tuple(
            (union([*spans, span]) if on else difference(spans, [span]))
            if lead in (None, index)
            else spans
            for index, spans in enumerate(by_lead)
        )

    def _swap(self, old: Wave, new: Wave) -> Wave:
        if len(self._swallowed_by(new)) > len(self._swallowed_by(old)):
            raise Refused(f"A {new.kind} wave cannot cover a QRS complex.")
        waves = in_time_order(new if wave == old else wave for wave in self.markup.waves)
        self.markup = replace(self.markup, waves=waves)
        self._uncover(new)
        return new

    def _swallowed_by(self, wave: Wave) -> list[Wave]:
        return [qrs for qrs in self.overlapping(Kind.QRS, wave.extent) if swallows(wave, qrs)]

    def _uncover(self, qrs: Wave) -> None:
        """Cut back a P or T in which a QRS has been put, to its longer side of the QRS."""
        near = [wave for wave in self.markup.waves if wave.extent.overlaps(qrs.extent)]
        for wave in (wave for wave in near if swallows(wave, qrs)):
            before = Span(wave.extent.start, qrs.overall.onset)
            side = max(
                before, Span(qrs.overall.offset + 1, wave.extent.stop), key=attrgetter("length")
            )
            marks = tuple(m and self._cut(m, side, lead) for lead, m in enumerate(wave.marks))
            self.delete(wave)
            if any(marks):
                waves = in_time_order([*self.markup.waves, Wave(wave.kind, marks)])
                self.markup = replace(self.markup, waves=waves)

    def _room(self, wave: Wave) -> Span:
        """The samples that a wave may cover without meeting another of its kind."""
        own = wave.extent
        starts = [self.bounds.start, own.stop - self._longest]
        stops = [self.bounds.stop, own.start + self._longest]
        for other in self.markup.of_kind(wave.kind):
            if other.extent.stop <= own.start:
                starts.append(other.extent.stop)
            elif other.extent.start >= own.stop:
                stops.append(other.extent.start)
        return Span(min(max(starts), own.start), max(min(stops), own.stop))

    def _drawn(self, span: Span, lead: int) -> Mark:
        span = Span(max(span.start, 0), min(span.stop, self.recording.n_samples))
        mark = Mark(span.start, -1, span.stop - 1, 1.0, self.origin, self.origin)
        return self._with_peak_inside(mark, lead)

    def _confirmed(self, mark: Mark) -> Mark:
        first, last = (mark.origin(e) if mark.known(e) is None else self.origin for e in Edge)
        return mark._replace(confidence=1.0, onset_origin=first, offset_origin=last)

    def _cut(self, mark: Mark, span: Span, lead: int) -> Mark | None:
        if mark.onset < span.start:
            mark = mark._replace(onset=span.start, onset_origin=self.origin)
        if mark.offset >= span.stop:
            mark = mark._replace(offset=span.stop - 1, offset_origin=self.origin)
        return self._with_peak_inside(mark, lead) if mark.onset < mark.offset else None

    def _with_peak_inside(self, mark: Mark, lead: int) -> Mark:
        """A peak that fell outside goes to the point farthest from the line between the ends."""
        if mark.onset <= mark.peak <= mark.offset or mark.offset < mark.onset:
            return mark
        trace_mv = np.nan_to_num(self.recording.read(mark.onset, mark.offset + 1)[lead])
        chord_mv = np.linspace(trace_mv[0], trace_mv[-1], len(trace_mv))
        return mark._replace(peak=mark.onset + int(np.abs(trace_mv - chord_mv).argmax()))


def swallows(wave: Wave, qrs: Wave) -> bool:
    """Whether a P or T covers all of a QRS in some lead. A P may overlap part of one."""
    if wave.kind is Kind.QRS or qrs.kind is not Kind.QRS:
        return False
    onset, _, offset, *_ = qrs.overall
    return any(mark.onset <= onset and offset <= mark.offset for mark in wave.present)


def _between_complexes(
    room: Span, kind: Kind, mark: Mark, lead: int, complexes: Sequence[Wave]
) -> Span:
    """Narrow the room of a P or T to the complexes on each side. It keeps what it already has."""
    start, stop = room
    for qrs in complexes:
        own = qrs.marks[lead] or qrs.overall
        if qrs.overall.peak > mark.offset:
            # The QT must end before the next beat begins in any lead.
            onset = qrs.overall.onset if kind is Kind.T else own.onset
            stop = min(stop, max(onset, mark.offset) + 1)
        elif qrs.overall.peak < mark.onset:
            start = max(start, min(own.offset, mark.onset))
    return Span(start, stop)
