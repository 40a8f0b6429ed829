"""The grid, traces and frame, kept as pictures so that pointing and dragging redraw only marks."""

import math

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPixmap

from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import BOLD_EVERY_MM, draw_frame, draw_grid, grid_phase_px
from ecgstudio.gui.paper.scene import Trace
from ecgstudio.gui.paper.strokes import clipped
from ecgstudio.gui.paper.traces import draw_traces


class Backdrop:
    def __init__(self) -> None:
        self._grid, self._whole = QPixmap(), QPixmap()
        self._grid_key: object = None
        self._whole_key: object = None

    def picture(
        self, geometry: Geometry, trace: Trace, picked: int | None, ratio: float
    ) -> QPixmap:
        if (key := (geometry, trace, picked, ratio)) != self._whole_key:
            self._whole_key = key
            self._whole = _blank(self._whole, geometry.width, geometry.height, ratio, geometry)
            with QPainter(self._whole) as painter:
                with clipped(painter, geometry.paper):
                    shift = round(grid_phase_px(geometry) * ratio) / ratio
                    corner = geometry.paper.topLeft() - QPointF(shift, 0)
                    painter.drawPixmap(corner, self._ruled(geometry, ratio))
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                draw_traces(painter, geometry, trace, picked, ratio)
                draw_frame(painter, geometry, picked)
        return self._whole

    def _ruled(self, geometry: Geometry, ratio: float) -> QPixmap:
        """One bold square wider than the paper, so that scrolling only shifts it."""
        display, paper = geometry.display, geometry.paper
        if (key := (display.px_per_mm, display.dark, paper.size(), ratio)) != self._grid_key:
            self._grid_key = key
            area = QRectF(
                0, 0, paper.width() + BOLD_EVERY_MM * display.px_per_mm + 1, paper.height()
            )
            self._grid = _blank(self._grid, area.width(), area.height(), ratio, geometry)
            with QPainter(self._grid) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                draw_grid(painter, display, area, 0 if ratio < 1.4 else 0.7)
        return self._grid


def _blank(old: QPixmap, width: float, height: float, ratio: float, geometry: Geometry) -> QPixmap:
    size = max(math.ceil(width * ratio), 1), max(math.ceil(height * ratio), 1)
    picture = old if (old.width(), old.height()) == size else QPixmap(*size)
    picture.setDevicePixelRatio(ratio)
    picture.fill(geometry.display.theme.paper)
    return picture
