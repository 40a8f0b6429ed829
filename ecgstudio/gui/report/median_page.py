"""The report's last page: the median beat, each lead's figures, and the reader's note."""

from dataclasses import replace

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.core.families import BeatMatcher
from ecgstudio.core.lead_table import lead_table
from ecgstudio.core.median_beat import MedianBeat, families_of, median_beat
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.words import count
from ecgstudio.gui.paper.display import Filter, Layout
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import draw_frame, draw_print_grid, draw_ruler
from ecgstudio.gui.paper.masks import draw_lane, draw_masks
from ecgstudio.gui.paper.strokes import LEFT, RIGHT, clipped, pen, set_text
from ecgstudio.gui.paper.traces import draw_traces
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.report.header import HEADER_PX
from ecgstudio.gui.wording import LEAD_AMPLITUDES, LEAD_INTERVALS, lead_cells
from ecgstudio.methods.detection import analysis_blocks
from ecgstudio.tasks.readings import Reading

_BEAT_PX, _GAP_PX, _ROW_PX, _TITLE_PX = 450, 24, 19, 20
_ENLARGEMENTS = (4, 3, 2, 1)
_MOST_ROWS = 18
_WRAPPED = Qt.TextFlag.TextWordWrap


def draw_median_page(painter: QPainter, page: Geometry, reading: Reading, with_note: bool) -> None:
    """Describe the stretch that is measured, or else the blocks that the first page shows."""
    record, theme = reading.recording, page.display.theme
    blocks = [
        one for one in analysis_blocks(record.n_samples, record.fs_hz) if one.overlaps(page.view)
    ]
    scope = reading.scope or Span(blocks[0].start, blocks[-1].stop)
    families = families_of(BeatMatcher(record, scope), reading.markup.within(scope))
    painter.save()
    painter.translate(0, HEADER_PX)
    set_text(painter, theme.text, 12, bold=True)
    if family := next((one for one in families if not one.premature), None):
        title = f"Median of {count(len(family.complexes), 'beat')}, leads superimposed"
        painter.drawText(QRectF(0, 0, _BEAT_PX, _TITLE_PX), LEFT, title)
        _draw_beat(painter, page, median_beat(record, family, reading.markup.within(scope).waves))
    painter.translate(_BEAT_PX + _GAP_PX, 0)
    area = QRectF(0, 0, page.width - _BEAT_PX - _GAP_PX, page.height)
    area.setTop(_draw_table(painter, page, area.width(), reading, scope) + _GAP_PX)
    if with_note and reading.note:
        set_text(painter, theme.text, 11)
        painter.drawText(area, _WRAPPED, f"The reader's note: {reading.note}")
    painter.restore()


def _draw_beat(painter: QPainter, page: Geometry, median: MedianBeat) -> None:
    """Enlarge the standard paper by the greatest whole factor at which the beat fits."""
    record, (above_mv, below_mv) = median.record, (mv + 0.2 for mv in median.reach_mv)
    display = replace(
        page.display,
        layout=Layout.SUPERIMPOSED,
        speed_mm_s=25,
        gain_mm_mv=10,
        filter=Filter.BASELINE,
    )
    for factor in _ENLARGEMENTS:
        geometry = Geometry(
            *(replace(display, enlargement=factor), _BEAT_PX, page.height - _TITLE_PX),
            *(record.leads, record.fs_hz, record.n_samples),
            baseline_share=above_mv / (above_mv + below_mv),
        )
        if (above_mv + below_mv) * geometry.px_per_mv <= geometry.paper.height():
            break
    signal = DisplayedSignal(record, Span(0, record.n_samples), record.signal_mv)
    tracing = Tracing(signal, Markup.of(median.waves, len(record.leads)))
    painter.save()
    painter.translate(0, _TITLE_PX)
    draw_print_grid(painter, geometry)
    with clipped(painter, geometry.paper):
        draw_masks(painter, geometry, tracing, None)
        draw_traces(painter, geometry, signal, None, None)
    draw_lane(painter, geometry, tracing)
    draw_frame(painter, geometry, lists_leads=False)
    draw_ruler(painter, geometry)
    painter.restore()


def _draw_table(
    painter: QPainter, page: Geometry, width: float, reading: Reading, scope: Span
) -> float:
    """Return the y at which the table ends."""
    theme, protocol = page.display.theme, reading.protocol
    table = lead_table(reading.recording, reading.measure(scope))[:_MOST_ROWS]
    rows = [["", *LEAD_INTERVALS, *LEAD_AMPLITUDES]]
    rows += [
        [one.lead, *(c for part in lead_cells(one, protocol.qtc_formula) for c in part)]
        for one in table
    ]
    column_px = width / len(rows[0])
    amplitudes_x = (1 + len(LEAD_INTERVALS)) * column_px + 8
    painter.drawText(QRectF(0, 0, width, _TITLE_PX), LEFT, "Intervals, ms")
    painter.drawText(QRectF(amplitudes_x, 0, width, _TITLE_PX), LEFT, "Amplitudes, mV")
    for row, cells in enumerate(rows):
        top = _TITLE_PX + row * _ROW_PX
        for column, text in enumerate(cells):
            set_text(painter, theme.text, 10, bold=not (row and column))
            painter.drawText(
                QRectF(column * column_px, top, column_px, _ROW_PX), RIGHT if column else LEFT, text
            )
        painter.setPen(pen(theme.bold_grid, 0.6))
        painter.drawLine(QLineF(0, top + _ROW_PX, width, top + _ROW_PX))
    set_text(painter, theme.muted, 9)
    caption = (
        f"Measured on: {protocol.beats}. Amplitudes are from the level before the QRS, in the "
        "unfiltered signal. ST is at the J point, and 60 ms later."
    )
    painter.drawText(QRectF(0, top + _ROW_PX + 4, width, 2 * _ROW_PX), _WRAPPED, caption)
    return top + 2 * _ROW_PX + 8
