"""Write the report: the ECG at true scale, then a page with the median beat."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF
from PySide6.QtGui import QGuiApplication, QPageLayout, QPageSize, QPainter, QPdfWriter

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.writers.output import refuse_to_replace_ecg
from ecgstudio.gui.paper.beat_notes import BeatNote, beat_notes, draw_beat_notes
from ecgstudio.gui.paper.display import NOMINAL_PX_PER_MM, Display, Layout
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.grid import draw_frame, draw_print_grid, draw_ruler
from ecgstudio.gui.paper.masks import draw_lane, draw_legend, draw_masks, draw_unreadable
from ecgstudio.gui.paper.strokes import clipped
from ecgstudio.gui.paper.traces import draw_traces
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.report.header import HEADER_PX, draw_header, facts_of
from ecgstudio.gui.report.median_page import draw_median_page
from ecgstudio.gui.wording import clock
from ecgstudio.tasks.readings import Reading

MOST_PAGES_PER_RECORD = 60
_PAPER_MM, _MARGIN_MM, _HEIGHT_MM = 250, 12, 210
_FILTER_CONTEXT_S = 2.0


class Printed(NamedTuple):
    pages: int
    left_out: list[str]


def write_report(
    readings: Iterable[Reading],
    path: Path,
    display: Display,
    with_note: bool = False,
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
            measured, facts = reading.measure(), facts_of(reading)
            record, geometries = reading.recording, list(_pages(reading, display, span))
            if (stop := geometries[-1].view.stop) < (span.stop if span else record.n_samples) - 1:
                cut = (
                    f"Only the first {MOST_PAGES_PER_RECORD} pages are printed, up to "
                    f"{clock(stop / record.fs_hz)} of {clock(record.n_samples / record.fs_hz)}."
                )
                left_out.append(f"{record.name}: {cut} The window prints any other stretch.")
                measured = replace(measured, notes=(cut, *measured.notes))
            notes = tuple(beat_notes(measured))
            for geometry in progress.each(geometries):
                if pages:
                    writer.newPage()
                draw_header(painter, geometry, reading, measured, facts)
                _draw_ecg(painter, geometry, reading, notes)
                pages += 1
            if measured.beats or (with_note and reading.note):
                writer.newPage()
                draw_header(painter, geometries[0], reading, measured, facts)
                draw_median_page(painter, geometries[0], reading, with_note)
                pages += 1
    with atomic_path(path) as scratch:
        scratch.write_bytes(buffer.data().data())
    return Printed(pages, left_out)


def write_report_headless(
    readings: Iterable[Reading], path: Path, with_note: bool = False
) -> Printed:
    """Write a report from a command, on a machine that may have no screen."""
    if QGuiApplication.instance() is None:
        # Only Linux finds its fonts without a real platform plug-in.
        offscreen = sys.platform == "linux"
        QGuiApplication(["ecgstudio", *(["-platform", "offscreen"] if offscreen else [])])
    return write_report(readings, path, Display(), with_note)


def _pages(reading: Reading, display: Display, span: Span | None) -> Iterator[Geometry]:
    record = reading.recording
    height = (_HEIGHT_MM - 2 * _MARGIN_MM) * NOMINAL_PX_PER_MM - HEADER_PX
    page = Geometry(display, 0, height, record.leads, record.fs_hz, record.n_samples)
    page = replace(page, width=page.left + _PAPER_MM * NOMINAL_PX_PER_MM)
    first, stop = span or Span(0, record.n_samples)
    for number in range(MOST_PAGES_PER_RECORD):
        start = first + number * page.samples_across
        if number == 0 or start < stop - 1:
            yield replace(page, start=round(start))


def _draw_ecg(
    painter: QPainter, geometry: Geometry, reading: Reading, notes: Sequence[BeatNote]
) -> None:
    record, view = reading.recording, geometry.view
    context = round(_FILTER_CONTEXT_S * record.fs_hz)
    span = Span(max(view.start - context, 0), min(view.stop + context, record.n_samples))
    tracing = Tracing(
        DisplayedSignal.of(record, span, geometry.display.filter), reading.markup.within(view)
    )
    painter.save()
    painter.translate(0, HEADER_PX)
    draw_print_grid(painter, geometry)
    with clipped(painter, geometry.paper):
        draw_masks(painter, geometry, tracing, None)
        draw_traces(painter, geometry, tracing.signal, None, None)
    draw_lane(painter, geometry, tracing)
    draw_unreadable(painter, geometry, tracing.markup.unreadable)
    draw_beat_notes(painter, geometry, notes)
    draw_frame(painter, geometry)
    draw_ruler(painter, geometry)
    draw_legend(painter, geometry, tracing)
    painter.restore()
