"""Tell a deliberate act from a key that is held down, or the second click of a double click."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

# No finger presses a key again this soon after letting it go.
_QUICKEST_PRESS_MS = 25


class HeldKey(QObject):
    """Watches a window's keys. Under X11 and remote desktops, Qt misses some of the repeats."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.is_repeating = False
        self._released = (0, 0)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() is QEvent.Type.WindowDeactivate:
            self.is_repeating = False
        elif isinstance(event, QKeyEvent) and event.type() is QEvent.Type.KeyRelease:
            self.is_repeating, self._released = False, (event.key(), event.timestamp())
        elif isinstance(event, QKeyEvent) and event.type() is QEvent.Type.ShortcutOverride:
            key, released_ms = self._released
            is_at_once = released_ms > 0 and event.timestamp() - released_ms < _QUICKEST_PRESS_MS
            self.is_repeating = event.isAutoRepeat() or (event.key() == key and is_at_once)
        return False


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
