"""Importing ECG files, the demo and LUDB, in the background."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.folders import default_study_path, demo_study_path
from ecgstudio.formats.interface import FileError, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.controllers.studies import StudyController
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.read_options import ReadOptionsDialog, alike_files
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.session import IMPORTING, Session
from ecgstudio.gui.wording import count
from ecgstudio.study.storage.database import is_study
from ecgstudio.tasks.demo import fill_demo
from ecgstudio.tasks.importing import ImportReport, import_files


class ImportController(Controller):
    # Sent from the import's thread whenever more of a record can be shown.
    _readable = Signal(int)
    _wants_first = False

    def __init__(
        self,
        window: QWidget,
        session: Session,
        actions: Actions,
        studies: StudyController,
        records: RecordList,
    ) -> None:
        super().__init__(window, session, actions)
        self._studies = studies
        self._records = records
        self._queue: list[Callable[[], None]] = []
        self._unclear: list[tuple[list[OptionsNeeded], ReadOptions]] = []
        self.actions.bind(
            {
                "open_files": lambda: self.open_paths(
                    file_choosers.files(window, "Open ECG files")
                ),
                "open_folder": self._open_folder,
                "demo": self.open_demo,
                "fetch": self._ask_to_fetch,
            }
        )
        self._readable.connect(self._show_arrival, Qt.ConnectionType.QueuedConnection)
        self.session.jobs.ended.connect(self._start_queued, Qt.ConnectionType.QueuedConnection)
        self.session.study_changed.connect(self._drop_queue)

    def open_paths(
        self,
        paths: Sequence[Path],
        options: ReadOptions | None = None,
        names: list[str] | None = None,
    ) -> None:
        """Open the study among the paths, if any, and import the rest into the open study."""
        studies = [path for path in paths if is_study(path)]
        files = [path for path in paths if path not in studies]
        if len(studies) > 1:
            raise EcgStudioError("Open one study at a time. Review ▸ Merge brings in another.")
        if missing := [path for path in files if not path.exists()]:
            raise FileError(missing[0], "there is no such file or folder.")
        if studies and self._studies.asks_first(
            studies[0], partial(self.open_paths, paths, options, names)
        ):
            return
        if studies and not self._studies.open_study(studies[0], create=bool(files)):
            return
        study = self.session.study
        needs_home = files and not studies and (study is None or study.path == demo_study_path())
        if files and (
            not needs_home or self._studies.open_study(default_study_path(), create=True)
        ):
            self._import(files, options or ReadOptions(), names)

    def open_demo(self) -> None:
        if self._studies.asks_first(demo_study_path(), self.open_demo):
            return
        if self._studies.open_study(demo_study_path(), create=True):
            database = self.session.need_study().database
            self._wants_first = self.session.editor is None
            work = partial(fill_demo, database, readable=self._readable.emit)
            self.session.jobs.start("Preparing the demo", work, lambda _: self._records.reload())

    def _open_folder(self) -> None:
        if path := file_choosers.folder(self.window, "Open a folder of ECGs"):
            self.open_paths([path])

    def _import(
        self,
        paths: Sequence[Path],
        options: ReadOptions,
        names: list[str] | None = None,
        show_first: bool = True,
    ) -> None:
        database, readable = self.session.need_study().database, self._readable.emit

        def work(progress: Progress) -> tuple[ImportReport, list[Path]]:
            search = search_ecgs(paths, names)
            if not (search.files or search.failures):
                raise FileError(paths[0], "no ECG files were found here.")
            report = import_files(database, search.files, options, progress, readable)
            report.failures += search.failures
            return report, search.documents

        if self.session.jobs.start(IMPORTING, work, partial(self._report, options)):
            self._wants_first = show_first
        else:
            # By the time that it starts, the reader is at work on something else.
            self._queue.append(partial(self._import, paths, options, names, show_first=False))

    @Slot()
    def _start_queued(self) -> None:
        if self._queue and IMPORTING not in self.session.jobs.running:
            self._queue.pop(0)()

    @Slot()
    def _drop_queue(self) -> None:
        self._queue.clear()
        self._unclear.clear()
        self._wants_first = False

    @Slot(int)
    def _show_arrival(self, record_id: int) -> None:
        session, editor = self.session, self.session.editor
        if session.study is None:
            return
        if self._wants_first and session.study.has_record(record_id):
            self._wants_first = False
            self._records.reload()
            if editor is None or editor.record.id != record_id:
                session.open_record(record_id)
        elif editor and editor.record.id == record_id and not editor.excerpt.signal.is_complete:
            session.refresh()
        session.note_new_records()

    def _report(self, options: ReadOptions, result: tuple[ImportReport, list[Path]]) -> None:
        report, documents = result
        self._records.reload()
        self.session.refresh()
        known = f" Already in the study: {len(report.duplicates)}." * bool(report.duplicates)
        if documents:
            known += f" In no known ECG format: {', '.join(path.name for path in documents[:5])}"
            known += f" and {len(documents) - 5} more." if len(documents) > 5 else "."
        self.session.say(
            f"Added {count(len(report.added), 'record')} to "
            f"{self.session.need_study().path}.{known}"
        )
        unclear = [error for error in report.failures if isinstance(error, OptionsNeeded)]
        if failed := [
            str(error) for error in report.failures if not isinstance(error, OptionsNeeded)
        ]:
            text = f"{count(len(failed), 'file')} could not be read. The others were not affected."
            same = [f"{path}: the study already has this signal." for path in report.duplicates]
            Message(
                self.window, "Some files were left out", text, "\n\n".join(failed + same)
            ).open()
        self._unclear += [(group, options) for group in alike_files(unclear)]
        self._ask_about_unclear()

    @Slot()
    def _ask_about_unclear(self) -> None:
        """Ask about one group of files at a time."""
        if self._unclear and not any(
            d.isVisible() for d in self.window.findChildren(ReadOptionsDialog)
        ):
            files, options = self._unclear.pop(0)
            retry = partial(self._import, [file.path for file in files])
            dialog = ReadOptionsDialog(self.window, files, options, self.view.display, retry)
            dialog.finished.connect(self._ask_about_unclear, Qt.ConnectionType.QueuedConnection)
            dialog.open()

    def _ask_to_fetch(self) -> None:
        def fetch() -> None:
            from ecgstudio.tasks.download import fetch_ludb

            if folder := file_choosers.folder(self.window, "Download into this folder"):
                self.session.jobs.start(
                    "Downloading",
                    partial(fetch_ludb, folder / "ludb"),
                    lambda path: self.open_paths([path]),
                )

        text = (
            "LUDB has 200 twelve-lead ECGs in which cardiologists marked every wave "
            "(Kalyakulina et "
            "al., 2020; licence ODC-By 1.0). It is downloaded from PhysioNet and then opened. This "
            "is the only time that ECG Studio uses the network."
        )
        Message(
            self.window,
            "Download LUDB",
            text,
            offers={"Choose a folder…": fetch},
            dismissal="Cancel",
        ).open()
