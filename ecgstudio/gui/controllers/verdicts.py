"""Verdicts on a record, and moving on to the next."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span, difference, union
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.paper.display import Layout
from ecgstudio.gui.session import RETRAINING, Session
from ecgstudio.study.annotations.shown import first_unapproved
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.editing.review import NOTHING_CHANGED
from ecgstudio.study.storage.history import StudyEdit, first_undone_edit, last_done_edit
from ecgstudio.study.storage.layers import EditKind, Status
from ecgstudio.study.storage.records import remove_record, subject_of

# A record is approved only once all but this share of it has been on the screen.
_UNSEEN_SHARE = 0.1
_VERDICTS = (EditKind.APPROVAL, EditKind.SET_ASIDE)


class VerdictController(Controller):
    # Whether the open record was reached by a verdict, or by undoing or redoing. If so, Undo and
    # Redo follow the reader's work from record to record.
    _follows_work = False
    _seen: tuple[Span, ...] = ()
    _seen_leads: frozenset[int] = frozenset()

    def __init__(
        self,
        window: QWidget,
        session: Session,
        actions: Actions,
        canvas: Canvas,
        records: RecordList,
    ) -> None:
        super().__init__(window, session, actions)
        self._canvas = canvas
        self._records = records
        # How often a record was opened, or tags changed, since the study was opened.
        self._n_diversions = 0
        self.actions.bind(
            {
                "approve": self._approve,
                "unapprove": lambda: self.session.perform(
                    lambda editor: editor.approve(self._span(editor), False)
                ),
                "flag": partial(self._set_aside, Status.FLAGGED),
                "reject": partial(self._set_aside, Status.REJECTED),
                "undo": self._undo,
                "redo": self._redo,
                "subject": self._ask_subject,
                "remove_record": self._ask_to_remove,
            }
        )
        self.session.record_opened.connect(self._stop_following)
        self.session.tags_changed.connect(self._stop_following)
        self.session.study_changed.connect(self._start_study)
        self.session.record_opened.connect(self._start_seeing)
        self._canvas.view_changed.connect(self._note_seen)

    def _span(self, editor: Editor) -> Span:
        """A short record is approved whole, and a long one a screen at a time."""
        geometry = self._canvas.paper_geometry()
        if len(editor.layers.blocks) == 1 or geometry is None:
            return editor.excerpt.scope
        return editor.excerpt.whole_waves_of(geometry.view)

    def _approve(self) -> None:
        editor = self.session.need_editor()
        if hidden := self.view.display.hidden:
            raise Refused(f"Show the {' and '.join(sorted(hidden))} masks before you approve them.")
        if unseen_leads := set(range(len(editor.record.leads))) - self._seen_leads:
            if self.view.display.layout is Layout.ONE_LEAD:
                self.view.change_display(layout=Layout.STACKED)
            self._canvas.reveal(None, min(unseen_leads))
            raise Refused("Not approved yet: here are leads that you have not seen. Enter goes on.")
        span = self._span(editor)
        unseen = difference([span], self._seen)
        if sum(part.length for part in unseen) > _UNSEEN_SHARE * span.length:
            self._canvas.scroll_to(max(unseen, key=lambda part: part.length).start - 1)
            raise Refused("Not approved yet: here is a part that you have not seen. Enter goes on.")
        if not (outcome := self.session.perform(lambda editor: editor.approve(span))):
            return
        if span.stop < editor.record.n_samples:
            self._canvas.scroll_to(span.stop - 1)
        elif editor.status is Status.APPROVED:
            self._go_on(f"Approved {editor.record.name}.", outcome != NOTHING_CHANGED)
        else:
            self._canvas.scroll_to(first_unapproved(editor.layers, editor.reviewer.key) - 1)
            self.session.say("That was the end. Here is the first stretch that is not approved.")

    def _set_aside(self, status: Status) -> None:
        editor = self.session.need_editor()
        if (
            self.session.perform(lambda editor: editor.toggle_status(status))
            and editor.status is status
        ):
            self._go_on(f"{status.capitalize()} {editor.record.name}: it stays out of training.")

    def _go_on(self, message: str, undoable: bool = True) -> None:
        following = self._records.next_unfinished()
        if following is None:
            self.session.say(f"{message} No other record of the list is waiting.")
            return
        self.session.open_record(following)
        self._follows_work = undoable
        self.session.say(message + (" Undo goes back to it." if undoable else ""))

    def _undo(self) -> None:
        editor, reviewer = self.session.need_editor(), self.session.reviewer
        last = last_done_edit(editor.layers.database, reviewer.key, reviewer.reader)
        # After a restart, too, Undo in the untouched record that reopens goes back to the verdict.
        is_reopened = self._n_diversions <= 1 and not editor.history.undoable()
        is_after_verdict = is_reopened and last and last.kind in _VERDICTS
        self._step(Editor.undo, last if self._follows_work or is_after_verdict else None)

    def _redo(self) -> None:
        editor, reviewer = self.session.need_editor(), self.session.reviewer
        following = first_undone_edit(editor.layers.database, reviewer.key, reviewer.reader)
        self._step(Editor.redo, following if self._follows_work else None)

    def _step(self, step: Callable[[Editor], str], edit: StudyEdit | None) -> None:
        if edit is None or edit.record_id == self.session.need_editor().record.id:
            self.session.perform(step, reveal=True)
        elif not self.actions.keyboard.is_repeating:
            self.session.open_record(edit.record_id)
            self._follows_work = True
            if message := self.session.perform(step, reveal=True):
                self.session.say(f"{message}, in {self.session.need_editor().record.name}")

    @Slot()
    def _start_seeing(self) -> None:
        self._seen, self._seen_leads = (), frozenset()
        self._note_seen()

    @Slot()
    def _note_seen(self) -> None:
        if geometry := self._canvas.paper_geometry():
            self._seen = union([*self._seen, geometry.view])
            paper = geometry.paper
            for lead, _, baseline_y in geometry.panels:
                if lead is None or paper.top() <= baseline_y <= paper.bottom():
                    self._seen_leads |= set(geometry.order) if lead is None else {lead}

    @Slot()
    def _stop_following(self) -> None:
        self._follows_work = False
        self._n_diversions += 1

    @Slot()
    def _start_study(self) -> None:
        self._n_diversions = 0

    def _ask_subject(self) -> None:
        database, record = self.session.need_study().database, self.session.need_editor().record
        text = (
            "A code for the person whose ECG this is; not their name. Records with the same code "
            "never fall on both sides of training and testing."
        )
        Question(
            self.window,
            "Subject",
            text,
            subject_of(database, record.id),
            partial(self.session.set_subject, record.id),
        ).open()

    def _ask_to_remove(self) -> None:
        study, record = self.session.need_study(), self.session.need_editor().record

        def remove() -> None:
            if RETRAINING in self.session.jobs.running:
                raise EcgStudioError(
                    "Retraining may be using this record. Wait for it, or cancel it."
                )
            records = self._records
            following = next(
                (i for i in map(records.neighbour, (1, -1)) if i not in (None, record.id)), None
            )
            records.save_note()
            remove_record(study.database, record.id)
            self.session.open_record(following)
            records.reload()
            self.session.note_changed_records()

        text = (
            f"Remove {record.name}, with every reader's marks on it? This cannot be undone. "
            "The ECG file itself stays."
        )
        Message(
            self.window, "Remove the record", text, offers={"Remove": remove}, dismissal="Cancel"
        ).open()
