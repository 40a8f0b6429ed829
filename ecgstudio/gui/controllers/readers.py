"""Readers: who is reading, blind mode, merging, agreement and adjudication."""

from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.folders import STUDY_SUFFIX
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.agreement import AgreementDialog
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.jobs import Job
from ecgstudio.gui.panels.to_check_panel import ToCheckPanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.wording import count
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.readers.adjudication import adjudicated_pair, note_adjudicated_pair
from ecgstudio.study.readers.agreement import Agreement, comparable_layers, measure_agreement
from ecgstudio.tasks.merging import MergeReport, merge_study

_MERGING = "Merging"


class ReaderController(Controller):
    def __init__(
        self, window: QWidget, session: Session, actions: Actions, to_check: ToCheckPanel
    ) -> None:
        super().__init__(window, session, actions)
        self._to_check = to_check
        self.actions.bind(
            {
                "reader": self._ask_reader,
                "blind": self._toggle_blind,
                "merge_study": self._merge,
                "agreement": self._show_agreement,
                "take_compared": self._take_compared,
                "stop_adjudicating": lambda: self._set_reviewer(
                    Reviewer(self.session.reviewer.reader)
                ),
            }
        )
        self.session.study_changed.connect(self._ask_reader_once)
        self.session.study_changed.connect(self._resume_adjudication)
        self.session.jobs.ended.connect(self._show_merged)
        for signal in (self.session.study_changed, self.session.reviewer_changed):
            signal.connect(self._show_reviewer)
        self._show_reviewer()

    @Slot()
    def _ask_reader_once(self) -> None:
        if self.session.study and not self.session.preferences.get("reader"):
            self.session.preferences.set("reader", self.session.reviewer.reader)
            self._ask_reader()

    def _ask_reader(self) -> None:
        def named(name: str) -> None:
            if not name:
                raise EcgStudioError("Give a name or initials.")
            self.session.preferences.set("reader", name)
            self.session.set_reviewer(Reviewer(name, self.session.reviewer.blind))
            self._resume_adjudication()

        text = (
            "Your name or initials. They are kept with your corrections, "
            "and each reader's marks are kept apart."
        )
        Question(self.window, "Who is reading?", text, self.session.reviewer.reader, named).open()

    @Slot()
    def _show_reviewer(self) -> None:
        self.actions["blind"].setChecked(self.session.reviewer.blind)
        self.actions["stop_adjudicating"].setVisible(
            self.session.reviewer.adjudicating_from is not None
        )

    def _toggle_blind(self) -> None:
        blind = not self.session.reviewer.blind
        self.session.preferences.set("blind", blind)
        self._set_reviewer(Reviewer(self.session.reviewer.reader, blind))
        self.session.say(
            "Blind mode: you start from the detection, and see nobody else's marks." * blind
        )

    def _merge(self) -> None:
        database = self.session.need_study().database
        if path := file_choosers.file(
            self.window, "Merge a colleague's study into this one", STUDY_SUFFIX
        ):
            self.session.jobs.start(
                _MERGING, partial(merge_study, database, path), self._report_merge
            )

    def _report_merge(self, report: MergeReport) -> None:
        Message(self.window, "Merged", *report.summary.partition("\n")[::2]).open()

    @Slot(object)
    def _show_merged(self, job: Job) -> None:
        """Even a merge that was cancelled has brought in its first records."""
        if job.title == _MERGING and self.session.study:
            self.session.note_new_records()
            self.session.refresh()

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
            self.window, self.session, readers, self.view.display.theme, self._adjudicate
        ).open()

    def _set_reviewer(self, reviewer: Reviewer) -> None:
        """Go back to reading, if one was adjudicating."""
        if study := self.session.study:
            note_adjudicated_pair(study.database, reviewer.reader, None)
        self.session.set_reviewer(reviewer)

    def _adjudicate(self, agreement: Agreement) -> None:
        reader, pair = self.session.reviewer.reader, (agreement.first, agreement.second)
        note_adjudicated_pair(self.session.need_study().database, reader, pair)
        self.session.set_reviewer(Reviewer(reader, False, *pair))
        self._list_disagreements(agreement)
        if agreement.disagreements:
            self._to_check.step(1)

    @Slot()
    def _resume_adjudication(self) -> None:
        study, reviewer = self.session.study, self.session.reviewer
        if (
            study
            and not reviewer.blind
            and (pair := adjudicated_pair(study.database, reviewer.reader))
        ):
            self.session.set_reviewer(Reviewer(reviewer.reader, False, *pair))
            work = partial(measure_agreement, study.database, *pair)
            self.session.jobs.start("Comparing readers", work, self._list_disagreements, quiet=True)

    def _list_disagreements(self, agreement: Agreement) -> None:
        first, second, to_check = agreement.first, agreement.second, self._to_check
        if self.session.reviewer.adjudicating_from != first:
            return
        to_check.show_items(
            f"{count(len(agreement.disagreements), 'disagreement')}. "
            f"The marks are {first.name}'s, with "
            f"{second.name}'s below the line. Leave a mark, press O to take the other's, "
            "or drag it. "
            "What you approve becomes the version that trains.",
            agreement.disagreements,
        )

    def _take_compared(self) -> None:
        editor, key = self.session.need_editor(), self.session.view.compared
        if key is None or editor.layers.find_id(key) is None:
            raise Refused("Choose marks to compare with first, in the View menu.")
        self.session.perform(lambda editor: editor.take(editor.waves_of(key), key.title))
