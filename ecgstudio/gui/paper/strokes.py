"""Small drawing helpers."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from ecgstudio.ecg.arrays import Floats
from ecgstudio.gui.theme import Theme, faded

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


@contextmanager
def clipped(painter: QPainter, area: QRectF) -> Iterator[None]:
    painter.save()
    painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
    try:
        yield
    finally:
        painter.restore()


def pen(colour: str | QColor, width: float = 1.0, dashed: bool = False) -> QPen:
    result = QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap)
    if dashed:
        result.setDashPattern([3, 3])
    return result


def set_text(
    painter: QPainter, colour: str | QColor, size_px: int = 12, bold: bool = False
) -> None:
    font = QFont(painter.font())
    font.setPixelSize(size_px)
    font.setBold(bold)
    painter.setFont(font)
    painter.setPen(QColor(colour))


def polylines(x: Floats, y: Floats) -> Iterator[QPolygonF]:
    """Yield the unbroken runs of a curve. Points are copied in bulk, for speed."""
    known, runs = np.isfinite(y), [[0, len(y)]] if len(y) else []
    if not known.all():
        runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2).tolist()
    for start, stop in runs:
        line = pg.functions.create_qpolygonf(stop - start)
        points = pg.functions.ndarray_from_qpolygonf(line)
        points[:, 0], points[:, 1] = x[start:stop], y[start:stop]
        yield line


def draw_tag(painter: QPainter, theme: Theme, text: str, near: QPointF, within: QRectF) -> None:
    """Write a label on a solid plate, right of a point or else left of it, inside `within`."""
    set_text(painter, theme.on_accent, 12, bold=True)
    box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 12, 20)
    fits_right = near.x() + 12 + box.width() <= within.right()
    left = near.x() + 12 if fits_right else max(near.x() - 12 - box.width(), 0)
    box.moveTo(left, min(max(near.y() - 10, within.top()), within.bottom() - 20))
    painter.fillRect(box, faded(theme.accent, 0.94))
    painter.drawText(box, CENTRE, text)
