"""A small plot of curves, points and levels, for errors and agreement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, RIGHT, clipped, pen, polylines, set_text
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.wording import number

_MOST_POINTS = 3000


@dataclass
class Figure:
    """`curves` are (x, y, colour, dashed); `levels` are horizontal lines: (y, caption, dashed)."""

    title: str
    x_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    y_ticks: bool = True
    curves: list[tuple[np.ndarray, np.ndarray, str, bool]] = field(default_factory=list)
    points: Sequence[tuple[float, float]] = ()
    levels: Sequence[tuple[float, str, bool]] = ()
    x_band: tuple[float, float] | None = None


class Plot(QWidget):
    def __init__(self, theme: Theme, figure: Figure | None = None) -> None:
        super().__init__()
        self._theme = theme
        self.figure = figure
        self.setMinimumSize(190, 125)

    def show_figure(self, figure: Figure | None) -> None:
        self.figure = figure
        self.update()

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        if (figure := self.figure) is None:
            return
        theme, area = (
            self._theme,
            QRectF(self.rect()).adjusted(44 if figure.y_ticks else 12, 20, -14, -32),
        )
        (x0, x1), (y0, y1) = figure.x_range, figure.y_range
        x_scale, y_scale = area.width() / (x1 - x0 or 1), area.height() / (y1 - y0 or 1)

        def at(x: float, y: float) -> QPointF:
            return QPointF(area.left() + (x - x0) * x_scale, area.bottom() - (y - y0) * y_scale)

        with QPainter(self) as painter:
            painter.fillRect(area, theme.field)
            if figure.x_band:
                band = QRectF(at(figure.x_band[0], y1), at(figure.x_band[1], y0))
                painter.fillRect(band.intersected(area), faded(theme.muted, 0.14))
            set_text(painter, theme.text, 12, bold=True)
            painter.drawText(QRectF(area.left(), 0, area.width(), 20), LEFT, figure.title)
            set_text(painter, theme.muted, 11)
            painter.drawText(
                QRectF(0, area.bottom() + 16, self.width(), 15), CENTRE, figure.x_label
            )
            for x, text in _ticks(x0, x1):
                painter.drawLine(QLineF(at(x, y0), at(x, y0) + QPointF(0, 3)))
                painter.drawText(
                    QRectF(at(x, y0).x() - 30, area.bottom() + 3, 60, 14), CENTRE, text
                )
            for y, text in _ticks(y0, y1) if figure.y_ticks else ():
                painter.drawText(QRectF(0, at(x0, y).y() - 7, area.left() - 4, 14), RIGHT, text)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            with clipped(painter, area):
                for xs, ys, colour, dashed in figure.curves:
                    painter.setPen(pen(colour, 1.6 if len(xs) < 200 else 0, dashed))
                    for line in polylines(
                        area.left() + (xs - x0) * x_scale, area.bottom() - (ys - y0) * y_scale
                    ):
                        painter.drawPolyline(line)
                painter.setPen(QColor(0, 0, 0, 0))
                painter.setBrush(faded(theme.accent, 0.45))
                for point in figure.points[:: len(figure.points) // _MOST_POINTS + 1]:
                    painter.drawEllipse(at(*point), 2.5, 2.5)
                for y, caption, dashed in figure.levels:
                    painter.setPen(pen(theme.text, dashed=dashed))
                    painter.drawLine(QLineF(at(x0, y), at(x1, y)))
                    painter.drawText(
                        QRectF(area.left(), at(x0, y).y() - 15, area.width() - 4, 15),
                        RIGHT,
                        caption,
                    )


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    rough = (high - low or 1) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    digits = max(-math.floor(math.log10(step)), 0)
    return [
        (n * step, number(n * step, digits=digits))
        for n in range(math.ceil(low / step), math.floor(high / step) + 1)
    ]
