"""The view box of an ECG, which owns pan and zoom. Its coordinates are millimetres of paper."""

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QWheelEvent

from ecgstudio.gui.paper.display import ZOOM_LIMITS

_WHEEL_NOTCH = 120
_ZOOM_PER_NOTCH = 1.25


class PaperViewBox(pg.ViewBox):  # type: ignore[misc]
    """Both axes always have one scale, so the squares stay square.

    `extent_mm` is as far as the view can be panned. `unzoomed_px_per_mm` is the scale at zoom 1.
    """

    zoomed = Signal(float)

    def __init__(self) -> None:
        super().__init__(invertY=True, enableMenu=False, enableMouse=False)
        self.disableAutoRange()
        self.zoom, self.unzoomed_px_per_mm = 1.0, 1.0
        self.extent_mm = QRectF()

    @property
    def px_per_mm(self) -> float:
        return self.zoom * self.unzoomed_px_per_mm

    @property
    def corner_mm(self) -> QPointF:
        (left, _), (top, _) = self.viewRange()
        return QPointF(left, top)

    def pan_to(self, corner_mm: QPointF, allowed_mm: float = 0.0) -> None:
        """Stop at the record's end, or at `allowed_mm`: zooming in near the end shows beyond it."""
        size, extent = self.size() / self.px_per_mm, self.extent_mm
        left = max(min(corner_mm.x(), max(extent.right() - size.width(), allowed_mm)), 0)
        top = max(min(corner_mm.y(), max(extent.bottom() - size.height(), 0)), extent.top())
        # Whole pixels keep the traces from shimmering, and let the items shift their caches.
        corner_px = (QPointF(left, top) * self.px_per_mm).toPoint()
        self.setRange(QRectF(corner_px.toPointF() / self.px_per_mm, size), padding=0)

    def pan_by(self, shift_px: QPointF) -> None:
        self.pan_to(self.corner_mm + shift_px / self.px_per_mm, self.corner_mm.x())

    def zoom_to(self, zoom: float, about: QPointF) -> None:
        """Keep the paper that is under a point of the widget there."""
        from_corner_px = about - self.pos()
        anchor_mm = self.corner_mm + from_corner_px / self.px_per_mm
        is_closer = zoom >= self.zoom and anchor_mm.x() <= self.extent_mm.right()
        self.zoom = round(min(max(zoom, ZOOM_LIMITS[0]), ZOOM_LIMITS[1]), 6)
        corner_mm = anchor_mm - from_corner_px / self.px_per_mm
        if self.zoom <= 1:
            corner_mm.setY(0)
        self.pan_to(corner_mm, corner_mm.x() if is_closer and self.zoom > 1 else 0)
        self.zoomed.emit(self.zoom)

    def turn_wheel(self, event: QWheelEvent, scrolls_rows: bool) -> None:
        """The wheel scrolls time, or the rows if they do not fit; with Shift, always time."""
        turn, keys = event.angleDelta().toPointF(), event.modifiers()
        if Qt.KeyboardModifier.ControlModifier in keys:
            self.zoom_to(self.zoom * _ZOOM_PER_NOTCH ** (turn.y() / _WHEEL_NOTCH), event.position())
        elif scrolls_rows and Qt.KeyboardModifier.ShiftModifier not in keys:
            self.pan_by(-turn)
        else:
            self.pan_by(QPointF(-(turn.x() or turn.y()), 0))
