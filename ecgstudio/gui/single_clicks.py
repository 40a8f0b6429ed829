"""Keep a double click on a button from acting twice."""

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QCursor, QMouseEvent, QWindow
from PySide6.QtWidgets import QApplication, QWidget

_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)


class SingleClicks(QObject):
    """Lets a button take only the first of clicks that come in quick succession."""

    def __init__(self, button: QWidget) -> None:
        super().__init__(button)
        self._pressed_ms = 0
        button.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_double = event.type() is QEvent.Type.MouseButtonDblClick
        if not isinstance(event, QMouseEvent) or not (is_double or event.isBeginEvent()):
            return False
        earlier_ms, self._pressed_ms = self._pressed_ms, event.timestamp()
        # The third click of a triple click comes as a plain press.
        is_soon = 0 < self._pressed_ms - earlier_ms < QApplication.doubleClickInterval()
        return is_double or (earlier_ms > 0 and is_soon)


class SecondClickGuard(QObject):
    """Keeps the second half of a double click that closed a dialog from the window beneath."""

    def __init__(self, window: QWindow) -> None:
        super().__init__(window)
        self._place = QCursor.pos()
        window.installEventFilter(self)
        QTimer.singleShot(QApplication.doubleClickInterval(), self, self.deleteLater)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or event.type() not in _PRESSES:
            return False
        apart = event.globalPosition().toPoint() - self._place
        return apart.manhattanLength() <= QApplication.startDragDistance()
