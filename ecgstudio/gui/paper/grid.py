"""The paper's grid, and what frames it: time ruler, lead names, calibration pulses and caption."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from ecgstudio.gui.paper.display import Display
from ecgstudio.gui.paper.geometry import FOOTER_PX, NAMES_PX, RULER_PX, Geometry
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, set_text
from ecgstudio.gui.theme import faded
from ecgstudio.gui.wording import clock

BOLD_EVERY_MM = 5
_NEAREST_TICKS_PX = 58


def draw_grid(painter: QPainter, display: Display, area: QRectF, line_px: float) -> None:
    """Rule an area in millimetre squares, with a bold line through its top left corner."""
    step = display.px_per_mm
    xs, ys = np.arange(area.left(), area.right(), step), np.arange(area.top(), area.bottom(), step)
    for every, colour in ((1, display.theme.fine_grid), (BOLD_EVERY_MM, display.theme.bold_grid)):
        painter.setPen(pen(colour, line_px))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in xs[::every].tolist()])
        painter.drawLines([QLineF(area.left(), y, area.right(), y) for y in ys[::every].tolist()])


def grid_phase_px(geometry: Geometry) -> float:
    """How far left of the paper's edge the last bold line lies. The grid moves with the signal."""
    return geometry.start * geometry.px_per_sample % (BOLD_EVERY_MM * geometry.display.px_per_mm)


def draw_frame(painter: QPainter, geometry: Geometry, picked: int | None = None) -> None:
    theme = geometry.display.theme
    _draw_pulses(painter, geometry)
    set_text(painter, theme.muted, 11)
    painter.drawText(QRectF(6, RULER_PX, geometry.left, geometry.lane.height()), LEFT, "All leads")
    if geometry.display.layout.has_one_panel:
        _draw_lead_list(painter, geometry, picked)
    else:
        _draw_lead_names(painter, geometry, picked)
    set_text(painter, theme.text, 12)
    footer = QRectF(6, geometry.height - FOOTER_PX, geometry.width - 6, FOOTER_PX)
    painter.drawText(footer, LEFT, geometry.display.caption)


def draw_ruler(painter: QPainter, geometry: Geometry) -> None:
    px_per_s = geometry.px_per_sample * geometry.fs_hz
    step_s = next((step for step in (0.2, 1, 2, 5) if step * px_per_s >= _NEAREST_TICKS_PX), 10)
    first, last = (sample / geometry.fs_hz / step_s for sample in geometry.view)
    set_text(painter, geometry.display.theme.muted, 11)
    for tick in range(math.ceil(first), math.floor(last) + 1):
        x, label = (
            geometry.x_of(tick * step_s * geometry.fs_hz),
            clock(tick * step_s, int(step_s < 1)),
        )
        painter.drawLine(QLineF(x, RULER_PX - 8, x, RULER_PX))
        if x + 3 + painter.fontMetrics().horizontalAdvance(label) < geometry.width:
            painter.drawText(QPointF(x + 3, RULER_PX - 4), label)


def _draw_pulses(painter: QPainter, geometry: Geometry) -> None:
    """A 1 mV pulse for each row, or for every few rows where they would run into each other."""
    left, right = NAMES_PX + 1, geometry.left - 2
    rise, fall = left + (right - left) * 0.12, right - (right - left) * 0.12
    painter.setPen(pen(geometry.display.theme.trace))
    free_from = geometry.paper.top() - RULER_PX
    baselines = sorted({panel.baseline_y for panel in geometry.panels})
    with clipped(painter, QRectF(0, RULER_PX, geometry.left, geometry.paper.bottom() - RULER_PX)):
        for low in baselines:
            if (high := low - geometry.px_per_mv) >= free_from or len(baselines) == 1:
                corners = (
                    (left, low),
                    (rise, low),
                    (rise, high),
                    (fall, high),
                    (fall, low),
                    (right, low),
                )
                painter.drawPolyline([QPointF(*corner) for corner in corners])
                free_from = low + 6


def _draw_lead_names(painter: QPainter, geometry: Geometry, picked: int | None) -> None:
    theme = geometry.display.theme
    for panel in geometry.panels:
        if panel.area.left() > geometry.left:
            # The full height of the cell, since a short tick would pass for a pacing spike.
            painter.setPen(pen(faded(theme.muted, 0.7), dashed=True))
            painter.drawLine(QLineF(panel.area.topLeft(), panel.area.bottomLeft()))
        if panel.lead is not None:
            _draw_name(
                painter, geometry, panel.lead, geometry.name_box(panel), panel.lead == picked
            )


def _draw_lead_list(painter: QPainter, geometry: Geometry, picked: int | None) -> None:
    shown = geometry.panels[0].lead
    for lead, box in geometry.name_boxes().items():
        _draw_name(painter, geometry, lead, box, lead == (picked if shown is None else shown))


def _draw_name(
    painter: QPainter, geometry: Geometry, lead: int, box: QRectF, is_picked: bool
) -> None:
    theme, name = geometry.display.theme, geometry.name(lead)
    painter.fillRect(box, faded(theme.accent if is_picked else theme.paper, 0.9))
    for size_px in (13, 11, 9, 7):
        set_text(painter, theme.on_accent if is_picked else theme.text, size_px, bold=True)
        if painter.fontMetrics().horizontalAdvance(name) <= box.width():
            break
    painter.drawText(box, CENTRE, name)
