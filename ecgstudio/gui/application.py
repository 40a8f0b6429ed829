"""Start the window, and set the process up so that background work never stalls it."""

import gc
import os
import signal
import sys
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer, Slot
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.resources import resource_path
from ecgstudio.gui.window import MainWindow

_COLLECT_EVERY_MS = 250
_FULL_COLLECTION_EVERY = 240
_SWITCH_INTERVAL_S = 0.0002


class ProcessSetup(QObject):
    """Reports uncaught errors, and collects garbage in the window's own thread.

    Left to itself Python collects in whichever thread allocates, and a Qt object that is destroyed
    from a worker can crash the program.
    """

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._ticks = 0
        sys.excepthook = window.session.report_uncaught
        # By default the window waits up to 5 ms for a worker each time that it needs Python.
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        threadpool_limits(max((os.cpu_count() or 1) - 1, 1))
        gc.disable()
        gc.freeze()
        timer = QTimer(self, interval=_COLLECT_EVERY_MS)
        timer.timeout.connect(self._collect)
        timer.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """macOS passes a double-clicked study as an event, not as an argument."""
        if isinstance(event, QFileOpenEvent):
            self._window.commands.run(
                partial(self._window.imports.open_paths, [Path(event.file())])
            )
        return False

    @Slot()
    def _collect(self) -> None:
        self._ticks += 1
        is_due = self._ticks >= _FULL_COLLECTION_EVERY and not self._window.session.jobs.running
        self._ticks *= not is_due
        gc.collect(2 if is_due else 1)


def make_application() -> QApplication:
    application = QApplication.instance()
    if not isinstance(application, QApplication):
        application = QApplication(["ecgstudio"])
    application.setApplicationName("ECG Studio")
    application.setDesktopFileName("ecgstudio")
    application.setWindowIcon(QIcon(str(resource_path("icons", "ecgstudio.png"))))
    # Fusion follows the palette on every platform, which the dark theme needs.
    application.setStyle("Fusion")
    return application


def run(paths: list[Path], options: ReadOptions, names: list[str] | None, demo: bool) -> int:
    application = make_application()
    window = MainWindow()
    setup = ProcessSetup(window)
    if sys.platform == "darwin":
        application.installEventFilter(setup)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close_at_once))
    window.show()
    if demo:
        window.commands.run(window.imports.open_demo)
    elif paths:
        window.commands.run(partial(window.imports.open_paths, paths, options, names))
    else:
        window.commands.run(window.studies.resume)
    return application.exec()
