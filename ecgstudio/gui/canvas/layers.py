"""The grid under the masks and the traces over them, kept as pictures between frames."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap

from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import BOLD_EVERY_MM, draw_frame, draw_grid, grid_phase_px
from ecgstudio.gui.paper.scene import Trace
from ecgstudio.gui.paper.strokes import clipped
from ecgstudio.gui.paper.traces import draw_traces


class GridLayer:
    """It is one bold square wider than the paper, so that scrolling only shifts it."""

    def __init__(self) -> None:
        self._picture = QPixmap()
        self._key: object = None

    def draw(self, painter: QPainter, geometry: Geometry, ratio: float) -> None:
        display, paper = geometry.display, geometry.paper
        if (key := (display.px_per_mm, display.dark, paper.size(), ratio)) != self._key:
            self._key = key
            area = QRectF(
                0, 0, paper.width() + BOLD_EVERY_MM * display.px_per_mm + 1, paper.height()
            )
            self._picture = _blank(self._picture, area, ratio, QColor(display.theme.paper))
            with QPainter(self._picture) as ruler:
                ruler.setRenderHint(QPainter.RenderHint.Antialiasing)
                draw_grid(ruler, display, area, 0 if ratio < 1.4 else 0.7)
        with clipped(painter, paper):
            shift = round(grid_phase_px(geometry) * ratio) / ratio
            painter.drawPixmap(paper.topLeft() - QPointF(shift, 0), self._picture)


class TraceLayer:
    """The traces, names and ruler on a clear sheet, which pointing and dragging leave as it is."""

    def __init__(self) -> None:
        self._picture = QPixmap()
        self._key: object = None

    def draw(
        self, painter: QPainter, geometry: Geometry, trace: Trace, picked: int | None, ratio: float
    ) -> None:
        if (key := (geometry, trace, picked, ratio)) != self._key:
            self._key = key
            area = QRectF(0, 0, geometry.width, geometry.height)
            self._picture = _blank(self._picture, area, ratio, QColor(Qt.GlobalColor.transparent))
            with QPainter(self._picture) as tracer:
                tracer.setRenderHint(QPainter.RenderHint.Antialiasing)
                draw_traces(tracer, geometry, trace, picked, ratio)
                draw_frame(tracer, geometry, picked)
        painter.drawPixmap(0, 0, self._picture)


def _blank(old: QPixmap, area: QRectF, ratio: float, colour: QColor) -> QPixmap:
    size = max(math.ceil(area.width() * ratio), 1), max(math.ceil(area.height() * ratio), 1)
    picture = old if (old.width(), old.height()) == size else QPixmap(*size)
    picture.setDevicePixelRatio(ratio)
    picture.fill(colour)
    return picture
