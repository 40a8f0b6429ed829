"""The printable report: a vector PDF at true scale, drawn by the code that draws the screen."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, Qt
from PySide6.QtGui import QGuiApplication, QPageLayout, QPageSize, QPainter, QPdfWriter

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.writers.output import refuse_to_replace_ecg
from ecgstudio.gui.paper.display import NOMINAL_PX_PER_MM, Display, Layout
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import draw_frame, draw_print_grid, draw_ruler
from ecgstudio.gui.paper.masks import draw_lane, draw_legend, draw_masks, draw_unreadable
from ecgstudio.gui.paper.strokes import LEFT, RIGHT, clipped, set_text
from ecgstudio.gui.paper.traces import draw_traces
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.theme import Theme
from ecgstudio.gui.wording import DISCLAIMER, DOUBT_MARK, clock, record_cells
from ecgstudio.tasks.readings import Reading

MOST_PAGES_PER_RECORD = 60
_PAPER_MM, _MARGIN_MM, _HEIGHT_MM = 250, 12, 210
_HEADER_PX, _LINE_PX = 90, 15
_NOTES_TOP_PX, _CELL_GAP_PX = 59, 10
_FILTER_CONTEXT_S = 2.0


class Printed(NamedTuple):
    pages: int
    left_out: list[str]


def write_report(
    readings: Iterable[Reading],
    path: Path,
    display: Display,
    formula: str = "Fridericia",
    span: Span | None = None,
    progress: Progress = SILENT,
) -> Printed:
    """Write A4 pages of 250 mm of paper each, for a span or whole records."""
    refuse_to_replace_ecg(path)
    layout = Layout.STACKED if display.layout.has_one_panel else display.layout
    display = replace(
        display, layout=layout, zoom=1.0, dark=False, screen_px_per_mm=NOMINAL_PX_PER_MM
    )
    # Qt does not report a failed write, so the PDF is made in memory and written by us.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setCreator("ECG Studio")
    writer.setResolution(96)
    size = QPageSize(QPageSize.PageSizeId.A4)
    writer.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Landscape, QMarginsF()))
    pages, left_out = 0, []
    with QPainter(writer) as painter:
        painter.translate(_MARGIN_MM * NOMINAL_PX_PER_MM, _MARGIN_MM * NOMINAL_PX_PER_MM)
        for reading in readings:
            measured, facts = reading.measure(), _facts(reading)
            record, geometries = reading.recording, list(_pages(reading, display, span))
            if (stop := geometries[-1].view.stop) < (span.stop if span else record.n_samples) - 1:
                cut = (
                    f"Only the first {MOST_PAGES_PER_RECORD} pages are printed, up to "
                    f"{clock(stop / record.fs_hz)} of {clock(record.n_samples / record.fs_hz)}."
                )
                left_out.append(f"{record.name}: {cut} The window prints any other stretch.")
                measured = replace(measured, notes=(cut, *measured.notes))
            for geometry in progress.each(geometries):
                if pages:
                    writer.newPage()
                _draw_header(painter, geometry, reading, measured, facts, formula)
                _draw_ecg(painter, geometry, reading)
                pages += 1
    with atomic_path(path) as scratch:
        scratch.write_bytes(buffer.data().data())
    return Printed(pages, left_out)


def write_report_headless(readings: Iterable[Reading], path: Path) -> Printed:
    """Write a report from a command, on a machine that may have no screen."""
    if QGuiApplication.instance() is None:
        # Only Linux finds its fonts without a real platform plug-in.
        offscreen = sys.platform == "linux"
        QGuiApplication(["ecgstudio", *["-platform", "offscreen"] * offscreen])
    return write_report(readings, path, Display())


def _pages(reading: Reading, display: Display, span: Span | None) -> Iterator[Geometry]:
    record = reading.recording
    height = (_HEIGHT_MM - 2 * _MARGIN_MM) * NOMINAL_PX_PER_MM - _HEADER_PX
    page = Geometry(display, 0, height, record.leads, record.fs_hz, record.n_samples)
    page = replace(page, width=page.left + _PAPER_MM * NOMINAL_PX_PER_MM)
    first, stop = span or Span(0, record.n_samples)
    for number in range(MOST_PAGES_PER_RECORD):
        start = first + number * page.samples_across
        if number == 0 or start < stop - 1:
            yield replace(page, start=round(start))


def _facts(reading: Reading) -> str:
    models = ", ".join(reading.models) or "none"
    return (
        f"Reader: {reading.reader or 'none'}   ·   Status: {reading.status}   ·   Model: {models}"
    )


def _draw_header(
    painter: QPainter,
    geometry: Geometry,
    reading: Reading,
    measured: Measurements,
    facts: str,
    formula: str,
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
    _draw_figures(painter, theme, record_cells(measured, formula), 24)
    set_text(painter, theme.text, 10)
    write(facts, 42, 0.66)
    start, stop, total = (clock(n / record.fs_hz) for n in (*geometry.view, record.n_samples))
    where = f"{start} to {stop} of {total}   ·   {date.today()}   ·   Print at 100 %"
    painter.drawText(QRectF(0, 42, width, _LINE_PX + 4), RIGHT, where)
    set_text(painter, theme.caution, 9)
    legend = [f"A {DOUBT_MARK} means that the detector is unsure."] if measured.doubtful else []
    notes = "  ".join((*measured.notes, *record.warnings, *legend))
    # Two lines of it fit, less what wrapping at a word loses.
    notes = painter.fontMetrics().elidedText(notes, Qt.TextElideMode.ElideRight, int(1.9 * width))
    area = QRectF(0, _NOTES_TOP_PX, width, _HEADER_PX - _NOTES_TOP_PX)
    painter.drawText(area, Qt.TextFlag.TextWordWrap, notes)


def _draw_figures(painter: QPainter, theme: Theme, cells: dict[str, str], top: float) -> None:
    left = 0.0
    for title, value in cells.items():
        set_text(painter, theme.caution if DOUBT_MARK in value else theme.text, 10, bold=True)
        width = painter.fontMetrics().horizontalAdvance(text := f"{title}: {value}")
        painter.drawText(QRectF(left, top, width + 4, _LINE_PX + 4), LEFT, text)
        left += width + _CELL_GAP_PX


def _draw_ecg(painter: QPainter, geometry: Geometry, reading: Reading) -> None:
    record, view = reading.recording, geometry.view
    context = round(_FILTER_CONTEXT_S * record.fs_hz)
    span = Span(max(view.start - context, 0), min(view.stop + context, record.n_samples))
    tracing = Tracing(
        DisplayedSignal.of(record, span, geometry.display.filter), reading.markup.within(view)
    )
    painter.save()
    painter.translate(0, _HEADER_PX)
    draw_print_grid(painter, geometry)
    with clipped(painter, geometry.paper):
        draw_masks(painter, geometry, tracing, None)
        draw_traces(painter, geometry, tracing.signal, None, None)
    draw_lane(painter, geometry, tracing)
    draw_unreadable(painter, geometry, tracing.markup.unreadable)
    draw_frame(painter, geometry)
    draw_ruler(painter, geometry)
    draw_legend(painter, geometry, tracing)
    painter.restore()
