"""What is drawn over the ECG: the selection, the cursor, approved spans and notices."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.paper.geometry import RULER_PX, Geometry
from ecgstudio.gui.paper.masks import tracks
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, set_text
from ecgstudio.gui.paper.tracing import Tracing
from ecgstudio.gui.theme import faded
from ecgstudio.gui.wording import clock, number


def draw_picked_wave(
    painter: QPainter,
    geometry: Geometry,
    tracing: Tracing,
    wave: Wave,
    edge: Edge | None,
    lead: int | None,
) -> None:
    """Outline exactly the marks that a gesture would change: one lead's, or every lead's."""
    accent = geometry.display.theme.accent
    for track in tracks(geometry, lead, tracing.compared is not None):
        if lead not in (None, track.lead):
            continue
        mark = wave.mark(track.lead)
        if mark is None and lead is None:
            continue
        box = track.box(geometry, wave.kind, mark or wave.overall)
        with clipped(
            painter,
            QRectF(track.left - 2, 0, track.right - track.left + 4, geometry.paper.bottom()),
        ):
            if edge and mark:
                x = geometry.x_of(mark.at(edge))
                top, bottom = box.top() - 4, box.bottom() + 5
                if geometry.display.layout.has_one_panel and not track.is_lane:
                    top, bottom = geometry.paper.top(), geometry.paper.bottom()
                painter.fillRect(QRectF(x - 1, top, 2, bottom - top), accent)
                painter.fillRect(box, faded(accent, 0.1))
            else:
                painter.setPen(pen(accent, 2, dashed=mark is None))
                painter.setBrush(faded(accent, 0.1 * bool(mark)))
                painter.drawRect(box)


def draw_picked_span(painter: QPainter, geometry: Geometry, span: Span, lead: int | None) -> None:
    accent = geometry.display.theme.accent
    whole = geometry.paper.united(geometry.lane)
    areas = [whole] if lead is None else [p.area for p in geometry.panels if p.lead in (lead, None)]
    left, right = geometry.x_of(span.start), geometry.x_of(span.stop - 1)
    for area in areas:
        with clipped(painter, area):
            painter.setPen(pen(accent))
            painter.setBrush(faded(accent, 0.13))
            painter.drawRect(QRectF(left, area.top() - 1, right - left, area.height() + 2))


def draw_approved(painter: QPainter, geometry: Geometry, spans: Sequence[Span]) -> None:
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


def draw_cursor(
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
    for panel in geometry.panels_at(sample):
        if (lead := picked if panel.lead is None else panel.lead) is not None:
            voltage_mv = tracing.signal.voltage_mv(lead, sample)
            text = number(voltage_mv and geometry.sign(lead) * voltage_mv, "mV", 2, signed=True)
            corner = geometry.name_box(panel).bottomLeft()
            if geometry.display.layout.has_one_panel:
                corner = QPointF(min(x + 3, geometry.width - 60), geometry.paper.top() + 2)
            box = QRectF(
                corner.x(), corner.y(), painter.fontMetrics().horizontalAdvance(text) + 2, 12
            )
            painter.fillRect(box, faded(theme.paper, 0.88))
            painter.drawText(box, CENTRE, text)


def draw_notice(painter: QPainter, geometry: Geometry, text: str) -> None:
    """Say in the empty lane why there are no marks."""
    set_text(painter, geometry.display.theme.caution, 13, bold=True)
    fitted = painter.fontMetrics().elidedText(
        text, Qt.TextElideMode.ElideRight, int(geometry.lane.width()) - 8
    )
    painter.drawText(geometry.lane.adjusted(4, 0, 0, 0), LEFT, fitted)
