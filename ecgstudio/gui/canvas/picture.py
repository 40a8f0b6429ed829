"""The ECG kept as a picture between frames, so that each frame draws only what changed."""

import math
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap

from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import BOLD_EVERY_MM, draw_frame, draw_grid, grid_phase_px
from ecgstudio.gui.paper.masks import draw_legend, draw_masks
from ecgstudio.gui.paper.strokes import clipped
from ecgstudio.gui.paper.traces import draw_traces
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing

# A strip is drawn with this much beside it, so that lines and labels carry on across its edges.
_STRIP_MARGIN_PX = 24


class PaperPicture:
    """Pointing reuses the picture, scrolling shifts it, and dragging redraws only the masks."""

    def __init__(self) -> None:
        self._grid, self._traces = _GridLayer(), _TraceLayer()
        self._picture = QPixmap()
        self._key: object = None
        self._start_px = 0

    def draw(
        self,
        painter: QPainter,
        geometry: Geometry,
        tracing: Tracing,
        picked: int | None,
        ratio: float,
    ) -> None:
        key = (replace(geometry, start=0.0), tracing, picked, ratio)
        start_px = round(geometry.start * geometry.px_per_sample)
        shift_px = start_px - self._start_px
        # Columns stay where they are while time runs through them, so they cannot be shifted.
        can_shift = (
            all(panel.area.left() == geometry.left for panel in geometry.panels)
            and abs(shift_px) < geometry.paper.width() / 2
            and float(ratio).is_integer()
        )
        if key != self._key or (shift_px and not can_shift):
            self._draw_whole(geometry, tracing, picked, ratio)
        elif shift_px:
            self._shift(geometry, tracing, picked, ratio, shift_px)
        self._key, self._start_px = key, start_px
        painter.drawPixmap(0, 0, self._picture)

    def _draw_whole(
        self, geometry: Geometry, tracing: Tracing, picked: int | None, ratio: float
    ) -> None:
        area = QRectF(0, 0, geometry.width, geometry.height)
        self._picture = _blank(self._picture, area, ratio, QColor(geometry.display.theme.paper))
        with QPainter(self._picture) as painter:
            self._grid.draw(painter, geometry, ratio)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            draw_masks(painter, geometry, tracing, picked)
            self._traces.draw(painter, geometry, tracing.signal, picked, ratio)
            draw_legend(painter, geometry, tracing)

    def _shift(
        self, geometry: Geometry, tracing: Tracing, picked: int | None, ratio: float, shift_px: int
    ) -> None:
        moving = geometry.paper.united(geometry.lane)
        in_pixels = QRectF(moving.topLeft() * ratio, moving.size() * ratio).toRect()
        self._picture.scroll(round(-shift_px * ratio), 0, in_pixels)
        left = moving.right() - shift_px if shift_px > 0 else moving.left()
        skipped_px = max(left - _STRIP_MARGIN_PX - geometry.left, 0)
        narrow = replace(
            geometry,
            start=geometry.start + skipped_px / geometry.px_per_sample,
            width=geometry.left + abs(shift_px) + 2 * _STRIP_MARGIN_PX,
        )
        strip = QRectF(left, moving.top(), abs(shift_px), moving.height())
        with QPainter(self._picture) as painter:
            painter.setClipRect(strip)
            painter.fillRect(strip, geometry.display.theme.paper)
            painter.translate(skipped_px, 0)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            with clipped(painter, narrow.paper):
                ruled = narrow.paper.adjusted(-grid_phase_px(narrow), 0, 0, 0)
                draw_grid(painter, geometry.display, ruled, _grid_line_px(ratio))
            draw_masks(painter, narrow, tracing, picked)
            draw_traces(painter, narrow, tracing.signal, picked, ratio)


class _GridLayer:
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
                draw_grid(ruler, display, area, _grid_line_px(ratio))
        with clipped(painter, paper):
            shift = round(grid_phase_px(geometry) * ratio) / ratio
            painter.drawPixmap(paper.topLeft() - QPointF(shift, 0), self._picture)


class _TraceLayer:
    """The traces and their names on a clear sheet, which dragging leaves as it is."""

    def __init__(self) -> None:
        self._picture = QPixmap()
        self._key: object = None

    def draw(
        self,
        painter: QPainter,
        geometry: Geometry,
        trace: DisplayedSignal,
        picked: int | None,
        ratio: float,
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


def _grid_line_px(ratio: float) -> float:
    return 0 if ratio < 1.4 else 0.7


def _blank(old: QPixmap, area: QRectF, ratio: float, colour: QColor) -> QPixmap:
    size = max(math.ceil(area.width() * ratio), 1), max(math.ceil(area.height() * ratio), 1)
    picture = old if (old.width(), old.height()) == size else QPixmap(*size)
    picture.setDevicePixelRatio(ratio)
    picture.fill(colour)
    return picture
