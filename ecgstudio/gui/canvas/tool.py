"""What the canvas expects of a mouse tool."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.canvas.pointing import Pointing
from ecgstudio.gui.paper.tracing import Tracing

Keys = Qt.KeyboardModifier


class Move(NamedTuple):
    """Put a boundary at a sample: in one lead or in all, and perhaps in similar beats too."""

    wave: Wave
    edge: Edge
    lead: int | None
    sample: int
    similar: bool = False


Outcome = Selection | Move | None


class Tool:
    """A tool keeps its own state, in samples, and draws it over the ECG. This one edits nothing."""

    def cursor(self, at: Pointing) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def press(self, at: Pointing, keys: Keys) -> Outcome:
        return Selection(at.lead)

    def drag(self, at: Pointing, keys: Keys) -> None:
        """The pointer moved with the button down."""

    def release(self, keys: Keys) -> Outcome:
        return None

    def reset(self) -> None:
        """Abandon whatever is under way."""

    def preview(self, tracing: Tracing) -> Tracing:
        """Return the tracing as it would be if the gesture ended now."""
        return tracing

    def paint(self, painter: QPainter, at: Pointing) -> None:
        """Draw over the masks."""
