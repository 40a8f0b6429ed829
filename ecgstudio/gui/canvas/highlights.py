"""What is drawn over the ECG: the selection, the cursor, approved spans and notices."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.canvas.pointing import Pointing
from ecgstudio.gui.paper.beat_notes import draw_beat_notes
from ecgstudio.gui.paper.geometry import RULER_PX, Geometry
from ecgstudio.gui.paper.masks import draw_unreadable, lane_track, lead_tracks
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, set_text
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.theme import faded
from ecgstudio.gui.wording import clock, number

_LOWEST_ROW_FOR_VOLTAGES_PX = 28


def draw_highlights(
    painter: QPainter, at: Pointing, selection: Selection, cursor: int | None
) -> None:
    geometry, tracing, _, lead = at
    with clipped(painter, geometry.paper):
        draw_unreadable(painter, geometry, tracing.markup.unreadable)
    _draw_approved(painter, geometry, tracing.markup.covered)
    draw_beat_notes(painter, geometry, tracing.notes)
    if tracing.notice:
        _draw_notice(painter, geometry, tracing.notice)
    if wave := selection.wave_in(tracing.markup.waves):
        draw_picked_wave(painter, at, wave, selection.edge, lead)
    elif selection.span:
        draw_picked_span(painter, geometry, selection.span, lead)
    if cursor is not None:
        _draw_cursor(painter, geometry, tracing, cursor, lead)


def draw_picked_wave(
    painter: QPainter, at: Pointing, wave: Wave, edge: Edge | None, lead: int | None
) -> None:
    """Outline exactly the marks that a gesture would change: one lead's, or every lead's."""
    geometry, accent = at.geometry, at.geometry.display.theme.accent
    for track in (lane_track(geometry, at.tracing), *lead_tracks(geometry, at.tracing, lead)):
        mark = wave.mark(track.lead)
        if lead not in (None, track.lead) or (mark is None and lead is None):
            continue
        box = track.box(geometry, wave.kind, mark or wave.overall)
        top_left = QPointF(track.left - 2, 0 if track.is_lane else geometry.paper.top())
        with clipped(painter, QRectF(top_left, QPointF(track.right + 2, geometry.paper.bottom()))):
            if edge and mark:
                x = geometry.x_of(mark.at(edge))
                top, bottom = box.top() - 4, box.bottom() + 5
                if geometry.display.layout.has_one_panel and not track.is_lane:
                    top, bottom = geometry.paper.top(), geometry.paper.bottom()
                painter.fillRect(QRectF(x - 1, top, 2, bottom - top), accent)
                painter.fillRect(box, faded(accent, 0.1))
            else:
                painter.setPen(pen(accent, 2, dashed=mark is None))
                painter.setBrush(faded(accent, 0.1 if mark else 0))
                painter.drawRect(box)


def draw_picked_span(painter: QPainter, geometry: Geometry, span: Span, lead: int | None) -> None:
    accent = geometry.display.theme.accent
    whole = geometry.paper.united(geometry.lane)
    areas = [whole] if lead is None else [p.area for p in geometry.panels if p.lead in (lead, None)]
    left, right = geometry.x_of(span.start), geometry.x_of(span.stop - 1)
    for area in areas:
        with clipped(painter, area.intersected(whole)):
            painter.setPen(pen(accent))
            painter.setBrush(faded(accent, 0.13))
            painter.drawRect(QRectF(left, area.top() - 1, right - left, area.height() + 2))


def _draw_approved(painter: QPainter, geometry: Geometry, spans: Sequence[Span]) -> None:
    """A bar under the time ruler shows what is approved."""
    with clipped(painter, QRectF(geometry.left, 0, geometry.width, geometry.height)):
        for span in spans:
            left, right = (
                max(geometry.x_of(span.start), 0),
                min(geometry.x_of(span.stop), geometry.width),
            )
            painter.fillRect(
                QRectF(left, RULER_PX - 2, max(right - left, 0), 3), geometry.display.theme.accent
            )


def _draw_cursor(
    painter: QPainter, geometry: Geometry, tracing: Tracing, sample: int, picked: int | None
) -> None:
    """A line across all leads, with the time above it and each lead's voltage."""
    theme, x = geometry.display.theme, geometry.x_of(sample)
    if not geometry.view.holds(sample):
        return
    painter.setPen(pen(faded(theme.text, 0.45)))
    painter.drawLine(QLineF(x, RULER_PX, x, geometry.paper.bottom()))
    set_text(painter, theme.paper, 11, bold=True)
    time = clock(sample / geometry.fs_hz, 3)
    plate = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(time) + 10, RULER_PX - 1)
    plate.moveLeft(min(x - plate.width() / 2, geometry.width - plate.width()))
    painter.fillRect(plate, theme.text)
    painter.drawText(plate, CENTRE, time)
    # The readings stay under the leads' names, where they cover nothing that is being looked at.
    set_text(painter, theme.text, 10)
    has_room = geometry.panels[0].area.height() >= _LOWEST_ROW_FOR_VOLTAGES_PX
    for panel in geometry.panels_at(sample) if has_room else ():
        if (lead := picked if panel.lead is None else panel.lead) is not None:
            voltage_mv = tracing.signal.voltage_mv(lead, sample)
            text = number(voltage_mv and geometry.sign(lead) * voltage_mv, "mV", 2, signed=True)
            corner = geometry.name_box(panel).bottomLeft()
            if geometry.display.layout.has_one_panel:
                corner = QPointF(min(x + 3, geometry.width - 60), geometry.paper.top() + 2)
            box = QRectF(
                corner.x(), corner.y(), painter.fontMetrics().horizontalAdvance(text) + 2, 12
            )
            if geometry.paper.top() <= box.top() and box.bottom() <= geometry.paper.bottom():
                painter.fillRect(box, faded(theme.paper, 0.88))
                painter.drawText(box, CENTRE, text)


def _draw_notice(painter: QPainter, geometry: Geometry, text: str) -> None:
    """Say in the empty lane why there are no marks."""
    set_text(painter, geometry.display.theme.caution, 13, bold=True)
    fitted = painter.fontMetrics().elidedText(
        text, Qt.TextElideMode.ElideRight, int(geometry.lane.width()) - 8
    )
    painter.drawText(geometry.lane.adjusted(4, 0, 0, 0), LEFT, fitted)
