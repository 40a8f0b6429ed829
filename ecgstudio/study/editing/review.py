"""One reader's review of one record: the excerpt in view, verdicts, and undo."""

from ecgstudio.ecg.findings import stretches_text
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave
from ecgstudio.study.annotations.label_rules import SET_ASIDE, outdating_approval
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.editing.correction import Correction, Refused
from ecgstudio.study.editing.excerpt import JOIN_S, Excerpt
from ecgstudio.study.storage.history import DisplayScale, Edit, History
from ecgstudio.study.storage.layers import EditKind, RecordLayers, Status

NOTHING_CHANGED = "Nothing changed."
NEEDS_APPROVING = "It needs approving again."


class Review:
    """Each change is one transaction and one undo step.

    It returns a sentence that says what it did, or raises `Refused`.
    """

    def __init__(self, layers: RecordLayers, reviewer: Reviewer, view: Span | None = None) -> None:
        self.layers = layers
        self.record = layers.record
        self.reviewer = reviewer
        self.history = History(layers, self.reviewer.key)
        self.selection = Selection()
        self.scale = DisplayScale()
        self._view: Span | None = None
        self.excerpt = Excerpt(layers, reviewer, layers.numbers(view or Span(0, 1)))

    @property
    def waves(self) -> tuple[Wave, ...]:
        return self.excerpt.markup.waves

    @property
    def selected_wave(self) -> Wave | None:
        return self.selection.wave_in(self.waves)

    @property
    def status(self) -> Status:
        return self.layers.info(self.reviewer.key).status

    @property
    def reach(self) -> Span:
        """What a command on all that is in view acts on."""
        return self._open_part(self.excerpt.scope)

    def look_at(self, view: Span) -> bool:
        """Load the blocks of a view, and say whether they are other blocks than before."""
        self._view, numbers = view, self.layers.numbers(view)
        if numbers == self.excerpt.numbers:
            return False
        self.excerpt = Excerpt(self.layers, self.reviewer, numbers, self.excerpt)
        return True

    def reload(self) -> None:
        self.excerpt = Excerpt(self.layers, self.reviewer, self.excerpt.numbers, self.excerpt)

    def correction(self) -> Correction:
        return Correction(
            self.excerpt.markup, self.excerpt.signal, self.excerpt.bounds, self.reviewer.reader
        )

    def approve(self, span: Span | None = None, approved: bool = True) -> str:
        """Approve a span, or all the blocks in view, or withdraw that."""
        if self.excerpt.is_pending:
            raise Refused("The waves are still being detected. Try again in a moment.")
        correction, span = self.correction(), span or self.excerpt.scope
        correction.set_approved(span, approved)
        whole = span.length >= self.record.n_samples
        if not whole:
            # Undo then returns to this stretch.
            self.selection = Selection(self.selection.lead, sample=span.start + span.length // 2)
        what = "the record" if whole else f"{span.length / self.record.fs_hz:.1f} s"
        contents = self.excerpt.changed_blocks(correction.markup)
        if not approved:
            return self._withdraw(correction.markup, contents, f"Withdrew approval of {what}")
        # Approving the same marks again matters once somebody has flagged or approved since.
        own = self.layers.info(self.reviewer.key)
        is_news = own.status in SET_ASIDE or any(
            max(info.set_aside_at, info.approved_at) > own.approved_at
            for info in self.layers.infos()
        )
        if not (contents or is_news):
            return NOTHING_CHANGED
        edit = self._edit(f"Approved {what}", self.selection, EditKind.APPROVAL)
        return self._save(edit, correction.markup, contents, Status.IN_PROGRESS)

    def toggle_status(self, status: Status) -> str:
        """Flag or reject the record, or take that back."""
        action, kind = f"{status.capitalize()} the record", EditKind.SET_ASIDE
        if self.status is status:
            action, kind, status = f"No longer {status}", EditKind.RESTORATION, Status.IN_PROGRESS
        return self._save(self._edit(action, self.selection, kind), self.excerpt.markup, {}, status)

    def undo(self) -> str:
        action = self.history.undoable()
        return self._after_history(self.history.undo(), "undo", f"Undone: {action}")

    def redo(self) -> str:
        action = self.history.redoable()
        return self._after_history(self.history.redo(), "redo", f"Redone: {action}")

    def _stretch(self) -> Span:
        """The selected stretch, or else all that is in view."""
        span = self.selection.span
        return span if span and span.length > 1 else self.reach

    def _open_part(self, span: Span) -> Span:
        """Cut off a span's ends where a long record is approved and off the screen."""
        if self._view is None or len(self.layers.blocks) == 1:
            return span
        (first, last), slack = self._view, round(JOIN_S * self.record.fs_hz)
        approved = self.excerpt.markup.covered
        starts = [s.stop if s.stop <= first + slack else first for s in approved if s.start < first]
        stops = [s.start if s.start >= last - slack else last for s in approved if s.stop > last]
        return Span(max([span.start, *starts]), min([span.stop, *stops]))

    def _stretch_name(self) -> str:
        if (span := self._stretch()).length >= self.record.n_samples:
            return "the whole record"
        return stretches_text([span], self.record.fs_hz)

    def _after_history(self, selection: Selection | None, verb: str, message: str) -> str:
        if selection is None:
            raise Refused(f"There is nothing to {verb} in this record.")
        self.selection = selection
        self.reload()
        return message

    def _withdraw(self, markup: Markup, contents: dict[int, bytes | None], action: str) -> str:
        """A block that was only approved goes back to the detection."""
        if not contents:
            return NOTHING_CHANGED
        for number in contents.keys() - self.history.corrected_blocks():
            if not markup.within(self.layers.blocks[number]).covered:
                contents[number] = None
        self._save(self._edit(action, self.selection, EditKind.WITHDRAWAL), markup, contents)
        self.reload()
        return action

    def _commit(
        self,
        correction: Correction,
        action: str,
        selection: Selection,
        kind: EditKind = EditKind.CORRECTION,
    ) -> str:
        """Save a change to the marks."""
        shown = self.excerpt.markup
        markup = outdating_approval(shown, correction.markup, is_long=len(self.layers.blocks) > 1)
        if not (contents := self.excerpt.changed_blocks(markup)):
            self.selection = selection
            return NOTHING_CHANGED
        self._save(self._edit(action, selection, kind), markup, contents)
        return action if markup.labelled == shown.labelled else f"{action}. {NEEDS_APPROVING}"

    def _edit(self, action: str, selection: Selection, kind: EditKind) -> Edit:
        return Edit(action, self.reviewer.reader, self.scale, self.selection, selection, kind)

    def _save(
        self,
        edit: Edit,
        markup: Markup,
        contents: dict[int, bytes | None],
        status: Status | None = None,
    ) -> str:
        with self.record.database.transaction():
            if self.excerpt.is_overtaken:
                self.reload()
                raise Refused(
                    "Your marks here were just updated, as by a merge. Look, and try again."
                )
            self.history.record(edit, contents, status)
        self.excerpt.show(markup, contents)
        self.selection = edit.selection_after
        return edit.action
