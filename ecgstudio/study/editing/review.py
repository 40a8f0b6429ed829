"""One reader's review of one record: the page in view, verdicts, and undo."""

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave
from ecgstudio.study.editing.draft import Draft, Refused
from ecgstudio.study.editing.history import DisplayScale, Edit, History
from ecgstudio.study.editing.page import Page
from ecgstudio.study.editing.selection import Selection
from ecgstudio.study.storage.layers import RecordLayers, Status
from ecgstudio.study.versions import Seat

NOTHING_CHANGED = "Nothing changed."


class Review:
    """Each change is one transaction and one undo step.

    It returns a sentence that says what it did, or raises `Refused`.
    """

    def __init__(
        self,
        layers: RecordLayers,
        seat: Seat,
        view: Span | None = None,
    ) -> None:
        self.layers = layers
        self.record = layers.record
        self.seat = seat
        self.history = History(layers, self.seat.key)
        self.selection = Selection()
        self.scale = DisplayScale()
        self.page = Page(layers, seat, layers.numbers(view or Span(0, 1)))

    @property
    def waves(self) -> tuple[Wave, ...]:
        return self.page.sheet.waves

    @property
    def selected_wave(self) -> Wave | None:
        return self.selection.wave_in(self.waves)

    @property
    def status(self) -> Status:
        return self.layers.info(self.seat.key).status

    def look_at(self, view: Span) -> bool:
        """Load the blocks of a view, and say whether they are other blocks than before."""
        numbers = self.layers.numbers(view)
        if numbers == self.page.numbers:
            return False
        self.page = Page(self.layers, self.seat, numbers, self.page)
        return True

    def reload(self) -> None:
        self.page = Page(self.layers, self.seat, self.page.numbers, self.page)

    def draft(self) -> Draft:
        return Draft(self.page.sheet, self.page.signal, self.page.bounds, self.seat.reader)

    def approve(self, span: Span | None = None, approved: bool = True) -> str:
        """Vouch for a span, or for all the blocks in view, or withdraw that."""
        if self.page.is_pending:
            raise Refused("The waves are still being detected. Try again in a moment.")
        draft, span = self.draft(), span or self.page.scope
        draft.set_approved(span, approved)
        whole = span.length >= self.record.n_samples
        if not whole:
            # Undo then returns to this stretch.
            self.selection = Selection(self.selection.lead, sample=span.start + span.length // 2)
        what = "the record" if whole else f"{span.length / self.record.fs_hz:.1f} s"
        action = f"Approved {what}" if approved else f"Withdrew approval of {what}"
        return self._commit(draft, action, self.selection, Status.IN_PROGRESS if approved else None)

    def toggle_status(self, status: Status) -> str:
        """Flag or reject the record, or take that back."""
        if self.status is status:
            action, status = f"No longer {status}", Status.IN_PROGRESS
        else:
            action = f"{status.capitalize()} the record"
        return self._commit(self.draft(), action, self.selection, status)

    def undo(self) -> str:
        action = self.history.undoable()
        return self._after_history(self.history.undo(), "undo", f"Undone: {action}")

    def redo(self) -> str:
        action = self.history.redoable()
        return self._after_history(self.history.redo(), "redo", f"Redone: {action}")

    def _after_history(self, selection: Selection | None, verb: str, message: str) -> str:
        if selection is None:
            raise Refused(f"There is nothing to {verb} in this record.")
        self.selection = selection
        self.reload()
        return message

    def _commit(
        self, draft: Draft, action: str, selection: Selection, status: Status | None = None
    ) -> str:
        contents = self.page.changed_blocks(draft.sheet)
        set_aside = (Status.FLAGGED, Status.REJECTED)
        if not contents and not (status and (status in set_aside or self.status in set_aside)):
            self.selection = selection
            return NOTHING_CHANGED
        edit = Edit(action, self.seat.reader, self.scale, self.selection, selection)
        with self.record.database.transaction():
            if self.page.is_overtaken:
                self.reload()
                raise Refused(
                    "Your marks here were just updated, as by a merge. Look, and try again."
                )
            self.history.record(edit, contents, status)
        self.page.show(draft.sheet, contents)
        self.selection = selection
        return action
