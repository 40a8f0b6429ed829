"""Importing ECG files, the demo and LUDB, in the background."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QWidget

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.words import count
from ecgstudio.folders import default_study_path, demo_study_path
from ecgstudio.formats.interface import (
    NO_LAYOUT,
    FileError,
    LayoutNeeded,
    OptionsNeeded,
    ReadOptions,
)
from ecgstudio.formats.readers.finding import files_like, search_ecgs
from ecgstudio.formats.readers.recordings import container_of
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.controllers.base import Controller
from ecgstudio.gui.controllers.studies import StudyController
from ecgstudio.gui.dialogs import file_choosers
from ecgstudio.gui.dialogs.base import Message
from ecgstudio.gui.dialogs.read_options import ReadOptionsDialog
from ecgstudio.gui.panels.record_list import RecordList
from ecgstudio.gui.session import IMPORTING, Session
from ecgstudio.study.storage.database import is_study
from ecgstudio.tasks.demo import fill_demo
from ecgstudio.tasks.importing import ImportReport, import_files
from ecgstudio.tasks.trying_layouts import alike_files

# What the user can mend by describing the file.
_UNCLEAR = OptionsNeeded | LayoutNeeded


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
        self._unclear: list[tuple[list[FileError], ReadOptions]] = []
        self.actions.bind(
            {
                "open_files": lambda: self.open_paths(
                    file_choosers.files(window, "Open ECG files")
                ),
                "open_folder": self._open_folder,
                "open_table": self._open_table,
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
        if missing := [path for path in files if not (path.exists() or container_of(path))]:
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
        session.note_changed_records()

    def _report(self, options: ReadOptions, result: tuple[ImportReport, list[Path]]) -> None:
        report, documents = result
        self._records.reload()
        self.session.refresh()
        known = f" Already in the study: {len(report.duplicates)}." if report.duplicates else ""
        if documents:
            known += f" In no known ECG format: {', '.join(path.name for path in documents[:5])}"
            known += f" and {len(documents) - 5} more." if len(documents) > 5 else "."
        self.session.say(
            f"Added {count(len(report.added), 'record')} to "
            f"{self.session.need_study().path}.{known}"
        )
        unclear = [error for error in report.failures if isinstance(error, _UNCLEAR)]
        if failed := [str(error) for error in report.failures if not isinstance(error, _UNCLEAR)]:
            text = f"{count(len(failed), 'file')} could not be read. The others were not affected."
            same = [f"{path}: the study already has this signal." for path in report.duplicates]
            Message(
                self.window, "Some files were left out", text, "\n\n".join(failed + same)
            ).open()
        if options.layout != NO_LAYOUT:
            self._show_misfits(report)
        self._unclear += [(group, options) for group in alike_files(unclear)]
        self._ask_about_unclear()

    def _show_misfits(self, report: ImportReport) -> None:
        """The dialog showed one file's warnings. Others may have more, under the same layout."""
        counts = Counter(warning for _, warning in report.warnings)
        odd = [pair for pair in report.warnings if counts[pair[1]] < len(report.added)]
        if odd:
            names = count(len({name for name, _ in odd}), "record")
            text = f"This way of reading may not suit {names} of the {len(report.added)}."
            details = "\n".join(f"{name}: {warning}" for name, warning in odd)
            Message(self.window, "Check these records", text, details).open()

    @Slot()
    def _ask_about_unclear(self) -> None:
        """Ask about one group of files at a time."""
        if self._unclear and not any(
            d.isVisible() for d in self.window.findChildren(ReadOptionsDialog)
        ):
            files, options = self._unclear.pop(0)
            self.actions.run(partial(self._ask_about, [one.path for one in files], files, options))
            self._ask_about_unclear()

    def _open_table(self) -> None:
        if paths := file_choosers.files(self.window, "Open a table or matrix"):
            search = search_ecgs(paths)
            if not search.files:
                raise search.failures[0]
            self._ask_about(search.files, [], ReadOptions())

    def _ask_about(self, paths: list[Path], failures: list[FileError], given: ReadOptions) -> None:
        first, in_folder = paths[0], files_like(paths[0])
        scopes = {f"all {len(paths)} like this one": paths} if len(paths) > 1 else {}
        scopes["this one only"] = [first]
        if len(in_folder) > 1:
            suffix = in_folder[0].suffix.lower() or "such"
            scopes[f"all {len(in_folder)} {suffix} files in its folder"] = in_folder

        def read_thus(chosen: Sequence[Path], options: ReadOptions) -> None:
            answered = set(chosen)
            waiting = [(failures, given), *self._unclear]
            self._unclear = [
                (left, earlier)
                for group, earlier in waiting
                if (
                    left := [
                        one for one in group if answered.isdisjoint([one.path, *one.path.parents])
                    ]
                )
            ]
            if failures:
                self._import(chosen, options)
            else:
                self.open_paths(chosen, options)

        failure = failures[0] if failures else None
        dialog = ReadOptionsDialog(
            self.window, first, failure, scopes, given, self.view.display, read_thus
        )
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
