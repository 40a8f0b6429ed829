"""Readers: who is reading, blind mode, and merging a colleague's study."""

from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.folders import STUDY_SUFFIX
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Message, Question
from ecgstudio.gui.jobs import Job
from ecgstudio.gui.session import Session
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.readers.adjudication import note_adjudicated_pair
from ecgstudio.tasks.merging import MergeReport, merge_study

_MERGING = "Merging"


class ReaderController(Controller):
    def __init__(self, window: QWidget, session: Session, actions: Actions) -> None:
        super().__init__(window, session, actions)
        self.actions.bind(
            {"reader": self._ask_reader, "blind": self._toggle_blind, "merge_study": self._merge}
        )
        self.session.study_changed.connect(self._ask_reader_once)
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

        text = (
            "Your name or initials. They are kept with your corrections, "
            "and each reader's marks are kept apart."
        )
        Question(self.window, "Who is reading?", text, self.session.reviewer.reader, named).open()

    @Slot()
    def _show_reviewer(self) -> None:
        self.actions["blind"].setChecked(self.session.reviewer.blind)

    def _toggle_blind(self) -> None:
        blind = not self.session.reviewer.blind
        self.session.preferences.set("blind", blind)
        if study := self.session.study:
            note_adjudicated_pair(study.database, self.session.reviewer.reader, None)
        self.session.set_reviewer(Reviewer(self.session.reviewer.reader, blind))
        self.session.say(
            "Blind mode: you start from the detection, and see nobody else's marks."
            if blind
            else ""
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
            self.session.note_changed_records()
            self.session.refresh()
