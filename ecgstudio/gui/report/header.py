"""The top of every page: the record, its figures, whose they are, and the warnings."""

from datetime import date

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.strokes import LEFT, RIGHT, set_text
from ecgstudio.gui.theme import Theme
from ecgstudio.gui.wording import DISCLAIMER, DOUBT_MARK, clock, record_cells
from ecgstudio.tasks.readings import Reading

HEADER_PX, _LINE_PX = 104, 15
_NOTES_TOP_PX, _CELL_GAP_PX = 74, 10


def facts_of(reading: Reading) -> str:
    models = ", ".join(reading.models) or "none"
    facts = [f"Reader: {reading.reader or 'none'}", f"Status: {reading.status}", f"Model: {models}"]
    return "   ·   ".join([*facts, *map(tag_title, reading.tags)])


def draw_header(
    painter: QPainter, geometry: Geometry, reading: Reading, measured: Measurements, facts: str
) -> None:
    theme, record, width = geometry.display.theme, reading.recording, geometry.width

    def write(text: str, top: float, share: float = 1.0) -> None:
        fitted = painter.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, int(width * share)
        )
        painter.drawText(QRectF(0, top, width * share + 4, _LINE_PX + 4), LEFT, fitted)

    set_text(painter, theme.text, 16, bold=True)
    write(record.name, 0, 0.55)
    set_text(painter, theme.text, 11, bold=True)
    painter.drawText(QRectF(0, 0, width, _LINE_PX + 4), RIGHT, f"ECG Studio   ·   {DISCLAIMER}")
    _draw_figures(painter, theme, record_cells(measured, reading.protocol.qtc_formula), 24)
    set_text(painter, theme.text, 10)
    write(f"Protocol: {reading.protocol.title}", 42, 0.66)
    write(facts, 57)
    start, stop, total = (clock(n / record.fs_hz) for n in (*geometry.view, record.n_samples))
    where = f"{start} to {stop} of {total}   ·   {date.today()}   ·   Print at 100 %"
    painter.drawText(QRectF(0, 42, width, _LINE_PX + 4), RIGHT, where)
    set_text(painter, theme.caution, 9)
    legend = [f"A {DOUBT_MARK} means that the detector is unsure."] if measured.doubtful else []
    notes = "  ".join((*measured.notes, *record.warnings, *legend))
    # Two lines of it fit, less what wrapping at a word loses.
    notes = painter.fontMetrics().elidedText(notes, Qt.TextElideMode.ElideRight, int(1.9 * width))
    area = QRectF(0, _NOTES_TOP_PX, width, HEADER_PX - _NOTES_TOP_PX)
    painter.drawText(area, Qt.TextFlag.TextWordWrap, notes)


def _draw_figures(painter: QPainter, theme: Theme, cells: dict[str, str], top: float) -> None:
    left = 0.0
    for title, value in cells.items():
        set_text(painter, theme.caution if DOUBT_MARK in value else theme.text, 10, bold=True)
        width = painter.fontMetrics().horizontalAdvance(text := f"{title}: {value}")
        painter.drawText(QRectF(left, top, width + 4, _LINE_PX + 4), LEFT, text)
        left += width + _CELL_GAP_PX
