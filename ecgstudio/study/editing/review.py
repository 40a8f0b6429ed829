"""One reader's review of one record: the page in view, verdicts, and undo."""

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave
from ecgstudio.study.editing.draft import Draft, Refused
from ecgstudio.study.editing.history import DisplayScale, Edit, History
from ecgstudio.study.editing.page import Page
from ecgstudio.study.editing.selection import Selection
from ecgstudio.study.label_rules import SET_ASIDE, outdating_approval
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.layers import EditKind, RecordLayers, Status
from ecgstudio.study.versions import Seat

NOTHING_CHANGED = "Nothing changed."
NEEDS_APPROVING = "It needs approving again."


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
        contents = self.page.changed_blocks(draft.sheet)
        if not approved:
            return self._withdraw(draft.sheet, contents, f"Withdrew approval of {what}")
        # Approving the same marks again matters once somebody has flagged or approved since.
        own = self.layers.info(self.seat.key)
        is_news = own.status in SET_ASIDE or any(
            max(info.set_aside_at, info.approved_at) > own.approved_at
            for info in self.layers.infos()
        )
        if not (contents or is_news):
            return NOTHING_CHANGED
        edit = self._edit(f"Approved {what}", self.selection, EditKind.APPROVAL)
        return self._save(edit, draft.sheet, contents, Status.IN_PROGRESS)

    def toggle_status(self, status: Status) -> str:
        """Flag or reject the record, or take that back."""
        action, kind = f"{status.capitalize()} the record", EditKind.SET_ASIDE
        if self.status is status:
            action, kind, status = f"No longer {status}", EditKind.RESTORATION, Status.IN_PROGRESS
        return self._save(self._edit(action, self.selection, kind), self.page.sheet, {}, status)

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

    def _withdraw(self, sheet: Sheet, contents: dict[int, bytes | None], action: str) -> str:
        """A block that was only approved goes back to the detection."""
        if not contents:
            return NOTHING_CHANGED
        for number in contents.keys() - self.history.corrected_blocks():
            if not sheet.within(self.layers.blocks[number]).covered:
                contents[number] = None
        self._save(self._edit(action, self.selection, EditKind.WITHDRAWAL), sheet, contents)
        self.reload()
        return action

    def _commit(
        self, draft: Draft, action: str, selection: Selection, kind: EditKind = EditKind.CORRECTION
    ) -> str:
        """Save a change to the marks."""
        shown = self.page.sheet
        sheet = outdating_approval(shown, draft.sheet, is_long=len(self.layers.blocks) > 1)
        if not (contents := self.page.changed_blocks(sheet)):
            self.selection = selection
            return NOTHING_CHANGED
        self._save(self._edit(action, selection, kind), sheet, contents)
        return action if sheet.vouched == shown.vouched else f"{action}. {NEEDS_APPROVING}"

    def _edit(self, action: str, selection: Selection, kind: EditKind) -> Edit:
        return Edit(action, self.seat.reader, self.scale, self.selection, selection, kind)

    def _save(
        self,
        edit: Edit,
        sheet: Sheet,
        contents: dict[int, bytes | None],
        status: Status | None = None,
    ) -> str:
        with self.record.database.transaction():
            if self.page.is_overtaken:
                self.reload()
                raise Refused(
                    "Your marks here were just updated, as by a merge. Look, and try again."
                )
            self.history.record(edit, contents, status)
        self.page.show(sheet, contents)
        self.selection = edit.selection_after
        return edit.action
