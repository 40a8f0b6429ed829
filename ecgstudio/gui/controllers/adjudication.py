"""Agreement between readers, and the queue of disputed records."""

from functools import partial

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.words import count
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs.agreement import AgreementDialog
from ecgstudio.gui.panels.to_check_panel import ToCheckPanel
from ecgstudio.gui.session import Session
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.readers.adjudication import adjudicated_pair, note_adjudicated_pair
from ecgstudio.study.readers.agreement import (
    Agreement,
    comparable_layers,
    measure_agreement,
    still_open,
)


class AdjudicationController(Controller):
    _agreement: Agreement | None = None
    _is_outdated = False

    def __init__(
        self, window: QWidget, session: Session, actions: Actions, to_check: ToCheckPanel
    ) -> None:
        super().__init__(window, session, actions)
        self._to_check = to_check
        actions.bind(
            {
                "agreement": self._show_agreement,
                "take_compared": partial(self._take_compared, False),
                "take_all_compared": partial(self._take_compared, True),
                "stop_adjudicating": self._stop,
            }
        )
        for signal in (session.study_changed, session.reviewer_changed):
            signal.connect(self._follow_reviewer)
        for signal in (session.protocol_changed, session.records_changed):
            signal.connect(self._outdate)
        session.jobs.ended.connect(self._measure, Qt.ConnectionType.QueuedConnection)
        session.labels_changed.connect(self._drop_resolved)
        session.record_opened.connect(self._point_out)
        self._follow_reviewer()

    def _show_agreement(self) -> None:
        if self.session.reviewer.blind:
            raise Refused("Leave blind mode first: agreement shows the other readers' marks.")
        readers = comparable_layers(self.session.need_study().database)
        if len(readers) < 2:
            raise EcgStudioError(
                "Agreement needs approved records from two readers. Merge a colleague's study, "
                "or change the reader and review the same records."
            )
        AgreementDialog(
            self.window, self.session, readers, self.view.display.theme, self._start
        ).open()

    def _start(self, agreement: Agreement) -> None:
        database, reader = self.session.need_study().database, self.session.reviewer.reader
        database.refuse_if_read_only()
        note_adjudicated_pair(database, reader, (agreement.first, agreement.second))
        self.session.set_reviewer(Reviewer(reader, False, agreement.first, agreement.second))
        self._show_queue(agreement)
        self._to_check.step(1)

    def _stop(self) -> None:
        note_adjudicated_pair(
            self.session.need_study().database, self.session.reviewer.reader, None
        )
        self.session.set_reviewer(Reviewer(self.session.reviewer.reader))

    @Slot()
    def _follow_reviewer(self) -> None:
        """Whoever was adjudicating in this study goes on with it."""
        study, reviewer = self.session.study, self.session.reviewer
        self._agreement = None
        self._to_check.side_by_side.show_agreement(None)
        self.actions["stop_adjudicating"].setVisible(reviewer.adjudicating_from is not None)
        is_reading = not (reviewer.blind or reviewer.adjudicating_from)
        if study and is_reading and (pair := adjudicated_pair(study.database, reviewer.reader)):
            self.session.set_reviewer(Reviewer(reviewer.reader, False, *pair))
            self._outdate()

    @Slot()
    def _outdate(self) -> None:
        self._is_outdated = True
        self._measure()

    @Slot()
    def _measure(self) -> None:
        study, (_, _, first, second) = self.session.study, self.session.reviewer
        self._is_outdated &= bool(study and first)
        if self._is_outdated and study and first and second:
            work = partial(
                measure_agreement, study.database, first, second, protocol=self.session.protocol
            )
            self._is_outdated = not self.session.jobs.start(
                "Finding disputes", work, self._show_queue, quiet=True
            )

    def _show_queue(self, agreement: Agreement) -> None:
        if self.session.reviewer[2:] == (agreement.first, agreement.second):
            is_new, self._agreement = self._agreement is None, agreement
            self._to_check.side_by_side.show_agreement(agreement)
            self._list_open(agreement, brings_up=is_new)

    def _list_open(self, agreement: Agreement, brings_up: bool = False) -> None:
        queue = [one for one in agreement.records if one.unresolved]
        self.session.shortlist.show("Disputed", [one.record.id for one in queue])
        caption = (
            f"{count(len(queue), 'record')} to adjudicate. The marks are {agreement.first.name}'s, "
            f"with {agreement.second.name}'s below the line. Keep, take or correct them; "
            "Enter settles the record, or of a long one the screen."
            if queue
            else "Nothing is left to adjudicate. Review ▸ Stop adjudicating returns to reading."
        )
        self._to_check.show_items(
            caption, [item for one in queue for item in one.unresolved], brings_up
        )

    @Slot()
    def _drop_resolved(self) -> None:
        """Undoing an approval brings its disagreements back."""
        if (agreement := self._agreement) and (editor := self.session.editor):
            for index, one in enumerate(agreement.records):
                if one.record.id == editor.record.id:
                    left = still_open(
                        editor.layers, (agreement.first, agreement.second), one.disagreements
                    )
                    if left != one.unresolved:
                        agreement.records[index] = one._replace(unresolved=left)
                        self._list_open(agreement)

    @Slot()
    def _point_out(self) -> None:
        if self._agreement and (editor := self.session.editor):
            self._to_check.go_to_record(editor.record.id)

    def _take_compared(self, everything: bool) -> None:
        def take(editor: Editor) -> str:
            if (key := self.session.compared) is None:
                raise Refused("There are no other marks here. Choose some in View ▸ Compare with.")
            editor.selection = Selection() if everything else editor.selection
            return editor.take(key)

        self.session.perform(take)
