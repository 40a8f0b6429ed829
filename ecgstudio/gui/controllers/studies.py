"""Opening studies."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ecgstudio.folders import STUDY_SUFFIX
from ecgstudio.formats.interface import FileError
from ecgstudio.gui.actions import Actions, Choice
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.stopping import StoppingMessage
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.session import RETRAINING, Session

_LOST_MODEL = (
    "This study named a model that it no longer holds, so the standard model is now in use. Your "
    "marks are as they were. Retrain, or choose another model in Training ▸ Models."
)


class StudyController(Controller):
    could_not_open = Signal(object)  # a FileError

    def __init__(
        self, window: QWidget, session: Session, actions: Actions, records: RecordList
    ) -> None:
        super().__init__(window, session, actions)
        self._records = records
        self.actions.bind({"open_study": self._choose_study, "new_study": self._new_study})
        self.actions.bind_submenu("Recent studies", self._recent)

    def open_study(self, path: Path, create: bool = False) -> bool:
        """Open a study where the reader stopped, or else at its first unfinished record."""
        if self.asks_first(path, partial(self.open_study, path, create)):
            return False
        self.session.note_position()
        try:
            self.session.open_study(path, create)
        except FileError as error:
            self.could_not_open.emit(error)
            return False
        position, records = self.session.preferences.position_in(path), self._records
        if position and self.session.need_study().has_record(position[0]):
            self.session.open_record(*position)
        else:
            self.session.open_record(records.next_unfinished() or records.neighbour(0))
        if (study := self.session.need_study()).had_lost_model:
            study.had_lost_model = False
            Message(self.window, "The model in use was missing", _LOST_MODEL).open()
        elif study.database.is_read_only:
            self.session.say("This study is read-only: you can view, measure, print and export it.")
        return True

    def asks_first(self, path: Path, go_on: Callable[[], object]) -> bool:
        """Opening another study would stop a retraining."""
        study, jobs = self.session.study, self.session.jobs
        if asks := study is not None and study.path != path and RETRAINING in jobs.unfinished:
            StoppingMessage(self.window, jobs, "go on", go_on).open()
        return asks

    def resume(self) -> None:
        if recent := self.session.preferences.recent_studies:
            self.open_study(recent[0])

    def _choose_study(self) -> None:
        if path := file_choosers.file(self.window, "Open a study", STUDY_SUFFIX):
            self.open_study(path)

    def _new_study(self) -> None:
        if path := file_choosers.new_file(self.window, "New study", "Study", STUDY_SUFFIX):
            if path.exists():
                raise FileError(
                    path,
                    "this file exists, and a new study never replaces one. Choose another name.",
                )
            self.open_study(path, create=True)

    def _recent(self) -> Iterator[Choice]:
        return (
            Choice(str(path), partial(self.open_study, path))
            for path in self.session.preferences.recent_studies
        )
