"""Keeping the work: backups, copies, and a way on from each kind of failure."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.error_log import log_exception
from ecgstudio.folders import STUDY_SUFFIX, default_study_path, demo_study_path
from ecgstudio.formats.interface import FileError
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.controllers.studies import StudyController
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.backups import BackupsDialog
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.session import IMPORTING, Session
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.backups import Backup, back_up, list_backups, restore
from ecgstudio.study.storage.database import Database, ReadOnlyStudy, StudyError
from ecgstudio.study.storage.lock import StudyInUse

FIRST_BACKUP_MS, BACKUP_EVERY_MS = 20_000, 600_000
_MOST_MESSAGES = 3


class RecoveryController(Controller):
    def __init__(
        self, window: QWidget, session: Session, actions: Actions, studies: StudyController
    ) -> None:
        super().__init__(window, session, actions)
        self._studies = studies
        studies.could_not_open.connect(self._cannot_open)
        self.backup_timer = QTimer(self)
        self.backup_timer.timeout.connect(self.back_up)
        self.actions.bind(
            {
                "save_copy": partial(self._save_copy, go_on_in_it=False),
                "restore": lambda: self._choose_backup(self.session.need_study().path),
            }
        )
        # Queued, since the error may come from the middle of painting.
        self.session.failed.connect(self.show_error, Qt.ConnectionType.QueuedConnection)
        self.session.study_changed.connect(self._schedule_backups)

    @Slot(object)
    def show_error(self, error: BaseException) -> None:
        study = self.session.study
        if isinstance(error, ReadOnlyStudy):
            text = (
                f"{error}\n\nYou can view, measure, print and export it. To change it, use a copy."
            )
            offer = partial(self._save_copy, go_on_in_it=True)
            self._tell("The study is read-only", text, {"Go on in a copy…": offer})
        elif isinstance(error, StudyError) and study and error.path == study.path:
            text = (
                f"{error}\n\nThe last change was not made; everything shown before it is in the "
                "study. Mend the cause and try again, or go on in a copy in another place."
            )
            offers = {"Go on in a copy…": partial(self._save_copy, go_on_in_it=True)}
            self._tell(
                "The study cannot be used", text, {**offers, **self._backup_offer(study.path)}
            )
        elif isinstance(error, EcgStudioError):
            self._tell("That did not work", str(error))
        else:
            text = (
                f"ECG Studio met a fault of its own ({type(error).__name__}). "
                "Your work is saved, and "
                "you can go on.\n\nA log for the developers, without patient data, "
                f"is in {log_exception(error)}"
            )
            self._tell("Something went wrong", text)

    @Slot(object)
    def _cannot_open(self, error: FileError) -> None:
        if isinstance(error, StudyInUse):
            text = (
                f"{error}\n\nClose it there, "
                "or work on a copy and merge that in later from the Review menu."
            )
            self._tell(
                "The study is in use",
                text,
                {"Work on a copy…": partial(self._work_on_copy, error.path)},
            )
        else:
            self._tell("The study cannot be opened", str(error), self._backup_offer(error.path))

    @Slot()
    def back_up(self) -> None:
        study, session = self.session.study, self.session
        if study is None or IMPORTING in session.jobs.running:
            return
        self.backup_timer.setInterval(BACKUP_EVERY_MS)

        def work(progress: Progress) -> str:
            try:
                back_up(study.database, progress)
            except FileError as error:
                return str(error)
            return ""

        def done(problem: str) -> None:
            if problem:
                session.report(Refused(problem))

        session.jobs.start("Backing up", work, done, quiet=True)

    @Slot()
    def _schedule_backups(self) -> None:
        self.backup_timer.stop()
        study = self.session.study
        if study and study.path != demo_study_path() and not study.database.is_read_only:
            self.backup_timer.start(FIRST_BACKUP_MS)

    def _tell(
        self, title: str, text: str, offers: dict[str, Callable[[], object]] | None = None
    ) -> None:
        """A fault that repeats, as in painting, must not bury the window in dialogs."""
        shown = [
            message.text for message in self.window.findChildren(Message) if message.isVisible()
        ]
        if text not in shown and len(shown) < _MOST_MESSAGES:
            Message(self.window, title, text, offers=offers).open()

    def _backup_offer(self, path: Path) -> dict[str, Callable[[], object]]:
        return (
            {"Restore a backup…": partial(self._choose_backup, path)} if list_backups(path) else {}
        )

    def _choose_backup(self, study_path: Path) -> None:
        def work(backup: Backup, progress: Progress) -> Path:
            try:
                return restore(backup, study_path, progress=progress)
            except FileError:
                # The study's own folder may be the very thing that failed.
                return restore(backup, study_path, default_study_path().parent, progress)

        def chosen(backup: Backup) -> None:
            self.session.jobs.start("Restoring", partial(work, backup), self._go_on_in)

        BackupsDialog(self.window, study_path, chosen).open()

    def _save_copy(self, go_on_in_it: bool) -> None:
        study = self.session.need_study()
        self._copy(study.path, study.database.copy_to, go_on_in_it)

    def _work_on_copy(self, original: Path) -> None:
        def copy(path: Path, progress: Progress) -> None:
            with closing(Database(original, read_only=True)) as database:
                database.copy_to(path, progress)

        self._copy(original, copy, go_on_in_it=True)

    def _copy(
        self, original: Path, copy: Callable[[Path, Progress], None], go_on_in_it: bool
    ) -> None:
        if path := file_choosers.new_file(
            self.window, "Save a copy of the study", f"{original.stem} copy", STUDY_SUFFIX
        ):

            def done(_: None) -> None:
                if go_on_in_it:
                    self.session.note_position()
                    self.session.preferences.note_position(
                        path, *(self.session.preferences.position_in(original) or (0, 0))
                    )
                    self._go_on_in(path)
                else:
                    self.session.say(f"Saved a copy as {path}")

            self.session.jobs.start("Copying", partial(copy, path), done)

    def _go_on_in(self, path: Path) -> None:
        if self._studies.open_study(path):
            self.session.say(f"You are now working in {path}")
