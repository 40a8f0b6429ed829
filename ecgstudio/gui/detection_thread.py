"""Detection and measuring in the background: what is on screen, the next records, then the rest."""

import threading
from collections import deque
from typing import NamedTuple

from PySide6.QtCore import QThread, Signal

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.gui.priority import give_way
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.curation.list_figures import update_figures, viewer_of
from ecgstudio.study.detection.analysis import BLOCKS_PER_STEP, analyse_run, next_stale_run
from ecgstudio.study.storage.database import StudyError
from ecgstudio.study.storage.detections import stale_records
from ecgstudio.study.storage.figures import due_figures
from ecgstudio.study.storage.layers import MACHINE, LayerKey
from ecgstudio.study.study import OpenStudy

_BLOCKS_PER_VIEW_STEP = 3


class Priorities(NamedTuple):
    """Blocks of records, in order of urgency. With `only_urgent` the backlog waits."""

    reviewer: Reviewer
    protocol: MeasuringProtocol
    urgent: tuple[tuple[int, range], ...] = ()
    only_urgent: bool = False


class DetectionThread(QThread):
    analysed = Signal(int, int, int)  # a record, and its first and its stop block
    measured = Signal(int)
    all_measured = Signal()
    failed = Signal(object)

    def __init__(self, study: OpenStudy, priorities: Priorities) -> None:
        super().__init__()
        self._study = study
        self._priorities = priorities
        self._wake = threading.Event()
        self._stopping = False
        self._backlog_is_stale = True
        self._backlog: deque[int] = deque()
        self._edited: deque[int] = deque()
        self._unmeasured: deque[int] = deque()
        self._has_measured_backlog = False
        self._given_up: set[tuple[int, str]] = set()
        self._can_write = True
        self.is_idle = False

    def prioritise(self, priorities: Priorities) -> None:
        if priorities != self._priorities:
            # Another reader or protocol has other figures.
            self._backlog_is_stale |= priorities[:2] != self._priorities[:2]
            self._priorities = priorities
            self._wake_up()

    def recheck(self) -> None:
        """Records or samples were added, or the model changed."""
        self._backlog_is_stale = True
        self._wake_up()

    def remeasure(self, record_id: int) -> None:
        self._edited.append(record_id)
        self._wake_up()

    def stop(self) -> None:
        self._stopping = True
        self._wake_up()
        self.wait()

    def run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            try:
                worked = self._step(self._priorities)
            except Cancelled:
                worked = True
            except StudyError as error:
                # Say it once, and try again at the reader's next move.
                if self._can_write:
                    self.failed.emit(error)
                self._can_write = worked = False
            except Exception as error:
                self.failed.emit(error)
                worked = False
            if not worked:
                self.is_idle = not self._wake.is_set()
                self._wake.wait()
                self.is_idle = False

    def _wake_up(self) -> None:
        self._wake.set()
        self.is_idle = False

    def _step(self, priorities: Priorities) -> bool:
        shown = priorities.reviewer.detection
        if any(
            self._advance(shown, *blocks, _BLOCKS_PER_VIEW_STEP) for blocks in priorities.urgent
        ):
            return True
        if self._edited:
            self._measure(self._edited.popleft())
            return True
        if priorities.only_urgent:
            return False
        if priorities.urgent and self._advance(
            shown, priorities.urgent[0][0], None, BLOCKS_PER_STEP
        ):
            return True
        if self._backlog_is_stale and not self._backlog:
            self._backlog_is_stale = False
            model = self._study.models.in_use()
            self._backlog = deque(
                stale_records(self._study.database, model.id, priorities.reviewer.key)
            )
            viewer = viewer_of(priorities.reviewer, priorities.protocol)
            self._unmeasured = deque(
                one.record_id for one in due_figures(self._study.database, viewer)
            )
        if self._unmeasured:
            self._has_measured_backlog |= self._measure(self._unmeasured.popleft())
        elif not self._backlog:
            if self._has_measured_backlog:
                self._has_measured_backlog = False
                self.all_measured.emit()
            return False
        elif not self._advance(MACHINE, self._backlog[0], None, BLOCKS_PER_STEP):
            self._unmeasured.append(self._backlog.popleft())
        return True

    def _measure(self, record_id: int) -> bool:
        give_way()
        try:
            is_new = update_figures(self._study.layers(record_id), *self._priorities[:2])
        except EcgStudioError:
            # The list goes without these figures. A damaged study is reported by whoever needs it.
            return False
        if is_new:
            self.measured.emit(record_id)
        return is_new

    def _advance(self, key: LayerKey, record_id: int, numbers: range | None, longest: int) -> bool:
        """Analyse the next run of a record's blocks, and say whether there was one."""
        models = self._study.models
        model = models.load(models.key_for(record_id, blind=key != MACHINE))
        if (record_id, model.id) in self._given_up or not self._study.has_record(record_id):
            return False
        priorities = self._priorities

        def overtaken() -> bool:
            give_way()
            return self._stopping or (numbers is None and self._priorities is not priorities)

        try:
            layers = self._study.layers(record_id)
            wanted = (
                range(numbers.start, min(numbers.stop, len(layers.blocks)))
                if numbers
                else layers.all_numbers
            )
            if not (run := next_stale_run(layers, model, wanted, longest, key)):
                return False
            analyse_run(layers, model, run, Progress(cancelled=overtaken), key)
        except (Cancelled, StudyError):
            raise
        except Exception as error:
            # One record's fault must not stop the others. It may also just have been removed.
            self._given_up.add((record_id, model.id))
            if self._study.has_record(record_id):
                self.failed.emit(error)
            return False
        self._can_write = True
        self.analysed.emit(record_id, run.start, run.stop)
        if key == MACHINE and run.stop == len(layers.blocks):
            self._unmeasured.appendleft(record_id)
        return True
