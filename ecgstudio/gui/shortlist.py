"""A few records that the list is narrowed to for a while, such as the disputed ones."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal


class Shortlist(QObject):
    """`ids` is None while the list shows the whole study."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.title = ""
        self.ids: tuple[int, ...] | None = None

    def show(self, title: str, ids: Sequence[int]) -> None:
        self._set(title, tuple(ids))

    def clear(self) -> None:
        self._set("", None)

    def _set(self, title: str, ids: tuple[int, ...] | None) -> None:
        if (title, ids) != (self.title, self.ids):
            self.title, self.ids = title, ids
            self.changed.emit()
