"""The few graphics items of an ECG view. Each paints a whole layer in one batch."""

import math
from collections.abc import Callable
from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.geometry import Geometry

Draw = Callable[[QPainter, Geometry], None]
CurrentGeometry = Callable[[], Geometry | None]
# Larger than any paper in mm and any window in pixels.
_BOUNDS = QRectF(-1e4, -1e4, 3e7, 3e4)


class SceneLayer(pg.GraphicsObject):  # type: ignore[misc]
    """Lets the drawing code work in the widget's pixels, as it does for the PDF."""

    def __init__(self, geometry: CurrentGeometry, draw: Draw) -> None:
        super().__init__()
        self._geometry, self._draw = geometry, draw

    def boundingRect(self) -> QRectF:
        return _BOUNDS

    @guarded
    def paint(self, painter: QPainter, *_options: object) -> None:
        if geometry := self._geometry():
            painter.setTransform(self.sceneTransform().inverted()[0], combine=True)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint(painter, geometry)

    def _paint(self, painter: QPainter, geometry: Geometry) -> None:
        self._draw(painter, geometry)


class StillLayer(SceneLayer):
    """A layer that panning in time does not change. It keeps its picture until `redraw`."""

    _drawn: Geometry | None = None

    def redraw(self) -> None:
        self._drawn = None
        self.update()

    def _paint(self, painter: QPainter, geometry: Geometry) -> None:
        ratio, old = painter.device().devicePixelRatioF(), self._drawn
        is_panned = old and old == replace(geometry, start=old.start)
        if old and is_panned and ratio == self._picture.devicePixelRatio():
            self._pan(geometry, round(geometry.x_of(0) - old.x_of(0), 3))
        else:
            self._picture: QPixmap = QPixmap(
                (QSizeF(geometry.width, geometry.height) * ratio).toSize()
            )
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(self._background(geometry))
            self._draw_strip(geometry, 0, geometry.width)
        self._drawn = geometry
        painter.drawPixmap(0, 0, self._picture)

    def _background(self, geometry: Geometry) -> QColor:
        return QColor(Qt.GlobalColor.transparent)

    def _pan(self, geometry: Geometry, shift_px: float) -> None:
        pass

    def _draw_strip(self, geometry: Geometry, left: float, right: float) -> None:
        with QPainter(self._picture) as painter:
            painter.setClipRect(strip := QRectF(left, 0, right - left, geometry.height))
            painter.fillRect(strip, self._background(geometry))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw(painter, replace(geometry, strip_px=(left, right)))


class PaperLayer(StillLayer):
    """On panning in time, it shifts its picture and draws only what enters each column.

    Qt's own item cache is transparent and is copied on every pan, which doubles a frame's time.
    """

    def _background(self, geometry: Geometry) -> QColor:
        return QColor(geometry.display.theme.paper)

    def _pan(self, geometry: Geometry, shift_px: float) -> None:
        shift = float(shift_px * self._picture.devicePixelRatio())
        if not shift.is_integer() or abs(shift_px) > geometry.paper.width() / geometry.n_columns:
            self._draw_strip(geometry, 0, geometry.width)
        elif shift:
            self._picture.scroll(int(shift), 0, self._picture.rect())
            for edge in {p.area.left() if shift > 0 else p.area.right() for p in geometry.panels}:
                low, high = sorted((edge, edge + shift_px))
                self._draw_strip(geometry, math.floor(low) - 1, math.ceil(high) + 1)
