"""Keep a double click on a button from acting twice."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget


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
