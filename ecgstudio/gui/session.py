"""The state that the panels share: the open study, the reader's reviewer and the record in view."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal, Slot

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.measurements import Measurements, measure_waves
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.gui.analyser import Analyser, Wishes
from ecgstudio.gui.jobs import Jobs
from ecgstudio.gui.preferences import Preferences
from ecgstudio.gui.priority import foreground
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.database import StudyError
from ecgstudio.study.storage.history import DisplayScale
from ecgstudio.study.storage.layers import LayerKey
from ecgstudio.study.storage.records import set_subject
from ecgstudio.study.study import OpenStudy

IMPORTING, RETRAINING = "Importing", "Retraining"
_NOTE_PLACE_AFTER_MS = 1000
_LOOK_FOR_OUTSIDE_CHANGES_MS = 1000


class StudyInUse(StudyError):
    """Another window has the study open."""


class Session(QObject):
    study_changed = Signal()
    reviewer_changed = Signal()
    model_changed = Signal()
    subjects_changed = Signal()
    records_changed = Signal()  # records came or went
    record_opened = Signal(int)  # the sample to start the view at
    markup_changed = Signal()  # by an edit, by detection, or by scrolling to other blocks
    edited = Signal()
    analysed = Signal(int)  # a record
    selection_changed = Signal()
    reveal_asked = Signal(int)  # a sample
    said = Signal(str, bool)  # a sentence, and whether it is a refusal
    failed = Signal(object)

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.jobs = Jobs(self)
        self.study: OpenStudy | None = None
        self.editor: Editor | None = None
        self.analyser: Analyser | None = None
        self.reviewer = Reviewer(preferences.reader, preferences.get("blind", False))
        self.compared: LayerKey | None = None
        self.scale = DisplayScale()
        self.upcoming: Sequence[int] = ()
        self._lock: QLockFile | None = None
        self._place: tuple[int, int] | None = None
        # Writing the settings file in every frame of a scroll would halve its speed.
        self._place_timer = QTimer(self, singleShot=True, interval=_NOTE_PLACE_AFTER_MS)
        self._place_timer.timeout.connect(self.note_place)
        self._outside_changes = 0
        self._outside_timer = QTimer(self, interval=_LOOK_FOR_OUTSIDE_CHANGES_MS)
        self._outside_timer.timeout.connect(self._follow_other_programs)
        self._measured: tuple[object, Measurements] | None = None
        self._held = self._is_outdated = False
        self.jobs.failed.connect(self.failed)
        self.jobs.started.connect(self.tell_analyser)
        self.jobs.ended.connect(self.tell_analyser)

    def need_study(self) -> OpenStudy:
        if self.study is None:
            raise Refused("Open a study or some ECG files first.")
        return self.study

    def need_editor(self) -> Editor:
        if self.editor is None:
            raise Refused("Open a record first.")
        return self.editor

    def open_study(self, path: Path, create: bool = False) -> None:
        """Switch to a study. If it cannot be opened, the one that is open stays."""
        if (
            self.study
            and path.exists()
            and self.study.path.exists()
            and path.samefile(self.study.path)
        ):
            return
        if create and not path.exists():
            OpenStudy(path).close()
        # Lock first, since opening may migrate the study.
        lock = QLockFile(f"{os.path.realpath(path)}.lock")
        # A lock goes stale only when its process is gone, however long it has been held.
        lock.setStaleLockTime(0)
        if not lock.tryLock(0) and lock.error() is QLockFile.LockError.LockFailedError:
            raise StudyInUse(
                path, "this study is open in another window, perhaps on another computer."
            )
        try:
            study = OpenStudy(path, create=create)
        except BaseException:
            lock.unlock()
            raise
        self.close_study()
        self.study, self._lock = study, lock
        self.preferences.note_study(path)
        self._outside_changes = study.database.outside_changes()
        self._outside_timer.start()
        self.analyser = Analyser(study, Wishes(self.reviewer, only_urgent=True))
        self.analyser.analysed.connect(self._take_analysis)
        self.analyser.failed.connect(self.failed)
        self.analyser.start(Analyser.Priority.LowPriority)
        self.study_changed.emit()

    def close_study(self) -> None:
        if self.study is None:
            return
        self.note_place()
        self._outside_timer.stop()
        self.jobs.stop_all()
        if self.analyser:
            self.analyser.stop()
        study, self.study, self.analyser, self.editor = self.study, None, None, None
        self.reviewer, self.compared = self.reviewer._replace(adjudicating_from=None), None
        study.close()
        if self._lock:
            self._lock.unlock()
        self.record_opened.emit(0)
        self.study_changed.emit()

    @foreground()
    def open_record(self, record_id: int | None, start: int = 0) -> None:
        study, self._is_outdated = self.need_study(), False
        if record_id is None:
            self.editor = None
        else:
            self.editor = Editor(study.layers(record_id), self.reviewer, Span(start, start + 1))
        self.record_opened.emit(start)
        self.tell_analyser()

    def go_to(self, record_id: int, place: Selection) -> None:
        if self.editor is None or self.editor.record.id != record_id:
            self.open_record(record_id, place.position(()) or 0)
        self.select(place, reveal=True)

    def set_reviewer(self, reviewer: Reviewer, compared: LayerKey | None = None) -> None:
        self.reviewer, self.compared = reviewer, compared
        if self.editor:
            self.editor = Editor(self.editor.layers, reviewer, self.editor.excerpt.scope)
            self.markup_changed.emit()
            self.selection_changed.emit()
        self.reviewer_changed.emit()
        self.tell_analyser()

    def use_model(self, key: str) -> None:
        self.need_study().models.use(key)
        self.model_changed.emit()
        self.recheck()

    def discard_model(self, key: str) -> None:
        self.need_study().models.discard(key)
        self.model_changed.emit()

    def set_subject(self, record_id: int, subject: str) -> None:
        set_subject(self.need_study().database, record_id, subject)
        self.subjects_changed.emit()
        # A blind reader may now need another model.
        self.recheck()

    @foreground()
    def look_at(self, view: Span) -> None:
        if self.editor and self.study:
            self._place = self.editor.record.id, view.start
            self._place_timer.start()
            if self.editor.look_at(view):
                self.markup_changed.emit()
                self.tell_analyser()

    @Slot()
    def note_place(self) -> None:
        if self.study and self._place:
            self.preferences.note_place(self.study.path, *self._place)
        self._place = None

    @foreground()
    def select(self, selection: Selection, reveal: bool = False) -> None:
        if self.editor is None:
            return
        self.editor.selection = selection
        if reveal and (sample := selection.position(self.editor.waves)) is not None:
            self.reveal_asked.emit(sample)
        self.selection_changed.emit()

    @foreground()
    def perform(self, gesture: Callable[[Editor], str], reveal: bool = False) -> str | None:
        """Make one gesture, and return what it did. It is shown only once it is on disk."""
        try:
            editor = self.need_editor()
            editor.scale = self.scale
            message = gesture(editor)
        except EcgStudioError as error:
            self.markup_changed.emit()
            self.report(error)
            return None
        self.markup_changed.emit()
        self.select(editor.selection, reveal)
        self.edited.emit()
        self.said.emit(message, False)
        return message

    def report(self, error: Exception) -> None:
        """A refusal is a line in the status bar; anything else needs a dialog."""
        if isinstance(error, Refused):
            self.said.emit(str(error), True)
        else:
            self.failed.emit(error)

    def report_uncaught(self, _kind: object, error: BaseException, _traceback: object) -> None:
        """Serves as `sys.excepthook`."""
        self.failed.emit(error)

    def measurements(self) -> Measurements | None:
        """Measure the record, or of a long one the blocks in view."""
        if self.editor is None:
            return None
        excerpt = self.editor.excerpt
        if self._measured is None or self._measured[0] is not excerpt.markup:
            shown = excerpt.markup.within(excerpt.scope)
            measured = measure_waves(
                excerpt.signal,
                shown.waves,
                excerpt.markup.unreadable,
                findings=shown.findings,
                approved=excerpt.markup.covered,
                scope=excerpt.scope,
            )
            self._measured = excerpt.markup, measured
        return self._measured[1]

    def hold(self, held: bool) -> None:
        """While a mark is being dragged, new detections wait."""
        self._held = held
        if self._is_outdated:
            self.refresh()

    def refresh(self) -> None:
        """Show what has been stored since the excerpt was loaded."""
        self._is_outdated = self._held
        if self.editor and not self._held:
            self.editor.reload()
            self.markup_changed.emit()

    def recheck(self) -> None:
        if self.analyser:
            self.analyser.recheck()

    @Slot()
    def tell_analyser(self) -> None:
        if self.analyser:
            urgent = [(record_id, range(1)) for record_id in self.upcoming]
            if self.editor:
                excerpt, record_id = self.editor.excerpt, self.editor.record.id
                urgent = [(record_id, excerpt.numbers), (record_id, excerpt.loaded), *urgent]
            is_training = RETRAINING in self.jobs.running
            self.analyser.wish(Wishes(self.reviewer, tuple(urgent), is_training))

    @Slot()
    def _follow_other_programs(self) -> None:
        """Show what a command has imported or merged meanwhile."""
        if self.study is None or self._held:
            return
        # A study that is busy or gone is reported when the reader next needs it.
        with suppress(StudyError):
            if (changes := self.study.database.outside_changes()) != self._outside_changes:
                self._outside_changes = changes
                self.records_changed.emit()
                self.refresh()
                self.recheck()

    @Slot(int, int, int)
    def _take_analysis(self, record_id: int, first: int, stop: int) -> None:
        if self.editor and self.editor.record.id == record_id:
            loaded = self.editor.excerpt.loaded
            if first <= loaded.stop and loaded.start <= stop:
                self.refresh()
        self.analysed.emit(record_id)
