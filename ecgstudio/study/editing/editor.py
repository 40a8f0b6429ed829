"""The gestures with which a reader corrects the selected wave or stretch."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Wave
from ecgstudio.ecg.words import count
from ecgstudio.study.editing import propagation
from ecgstudio.study.editing.correction import Correction, Refused
from ecgstudio.study.editing.taking import Taking
from ecgstudio.study.editing.tangents import tangent_of


class _Exchange(NamedTuple):
    """The waves that the last gesture took away and put in, and the state that it left."""

    title: str
    removed: tuple[Wave, ...]
    added: tuple[Wave, ...]
    selection: Selection
    waves: tuple[Wave, ...]


class Editor(Taking):
    _exchange: _Exchange | None = None

    @property
    def repeatable(self) -> str | None:
        """Name what `apply_to_similar` would repeat."""
        if exchange := self._fresh_exchange():
            return exchange.title
        wave = self.selected_wave
        return boundary_name(wave.kind, self.selection.edge) if wave else None

    def move(
        self, wave: Wave, edge: Edge, lead: int | None, sample: int, similar: bool = False
    ) -> str:
        correction = self.correction()
        moved = correction.move(wave, edge, lead, sample)
        old, new = (w.mark(lead) or w.overall for w in (wave, moved))
        shift_ms = (new.at(edge) - old.at(edge)) * 1000 / self.record.fs_hz
        action = f"Moved {boundary_name(wave.kind, edge)} {shift_ms:+.0f} ms in {self._where(lead)}"
        if similar:
            n_beats = propagation.copy_boundary(correction, moved, edge, lead, self._shifts(wave))
            action += f", and in {_beats(n_beats)}"
        return self._commit(correction, action, Selection.of(moved, edge, lead))

    def nudge(self, samples: int) -> str:
        wave, edge, lead = self._wave(), self.selection.edge, self.selection.lead
        if edge is None:
            raise Refused("Select an onset or an end first, with ← and →.")
        return self.move(wave, edge, lead, (wave.mark(lead) or wave.overall).at(edge) + samples)

    def end_t_at_tangent(self, fallback_lead: int) -> str:
        """End the selected T at its tangent. For all leads, the tangent is `fallback_lead`'s."""
        wave, lead = self._wave(), self.selection.lead
        if wave.kind is not Kind.T:
            raise Refused("Select a T wave first.")
        found = tangent_of(
            self.excerpt.signal, self.waves, wave, fallback_lead if lead is None else lead
        )
        if found is None:
            raise Refused("This T wave has no clear limb to lay a tangent on. Try another lead.")
        return self.move(wave, Edge.OFFSET, lead, found.line.crossing)

    def move_in_family(
        self, median: Wave, edge: Edge, lead: int | None, starts: Sequence[int]
    ) -> str:
        """Give every beat of a family a boundary of its median beat."""
        correction = self.correction()
        n_beats = propagation.copy_boundary(
            correction, median, edge, lead, self._open_shifts(median, starts)
        )
        action = (
            f"Set {boundary_name(median.kind, edge)} in {self._where(lead)} of {_beats(n_beats)}"
        )
        return self._commit(correction, action, Selection(lead))

    def add(self, kind: Kind, span: Span) -> str:
        correction, n_waves = self.correction(), len(self.waves)
        wave = correction.add(kind, span, self.selection.lead)
        name = boundary_name(kind, None)
        if len(correction.markup.waves) == n_waves:
            selection = Selection.of(wave, None, self.selection.lead)
            return self._commit(
                correction, f"Added {name} in {self._where(selection.lead)}", selection
            )
        return self._exchange_waves(
            correction, f"Added {name} in all leads", f"new {name}", Selection.of(wave)
        )

    def delete(self) -> str:
        wave, correction = self._wave(), self.correction()
        correction.delete(wave)
        name, left = (
            boundary_name(wave.kind, None),
            Selection(self.selection.lead, None, wave.overall.peak),
        )
        return self._exchange_waves(correction, f"Deleted {name}", f"deletion of the {name}", left)

    def relabel(self, kind: Kind) -> str:
        wave, correction = self._wave(), self.correction()
        if wave.kind is kind:
            raise Refused(f"This is already a {boundary_name(kind, None)}.")
        selection = Selection.of(correction.relabel(wave, kind))
        return self._exchange_waves(
            correction, f"Relabelled {wave.kind} as {kind}", "new label", selection
        )

    def split(self, sample: int | None = None) -> str:
        """Split the selected wave at a sample, or in the middle."""
        wave, correction = self._wave(), self.correction()
        middle = (wave.overall.onset + wave.overall.offset + 1) // 2
        _, second = correction.split(wave, middle if sample is None else sample)
        action = f"Split {boundary_name(wave.kind, None)}"
        return self._exchange_waves(correction, action, "split", Selection.of(second))

    def merge(self) -> str:
        wave, correction = self._wave(), self.correction()
        selection = Selection.of(correction.merge(wave))
        return self._exchange_waves(correction, f"Merged two {wave.kind} waves", "merge", selection)

    def toggle_absent(self) -> str:
        wave, lead, correction = self._wave(), self.selection.lead, self.correction()
        if lead is None:
            raise Refused("Select the wave in one lead first, with ↑ and ↓.")
        changed = correction.toggle_absent(wave, lead)
        state = "present" if changed.marks[lead] else "absent"
        action = f"Marked {boundary_name(wave.kind, None)} {state} in {self._where(lead)}"
        return self._commit(correction, action, Selection.of(changed, None, lead))

    def apply_to_similar(self) -> str:
        """Repeat the last addition or deletion, or else copy the selected boundary or wave."""
        correction, title, selection = self.correction(), self.repeatable, self.selection
        if exchange := self._fresh_exchange():
            removed, added = exchange.removed, exchange.added
            n_beats = propagation.copy_waves(
                correction, removed, added, self._shifts_before(removed, added)
            )
        elif selection.edge:
            wave = self._wave()
            n_beats = propagation.copy_boundary(
                correction, wave, selection.edge, selection.lead, self._shifts(wave)
            )
        elif selection.lead is not None:
            n_beats = propagation.copy_lead(
                correction, self._wave(), selection.lead, self._shifts(self._wave())
            )
        else:
            n_beats = propagation.copy_waves(
                correction, (), [self._wave()], self._shifts(self._wave())
            )
        if not n_beats:
            raise Refused("No similar beat needs this change.")
        return self._commit(correction, f"Applied the {title} to {_beats(n_beats)}", selection)

    def remove_p_waves(self) -> str:
        """Remove the P waves of the selected stretch, or of all that is in view."""
        correction = self.correction()
        waves = correction.peaking_in(self._stretch(), Kind.P)
        if not waves:
            raise Refused("There are no P waves here.")
        correction.delete(*waves)
        action = f"Removed {count(len(waves), 'P wave')} from {self._stretch_name()}"
        return self._commit(correction, action, Selection(self.selection.lead))

    def toggle_unreadable(self) -> str:
        """Mark the selected stretch, or else the selected lead, unreadable or readable again."""
        correction, lead, span = self.correction(), self.selection.lead, self._stretch()
        is_whole_lead = lead is not None and self.selection == Selection(lead)
        if not (is_whole_lead or span == self.selection.span):
            raise Refused("Select a stretch, or click a lead's name, first.")
        unreadable = not correction.is_unreadable(span, lead)
        correction.set_unreadable(span, lead, unreadable)
        state = "unreadable" if unreadable else "readable"
        action = f"Marked {self._where(lead)} {state} in {self._stretch_name()}"
        # The stretch stays selected, lest a second press act on the whole lead.
        return self._commit(correction, action, self.selection)

    def _exchange_waves(
        self, correction: Correction, action: str, title: str, selection: Selection
    ) -> str:
        removed = tuple(wave for wave in self.waves if wave not in correction.markup.waves)
        added = tuple(wave for wave in correction.markup.waves if wave not in self.waves)
        message = self._commit(correction, action, selection)
        self._exchange = _Exchange(title, removed, added, selection, self.waves)
        return message

    def _fresh_exchange(self) -> _Exchange | None:
        """An exchange can be repeated until the selection or the marks change."""
        last = self._exchange
        return (
            last if last and (last.selection, last.waves) == (self.selection, self.waves) else None
        )

    def _shifts(self, wave: Wave) -> list[int]:
        complexes = self.excerpt.markup.of_kind(Kind.QRS)
        return self._shifts_among(complexes, wave)

    def _shifts_before(self, removed: Sequence[Wave], added: Sequence[Wave]) -> list[int]:
        """Judge similarity among the beats as they were, since the other beats still are so."""
        waves = [wave for wave in (*self.waves, *removed) if wave not in added]
        complexes = sorted((w for w in waves if w.kind is Kind.QRS), key=lambda wave: wave.extent)
        return self._shifts_among(complexes, (*removed, *added)[0])

    def _shifts_among(self, complexes: Sequence[Wave], wave: Wave) -> list[int]:
        matcher, fs_hz = self.excerpt.matcher, self.record.fs_hz
        return self._open_shifts(wave, propagation.similar_shifts(matcher, complexes, wave, fs_hz))

    def _open_shifts(self, wave: Wave, shifts: Sequence[int]) -> list[int]:
        allowed = self._open_part(self.excerpt.bounds)
        return [shift for shift in shifts if allowed.holds(wave.overall.peak + shift)]

    def _wave(self) -> Wave:
        if (wave := self.selected_wave) is None:
            raise Refused("Select a wave first: click it, or step to it with ← and →.")
        return wave

    def _where(self, lead: int | None) -> str:
        return "all leads" if lead is None else f"lead {self.record.leads[lead]}"


def _beats(n_beats: int) -> str:
    return count(n_beats, "similar beat")
