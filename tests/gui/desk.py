"""Works the real window with real input events, in the ECG's own coordinates."""

from time import sleep

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMenu

from ecgstudio.ecg.record import load
from ecgstudio.gui.application import make_application
from ecgstudio.gui.canvas.pointing import AWAY
from ecgstudio.gui.paper.masks import lane_track, lead_tracks
from ecgstudio.gui.window import MainWindow
from ecgstudio.study.storage.records import id_of, ids_by_name

LEFT = Qt.MouseButton.LeftButton
PLAIN, SHIFT, CTRL = (
    Qt.KeyboardModifier.NoModifier,
    Qt.KeyboardModifier.ShiftModifier,
    Qt.KeyboardModifier.ControlModifier,
)
_PATIENCE_MS = 60_000


class Desk:
    def __init__(self, size=(1500, 900)):
        make_application()
        self.window = MainWindow()
        self.session, self.canvas = self.window.session, self.window.ecg.canvas
        self.window.showNormal()
        self.window.resize(*size)
        self.activate()

    def close(self):
        self.window.close_at_once()
        self.window.deleteLater()
        QTest.qWait(1)

    def activate(self):
        self.window.activateWindow()
        assert QTest.qWaitForWindowActive(self.window)

    def wait_until(self, condition):
        for _ in range(_PATIENCE_MS // 5):
            if condition():
                return
            wait(5)
        raise AssertionError("the window never got there")

    def settle(self):
        """Wait for every job, the background detection, and the panels that follow them."""
        session = self.session
        for _ in range(2):
            self.wait_until(
                lambda: (
                    not session.jobs.running
                    and (session.detection_thread is None or session.detection_thread.is_idle)
                )
            )
            wait(80)

    def open(self, *paths):
        self.window.imports.open_paths(list(paths))
        self.settle()

    @property
    def editor(self):
        return self.session.editor

    @property
    def said(self):
        return self.window.status.message.text()

    def record_names(self):
        return list(ids_by_name(self.session.study.database))

    def signal_mv(self, name):
        study = self.session.study
        return load(study.layers(id_of(study.database, name)).record).signal_mv

    def waves(self, kind):
        return self.editor.excerpt.markup.of_kind(kind)

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(key))
            QApplication.processEvents()

    def type(self, text):
        widget = QApplication.focusWidget()
        for letter in text:
            QTest.sendKeyEvent(QTest.KeyAction.Click, widget, Qt.Key.Key_unknown, letter, PLAIN)

    def choose(self, name):
        """Pick a menu item that has no key."""
        self.window.commands[name].trigger()

    def choose_in(self, submenu, text):
        menu = next(m for m in self.window.findChildren(QMenu) if m.title() == submenu)
        menu.aboutToShow.emit()
        next(action for action in menu.actions() if action.text() == text).trigger()

    def point(self, sample, lead=None, canvas=None):
        """A point at a sample: in the global lane, or on a lead's trace."""
        canvas = canvas or self.canvas
        geometry = canvas.paper_geometry()
        if lead is None:
            return QPoint(round(geometry.x_of(sample)), round(geometry.lane.center().y()))
        panel = next(p for p in geometry.panels_at(sample) if p.lead in (lead, None))
        return QPoint(round(geometry.x_of(sample)), round(panel.baseline_y))

    def hover(self, sample, lead=None):
        QTest.mouseMove(self.canvas.viewport(), self.point(sample, lead))

    def click(self, sample, lead=None, keys=PLAIN, button=LEFT):
        QTest.mouseClick(self.canvas.viewport(), button, keys, self.point(sample, lead))

    def drag(self, start, stop, lead=None, keys=PLAIN, canvas=None, release=True):
        canvas = canvas or self.canvas
        first = self.point(start, lead, canvas)
        last = QPoint(self.point(stop, None, canvas).x(), first.y())
        QTest.mousePress(canvas.viewport(), LEFT, keys, first)
        QTest.mouseMove(canvas.viewport(), (first + last) / 2)
        QTest.mouseMove(canvas.viewport(), last)
        if release:
            QTest.mouseRelease(canvas.viewport(), LEFT, keys, last)

    def wheel(self, turn, keys=PLAIN, at=(300, 300), canvas=None):
        spot = QPointF(*at)
        event = QWheelEvent(
            spot,
            spot,
            QPoint(),
            QPoint(0, turn),
            Qt.MouseButton.NoButton,
            keys,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent((canvas or self.canvas).viewport(), event)

    def dialogs(self, kind=QDialog):
        return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

    def dialog(self, kind):
        self.wait_until(lambda: self.dialogs(kind))
        return self.dialogs(kind)[-1]

    def answer(self, dialog, text):
        QTest.mouseClick(dialog.buttons[text], LEFT)
        QApplication.processEvents()
        if not self.dialogs():
            self.activate()

    def picture(self):
        """The canvas as rendered, with the pointer away."""
        self.canvas.pointer = AWAY
        return self.canvas.grab().toImage()

    def mask_top_colour(self, wave, sample, lead=None):
        """The rendered colour along the top of a mask."""
        geometry, image = self.canvas.paper_geometry(), self.picture()
        x = geometry.x_of(sample)
        tracing = self.canvas.tracing
        tracks = lane_track(geometry, tracing), *lead_tracks(geometry, tracing, None)
        track = next(t for t in tracks if t.lead == lead and t.left <= x < t.right)
        top = round(track.box(geometry, wave.kind, wave.overall).top())
        return max(
            (image.pixelColor(round(x), y) for y in range(top - 1, top + 2)),
            key=QColor.hsvSaturation,
        )


def wait(milliseconds):
    """As `QTest.qWait`, but it lets Python's other threads run."""
    for _ in range(max(milliseconds // 5, 1)):
        sleep(0.004)
        QTest.qWait(1)


def looks_like(colour, name):
    wanted = QColor(name)
    return colour.hsvSaturation() > 120 and abs(colour.hsvHue() - wanted.hsvHue()) < 12


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return (
        np.frombuffer(image.constBits(), np.uint8)
        .reshape(image.height(), -1, 4)[..., :3]
        .astype(int)
    )
