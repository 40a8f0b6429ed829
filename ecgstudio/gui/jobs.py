"""Long work in background threads, with progress and Cancel. Work never touches a widget."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QThread, Signal, Slot
from shiboken6 import isValid

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.gui.priority import give_way

Result = TypeVar("Result")
_REPORT_EVERY_S = 0.08


class Job(QThread):
    progressed = Signal(float, str)

    def __init__(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], None], quiet: bool
    ) -> None:
        super().__init__()
        self.title = title
        self.quiet = quiet
        self.done = done
        self.result: Any = None
        self.error: Exception | None = None
        self.is_cancelled = self.has_ended = False
        self._work = work
        self._reported_s = 0.0

    @Slot()
    def cancel(self) -> None:
        self.is_cancelled = True

    def run(self) -> None:
        try:
            self.result = self._work(Progress(self._report, self._should_stop, self.title))
        except Exception as error:
            self.error = error
        self.has_ended = True

    def _should_stop(self) -> bool:
        if not self.is_cancelled:
            give_way()
        return self.is_cancelled

    def _report(self, fraction: float, label: str) -> None:
        if time.monotonic() - self._reported_s > _REPORT_EVERY_S:
            self._reported_s = time.monotonic()
            self.progressed.emit(fraction, label)


class Jobs(QObject):
    """Runs at most one job of each title, and hands results over in the window's thread."""

    started = Signal(object)
    ended = Signal(object)
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: dict[str, Job] = {}

    def start(
        self,
        title: str,
        work: Callable[[Progress], Result],
        done: Callable[[Result], None],
        quiet: bool = False,
    ) -> bool:
        """Start a job unless its like is running. A `quiet` one shows no progress bar."""
        if title in self.running:
            return False
        job = self.running[title] = Job(title, work, done, quiet)
        job.finished.connect(self._collect, Qt.ConnectionType.QueuedConnection)
        self.started.emit(job)
        job.start(QThread.Priority.LowPriority)
        return True

    @property
    def unfinished(self) -> list[str]:
        """Name the work that the reader asked for, and that stopping would lose."""
        return [job.title for job in self.running.values() if not (job.quiet or job.is_cancelled)]

    def stop_all(self) -> None:
        """Cancel every job, wait for it, and drop what it made."""
        jobs, self.running = list(self.running.values()), {}
        for job in jobs:
            job.cancel()
        for job in jobs:
            job.wait()
            self.ended.emit(job)

    @Slot()
    def _collect(self) -> None:
        while job := next((job for job in self.running.values() if job.has_ended), None):
            job.wait()
            del self.running[job.title]
            self.ended.emit(job)
            if job.error is None:
                self._hand_over(job)
            elif not isinstance(job.error, Cancelled):
                self.failed.emit(job.error)

    def _hand_over(self, job: Job) -> None:
        # The dialog that asked may have been closed since.
        asker = getattr(job.done, "__self__", self)
        try:
            if isValid(asker):
                job.done(job.result)
        except EcgStudioError as error:
            self.failed.emit(error)
