"""The state that the panels share: the open study, who is reading and the record in view."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from ecgstudio.core.measuring import measure_markup
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.gui.detection_thread import DetectionThread, Priorities
from ecgstudio.gui.jobs import Jobs
from ecgstudio.gui.preferences import Preferences
from ecgstudio.gui.priority import foreground
from ecgstudio.gui.shortlist import Shortlist
from ecgstudio.gui.view_state import ViewState
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.database import Database, StudyError
from ecgstudio.study.storage.history import DisplayScale
from ecgstudio.study.storage.layers import LayerKey, Role
from ecgstudio.study.storage.lock import StudyLock
from ecgstudio.study.storage.records import set_subject
from ecgstudio.study.storage.settings import settle_protocol, store_protocol
from ecgstudio.study.study import OpenStudy

IMPORTING, RETRAINING = "Importing", "Retraining"
_NOTE_POSITION_AFTER_MS = 1000
_LOOK_FOR_OUTSIDE_CHANGES_MS = 1000


class Session(QObject):
    study_closing = Signal()
    study_changed = Signal()
    reviewer_changed = Signal()
    model_changed = Signal()
    subjects_changed = Signal()
    protocol_changed = Signal()
    tags_changed = Signal()
    records_changed = Signal()  # records came or went
    record_opened = Signal(int)  # the sample to start the view at
    markup_changed = Signal()  # by an edit, by detection, or by scrolling to other blocks
    edited = Signal()
    labels_changed = Signal()  # an edit changed what trains
    analysed = Signal(int)  # a record
    measured = Signal(int)  # a record, whose figures for the list are new
    all_measured = Signal()
    selection_changed = Signal(bool)  # whether to bring it into view
    said = Signal(str, bool)  # a sentence, and whether it is a refusal
    failed = Signal(object)

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self.jobs = Jobs(self)
        self.study: OpenStudy | None = None
        self.editor: Editor | None = None
        self.detection_thread: DetectionThread | None = None
        self.reviewer = Reviewer(preferences.reader, preferences.get("blind", False))
        self.view = ViewState(self, preferences)
        self.shortlist = Shortlist(self)
        self.protocol = self._usual_protocol()
        self._upcoming: Sequence[int] = ()
        self._lock: StudyLock | None = None
        self._position: tuple[int, int] | None = None
        # Writing the settings file in every frame of a scroll would halve its speed.
        self._position_timer = QTimer(self, singleShot=True, interval=_NOTE_POSITION_AFTER_MS)
        self._position_timer.timeout.connect(self.note_position)
        self._outside_changes = 0
        self._outside_timer = QTimer(self, interval=_LOOK_FOR_OUTSIDE_CHANGES_MS)
        self._outside_timer.timeout.connect(self._follow_other_programs)
        self._measured: tuple[object, Measurements] | None = None
        self.is_dragging = self._is_outdated = False
        self.jobs.failed.connect(self.failed)
        self.jobs.started.connect(self._update_priorities)
        self.jobs.ended.connect(self._update_priorities)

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
        lock = StudyLock(path)
        try:
            study = OpenStudy(path, create=create)
            protocol = settle_protocol(study.database, self._usual_protocol())
        except BaseException:
            lock.release()
            raise
        self.close_study()
        self.study, self._lock, self.protocol = study, lock, protocol
        self.preferences.note_study(path)
        self._outside_changes = study.database.outside_changes()
        self._outside_timer.start()
        self.detection_thread = DetectionThread(
            study, Priorities(self.reviewer, protocol, only_urgent=True)
        )
        self.detection_thread.analysed.connect(self._take_analysis)
        self.detection_thread.measured.connect(self.measured)
        self.detection_thread.all_measured.connect(self.all_measured)
        self.detection_thread.failed.connect(self.failed)
        self.detection_thread.start(DetectionThread.Priority.LowPriority)
        self.study_changed.emit()
        self.protocol_changed.emit()

    def close_study(self) -> None:
        if self.study is None:
            return
        self.study_closing.emit()
        self.note_position()
        self._outside_timer.stop()
        self.jobs.stop_all()
        if self.detection_thread:
            self.detection_thread.stop()
        study, self.study, self.detection_thread, self.editor = self.study, None, None, None
        self.reviewer = Reviewer(self.reviewer.reader, self.reviewer.blind)
        self.view.compare_with(None)
        self.shortlist.clear()
        study.close()
        if self._lock:
            self._lock.release()
        self.record_opened.emit(0)
        self.study_changed.emit()

    @foreground()
    def open_record(self, record_id: int | None, start: int | None = None) -> None:
        """Without a `start`, a long recording opens where the reader left it."""
        study, self._is_outdated = self.need_study(), False
        if self.editor and len(self.editor.layers.blocks) > 1:
            self.note_position()
        if record_id is None:
            self.editor, start = None, 0
        else:
            if start is None:
                start = self.preferences.positions_in_long_records(study.path).get(
                    str(record_id), 0
                )
            self.editor = Editor(study.layers(record_id), self.reviewer, Span(start, start + 1))
        self.record_opened.emit(start)
        self._update_priorities()

    def go_to(self, record_id: int, selection: Selection) -> None:
        if self.editor is None or self.editor.record.id != record_id:
            self.open_record(record_id, selection.position(()) or 0)
        self.select(selection, reveal=True)

    def set_reviewer(self, reviewer: Reviewer) -> None:
        self.reviewer = reviewer
        self.view.compare_with(reviewer.adjudicating_against)
        if self.editor:
            self.editor = Editor(self.editor.layers, reviewer, self.editor.excerpt.scope)
            self.markup_changed.emit()
            self.selection_changed.emit(False)
        self.reviewer_changed.emit()
        self._update_priorities()

    def set_protocol(self, protocol: MeasuringProtocol) -> None:
        """A read-only study follows it until it is closed."""
        if self.study and not self.study.database.is_read_only:
            store_protocol(self.study.database, protocol)
        self.preferences.set("qtc", protocol.qtc_formula)
        self.protocol, self._measured = protocol, None
        self.protocol_changed.emit()
        self._update_priorities()

    def change_tags(self, change: Callable[[Database], None]) -> None:
        change(self.need_study().database)
        self.tags_changed.emit()

    @property
    def compared(self) -> LayerKey | None:
        """The layer that is compared with, if it has marks in the open record."""
        key = self.view.compared
        is_there = (
            key and self.editor and (key.role is Role.MACHINE or self.editor.layers.has_marks(key))
        )
        return key if is_there else None

    def use_model(self, key: str) -> None:
        models = self.need_study().models
        models.use(key)
        self.say(f"{models.entry(key).title} is now in use.")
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
            self._position = self.editor.record.id, view.start
            self._position_timer.start()
            if self.editor.look_at(view):
                self.markup_changed.emit()
                self._update_priorities()

    @Slot()
    def note_position(self) -> None:
        if self.study and self._position:
            is_long = self.editor is not None and len(self.editor.layers.blocks) > 1
            self.preferences.note_position(self.study.path, *self._position, is_long)
        self._position = None

    @foreground()
    def select(self, selection: Selection, reveal: bool = False) -> None:
        if self.editor is None:
            return
        self.editor.selection = selection
        self.selection_changed.emit(reveal)

    @foreground()
    def perform(self, gesture: Callable[[Editor], str], reveal: bool = False) -> str | None:
        """Make one gesture, and return what it did. It is shown only once it is on disk."""
        try:
            editor = self.need_editor()
            editor.scale = DisplayScale(self.view.display.speed_mm_s, self.view.display.gain_mm_mv)
            before = editor.status, editor.excerpt.markup.labelled
            message = gesture(editor)
        except EcgStudioError as error:
            self.markup_changed.emit()
            self.report(error)
            return None
        self.markup_changed.emit()
        self.select(editor.selection, reveal)
        if self.detection_thread:
            self.detection_thread.remeasure(editor.record.id)
        self.said.emit(message, False)
        self.edited.emit()
        if before != (editor.status, editor.excerpt.markup.labelled):
            self.labels_changed.emit()
        return message

    def say(self, text: str) -> None:
        self.said.emit(text, False)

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
            measured = measure_markup(
                excerpt.signal, excerpt.markup, self.protocol, scope=excerpt.scope
            )
            self._measured = excerpt.markup, measured
        return self._measured[1]

    def set_dragging(self, is_dragging: bool) -> None:
        """While a mark is being dragged, new detections wait."""
        self.is_dragging = is_dragging
        if self._is_outdated:
            self.refresh()

    def refresh(self) -> None:
        """Show what has been stored since the excerpt was loaded."""
        self._is_outdated = self.is_dragging
        if self.editor and not self.is_dragging:
            self.editor.reload()
            self.markup_changed.emit()

    def note_changed_records(self) -> None:
        """Records have come or gone, or samples or colleagues' marks have come in."""
        self.records_changed.emit()
        self.recheck()

    def detect_ahead(self, record_ids: Sequence[int]) -> None:
        """Name the records that the reader will probably open next."""
        self._upcoming = record_ids
        self._update_priorities()

    def recheck(self) -> None:
        if self.detection_thread:
            self.detection_thread.recheck()

    def _usual_protocol(self) -> MeasuringProtocol:
        return MeasuringProtocol(qtc_formula=self.preferences.qtc_formula)

    @Slot()
    def _update_priorities(self) -> None:
        if self.detection_thread:
            urgent = [(record_id, range(1)) for record_id in self._upcoming]
            if self.editor:
                excerpt, record_id = self.editor.excerpt, self.editor.record.id
                urgent = [(record_id, excerpt.numbers), (record_id, excerpt.loaded), *urgent]
            is_training = RETRAINING in self.jobs.running
            self.detection_thread.prioritise(
                Priorities(self.reviewer, self.protocol, tuple(urgent), is_training)
            )

    @Slot()
    def _follow_other_programs(self) -> None:
        """Show what a command has imported or merged meanwhile."""
        if self.study is None or self.is_dragging:
            return
        # A study that is busy or gone is reported when the reader next needs it.
        with suppress(StudyError):
            if (changes := self.study.database.outside_changes()) != self._outside_changes:
                self._outside_changes = changes
                self.note_changed_records()
                self.refresh()

    @Slot(int, int, int)
    def _take_analysis(self, record_id: int, first: int, stop: int) -> None:
        if self.editor and self.editor.record.id == record_id:
            loaded = self.editor.excerpt.loaded
            if first <= loaded.stop and loaded.start <= stop:
                self.refresh()
        self.analysed.emit(record_id)
