"""What the window's benchmarks share. Run them under Xvfb, alone on the machine."""

import os
import resource
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ecgstudio.gui.application import ProcessSetup
from ecgstudio.gui.preferences import Preferences
from tests.gui.desk import Desk


@contextmanager
def scratch_home():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ECGSTUDIO_HOME"] = folder
        Preferences().set("reader", "Simulated reader")
        yield Path(folder)


def open_desk():
    """A 1920 × 1080 window, in a process set up as the real program's is."""
    desk = Desk(size=(1920, 1080))
    ProcessSetup(desk.window)
    return desk


def timed_ms(action):
    """The time from an input event until its result is painted."""
    start = time.perf_counter()
    action()
    QApplication.processEvents()
    return 1000 * (time.perf_counter() - start)


def spread(times_ms):
    return "median {:.1f} ms, 95th percentile {:.1f} ms".format(*np.percentile(times_ms, [50, 95]))


def longest_stall_ms(is_done, meanwhile=lambda: None):
    """Run the real event loop, and return the longest gap between ticks of a 5 ms timer."""
    loop, timer, ticks = (
        QEventLoop(),
        QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer),
        [time.perf_counter()],
    )

    def tick():
        ticks.append(time.perf_counter())
        meanwhile()
        if is_done():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return 1000 * np.diff(ticks).max()


def peak_memory_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20
