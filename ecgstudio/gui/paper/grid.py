"""The paper's grid, and what frames it: time ruler, lead names, calibration pulses and caption."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap

from ecgstudio.gui.paper.geometry import FOOTER_PX, NAMES_PX, RULER_PX, Geometry
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, set_text
from ecgstudio.gui.theme import faded
from ecgstudio.gui.wording import clock

BOLD_EVERY_MM = 5
_NEAREST_TICKS_PX, _NEAREST_LINES_PX = 52, 1.8
_PRINT_LINE_PX = 0.6


def draw_print_grid(painter: QPainter, geometry: Geometry) -> None:
    for colour, gap in _rulings(geometry):
        painter.setPen(pen(colour, _PRINT_LINE_PX))
        for is_upright in (True, False):
            painter.drawLines(_lines(geometry, geometry.paper, gap, is_upright))


def draw_screen_grid(painter: QPainter, geometry: Geometry) -> None:
    left, right = geometry.strip_px or geometry.drawn
    area = QRectF(left, 0, right - left, geometry.height)
    for colour, gap in _rulings(geometry):
        for is_upright in (True, False):
            lines = _lines(geometry, area.adjusted(-2, -2, 2, 2), gap, is_upright)
            if gap > geometry.display.px_per_mm:
                painter.setPen(pen(colour, 0))
                painter.drawLines(lines)
            else:
                _draw_stretched(painter, area, lines, colour, is_upright)


def _draw_stretched(
    painter: QPainter, area: QRectF, lines: list[QLineF], colour: str, is_upright: bool
) -> None:
    """Rule one row or column of pixels and stretch it: hundreds of whole smooth lines are slow."""
    ratio = painter.device().devicePixelRatioF()
    length = math.ceil(ratio * (area.width() if is_upright else area.height()))
    ruled = QPixmap(*((length, 1) if is_upright else (1, length)))
    ruled.fill(Qt.GlobalColor.transparent)
    with QPainter(ruled) as own:
        own.setRenderHint(QPainter.RenderHint.Antialiasing)
        own.scale(ratio, ratio)
        own.translate(-area.left(), 0)
        own.setPen(pen(colour, 0))
        own.drawLines(lines)
    painter.drawPixmap(area, ruled, QRectF(ruled.rect()))


def _rulings(geometry: Geometry) -> list[tuple[str, float]]:
    """Return each kind of line's colour and gap. Lines too close would only tint the paper."""
    theme, step = geometry.display.theme, geometry.display.px_per_mm
    rulings = (theme.fine_grid, step), (theme.bold_grid, BOLD_EVERY_MM * step)
    return [ruling for ruling in rulings if ruling[1] >= _NEAREST_LINES_PX]


def _lines(geometry: Geometry, area: QRectF, gap: float, is_upright: bool) -> list[QLineF]:
    """One line runs through the record's start, and one along the top of the rows."""
    left, top, right, bottom = area.left(), area.top(), area.right(), area.bottom()
    if is_upright:
        xs = np.arange(left + (geometry.x_of(0) - left + 0.01) % gap - 0.01, right + 0.1, gap)
        return [QLineF(x, top, x, bottom) for x in xs.tolist()]
    ys = np.arange(top + (geometry.paper.top() - geometry.top_px - top) % gap, bottom, gap)
    return [QLineF(left, y, right, y) for y in ys.tolist()]


def draw_frame(
    painter: QPainter, geometry: Geometry, picked: int | None = None, lists_leads: bool = True
) -> None:
    theme = geometry.display.theme
    _draw_pulses(painter, geometry)
    set_text(painter, theme.muted, 11)
    painter.drawText(QRectF(6, RULER_PX, geometry.left, geometry.lane.height()), LEFT, "All leads")
    if geometry.display.layout.has_one_panel:
        if lists_leads:
            _draw_lead_list(painter, geometry, picked)
    else:
        with clipped(
            painter, QRectF(0, geometry.paper.top(), geometry.width, geometry.paper.height())
        ):
            _draw_lead_names(painter, geometry, picked)
    set_text(painter, theme.text, 12)
    footer = QRectF(6, geometry.height - FOOTER_PX, geometry.width - 6, FOOTER_PX)
    caption = geometry.display.caption
    if painter.fontMetrics().horizontalAdvance(caption) > footer.width():
        set_text(painter, theme.text, 10)
        caption = " ".join(caption.split())
    painter.drawText(footer, LEFT, caption)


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
    free_from = geometry.paper.top() - RULER_PX - geometry.top_px
    baselines = sorted({panel.baseline_y for panel in geometry.panels})
    top = geometry.paper.top() if geometry.top_px > 0 else RULER_PX
    with clipped(painter, QRectF(0, top, geometry.left, geometry.paper.bottom() - top)):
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
