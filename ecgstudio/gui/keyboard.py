"""Watch the window's keys: those that are held down, and those of a non-Latin layout."""

import sys

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal, Slot
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QWidget

PEEK_KEY = "V"
# No finger presses a key again this soon after letting it go.
_QUICKEST_PRESS_MS = 25
# What a US keyboard has at each scan code, which X11 counts from 8; macOS has codes of its own.
_US_ROWS = {2: "1234567890-=", 16: "QWERTYUIOP[]", 30: "ASDFGHJKL;'", 44: "ZXCVBNM,./"}
_US_BY_SCAN_CODE = {first + n: key for first, row in _US_ROWS.items() for n, key in enumerate(row)}
_US_BY_MAC_CODE = dict(enumerate("ASDFHGZXCV BQWERYT123465=97-80]OU[IP LJ'K;\\,/NM."))
# Remote desktops may send a letter with no scan code.
_US_BY_RUSSIAN = dict(
    zip("ЙЦУКЕНГШЩЗХЪФЫВАПРОЛДЖЭЯЧСМИТЬБЮ", "QWERTYUIOP[]ASDFGHJKL;'ZXCVBNM,.", strict=True)
)
_NON_LATIN_KEYS = range(0x250, Qt.Key.Key_Escape)


def latin_key(event: QKeyEvent) -> int:
    """Return the key, or for a letter of another script what a US keyboard has in its place."""
    if event.key() not in _NON_LATIN_KEYS:
        return event.key()
    if sys.platform == "darwin":
        found = _US_BY_MAC_CODE.get(event.nativeVirtualKey())
    else:
        found = _US_BY_SCAN_CODE.get(event.nativeScanCode() - (0 if sys.platform == "win32" else 8))
    found = found or _US_BY_RUSSIAN.get(chr(event.key()).upper())
    return ord(found) if found else event.key()


class Keyboard(QObject):
    """Under X11 and remote desktops Qt misses some repeats, so `is_repeating` also goes by time."""

    non_latin_pressed = Signal(QKeySequence)
    peeking_changed = Signal(bool)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.is_repeating = False
        self._released = (0, 0)
        self._peek_end = QTimer(self, singleShot=True, interval=2 * _QUICKEST_PRESS_MS)
        self._peek_end.timeout.connect(self._end_peek)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() is QEvent.Type.WindowDeactivate:
            self.is_repeating = False
            self._end_peek()
        elif isinstance(event, QKeyEvent):
            self._follow(event, latin_key(event))
        return False

    def _follow(self, event: QKeyEvent, key: int) -> None:
        if event.type() is QEvent.Type.KeyRelease:
            self.is_repeating, self._released = False, (key, event.timestamp())
            if key == ord(PEEK_KEY):
                self._peek_end.start()
        elif event.type() is QEvent.Type.ShortcutOverride:
            released_key, released_ms = self._released
            is_at_once = released_ms > 0 and event.timestamp() - released_ms < _QUICKEST_PRESS_MS
            self.is_repeating = event.isAutoRepeat() or (key == released_key and is_at_once)
        elif key == ord(PEEK_KEY) and not event.modifiers():
            self._peek_end.stop()
            self.peeking_changed.emit(True)
        elif key != event.key():
            self.non_latin_pressed.emit(QKeySequence(event.modifiers().value | key))

    @Slot()
    def _end_peek(self) -> None:
        self.peeking_changed.emit(False)
