"""How the ECG is shown. Nothing here changes a study."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.preferences import Preferences
from ecgstudio.study.storage.layers import LayerKey


class ViewState(QObject):
    """`compared` is the layer whose marks are drawn below the line."""

    display_changed = Signal()
    theme_changed = Signal()
    comparison_changed = Signal()

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self._preferences = preferences
        self.display: Display = preferences.display()
        self.compared: LayerKey | None = None
        self._hidden_before_peek: frozenset[Kind] | None = None

    def change_display(self, **fields: Any) -> None:
        earlier, self.display = self.display, replace(self.display, **fields)
        self._preferences.note_display(self.display)
        if self.display.dark != earlier.dark:
            self.theme_changed.emit()
        self.display_changed.emit()

    def peek(self, is_peeking: bool) -> None:
        """Hide all masks, or show again those that were shown before."""
        before = self._hidden_before_peek
        if is_peeking and before is None:
            self._hidden_before_peek = self.display.hidden
            self.change_display(hidden=frozenset(Kind))
        elif not is_peeking and before is not None:
            self._hidden_before_peek = None
            self.change_display(hidden=before)

    def compare_with(self, key: LayerKey | None) -> None:
        self.compared = key
        self.comparison_changed.emit()
