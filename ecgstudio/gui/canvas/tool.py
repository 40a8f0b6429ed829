"""What the canvas expects of a mouse tool."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.canvas.pointing import lead_at
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.tracing import Tracing

if TYPE_CHECKING:
    from ecgstudio.gui.canvas.canvas import Canvas

Keys = Qt.KeyboardModifier


class Tool:
    """A tool keeps its own state, in samples, and draws it over the ECG."""

    def __init__(self, canvas: "Canvas") -> None:
        self.canvas = canvas

    def hover(self, geometry: Geometry, tracing: Tracing, point: QPointF) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def press(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        """The left button went down."""

    def drag(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        """The pointer moved with the button down."""

    def release(self, geometry: Geometry, tracing: Tracing, keys: Keys) -> None:
        """The button came up."""

    def reset(self) -> None:
        """Abandon whatever is under way."""

    def preview(self, tracing: Tracing) -> Tracing:
        """Return the tracing as it would be if the gesture ended now."""
        return tracing

    def paint(self, painter: QPainter, geometry: Geometry, tracing: Tracing) -> None:
        """Draw over the masks."""


class ViewingTool(Tool):
    """For previews: a click picks a lead, and nothing can be changed."""

    def press(self, geometry: Geometry, tracing: Tracing, point: QPointF, keys: Keys) -> None:
        self.canvas.picked.emit(Selection(lead_at(geometry, point, None)))
