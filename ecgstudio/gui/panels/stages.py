"""The detector's working for one lead, stage by stage, in step with the trace above it."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Slot
from PySide6.QtGui import QPainter, QPaintEvent

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.strokes import CENTRE, LEFT, clipped, pen, polylines, set_text
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import faded
from ecgstudio.methods import METHODS, get_method
from ecgstudio.methods.detection import analysis_window
from ecgstudio.methods.interface import Stage

_HEADING_PX, _TITLE_PX = 18, 13


class Working(NamedTuple):
    """The stages of one block, which start at `window`'s first sample."""

    block: Span
    window: Span
    stages: list[Stage]


class StagesPanel(SidePanel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session)
        self._canvas = canvas
        self._key: tuple[object, ...] = ()
        self.heading = ""
        self.workings: list[Working] = []
        self.setMinimumHeight(180)
        session.selection_changed.connect(self.outdated.request)
        session.model_changed.connect(self.outdated.request)
        session.jobs.ended.connect(self.outdated.request)
        session.record_opened.connect(self._forget)
        canvas.repainted.connect(self.update)

    def refresh(self) -> None:
        editor, study, geometry = (
            self.session.editor,
            self.session.study,
            self._canvas.paper_geometry(),
        )
        if not (editor and study and geometry):
            return
        record, lead = editor.record, editor.record.leads[geometry.focus]
        blocks = [editor.layers.blocks[number] for number in editor.excerpt.numbers]
        model_key = study.models.key_for(record.id, editor.reviewer.blind)
        key = (record, lead, editor.excerpt.numbers, model_key)

        def explain(progress: Progress) -> tuple[str, list[Working]]:
            model, workings = study.models.load(model_key), []
            try:
                for block in progress.each(blocks):
                    window = analysis_window(block, record.n_samples, record.fs_hz)
                    stages = get_method(model.method).explain(model, load(record, window), lead)
                    workings.append(Working(block, window, stages))
            except EcgStudioError as error:
                return str(error), []
            return (
                f"How the waves of lead {lead} were found: {METHODS[model.method].title}",
                workings,
            )

        def show(result: tuple[str, list[Working]]) -> None:
            if self._key == key:
                self.heading, self.workings = result
                self.update()

        if key != self._key and self.session.jobs.start("Explaining", explain, show, quiet=True):
            self._key = key

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        geometry, theme = self._canvas.paper_geometry(), self._canvas.display.theme
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.field)
            painter.fillRect(QRectF(0, 0, self.width(), _HEADING_PX), theme.window)
            set_text(painter, theme.text, 12, bold=True)
            painter.drawText(QRectF(6, 0, self.width(), _HEADING_PX), LEFT, self.heading)
            titles = list(dict.fromkeys(s.title for one in self.workings for s in one.stages))
            if geometry is None or not titles:
                set_text(painter, theme.muted, 12)
                painter.drawText(
                    self.rect(), CENTRE, "There is no working to show." if self.heading else ""
                )
                return
            row_px = (self.height() - _HEADING_PX) / len(titles)
            for row, title in enumerate(titles):
                area = QRectF(
                    geometry.left, _HEADING_PX + row * row_px, self.width() - geometry.left, row_px
                )
                self._draw_stage(painter, geometry, title, area)
            if (sample := self._canvas.cursor_sample()) is not None:
                painter.setPen(pen(faded(theme.text, 0.45)))
                painter.drawLine(
                    QLineF(geometry.x_of(sample), _HEADING_PX, geometry.x_of(sample), self.height())
                )

    def _draw_stage(self, painter: QPainter, geometry: Geometry, title: str, area: QRectF) -> None:
        theme = geometry.display.theme
        parts = [
            (one, stage) for one in self.workings for stage in one.stages if stage.title == title
        ]
        values = np.concatenate([curve for _, stage in parts for curve in stage.curves.values()])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        plot = area.adjusted(0, min(_TITLE_PX, area.height() * 0.3), 0, -2)
        spare = iter([theme.trace, theme.accent, theme.caution] + [theme.muted] * 12)
        colours = {
            name: next((theme.waves[kind] for kind in Kind if kind in name.split()), None)
            or next(spare)
            for name in parts[0][1].curves
        }
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for (block, window, _), stage in parts:
            left, right = geometry.x_of(block.start), geometry.x_of(block.stop)
            with clipped(painter, area.intersected(QRectF(left, 0, right - left, self.height()))):
                for name, curve in stage.curves.items():
                    step_px = geometry.px_per_sample * geometry.fs_hz / stage.fs_hz
                    x = geometry.x_of(window.start) + step_px * np.arange(len(curve))
                    y = plot.bottom() - plot.height() * (curve - low) / (high - low or 1)
                    painter.setPen(pen(colours.get(name, theme.muted), 0))
                    for line in polylines(x, y):
                        painter.drawPolyline(line)
        painter.fillRect(QRectF(0, area.bottom() - 0.5, self.width(), 1), theme.window)
        text_x = 6.0
        for text, colour in [(title, theme.text), *(colours.items() if len(colours) > 1 else ())]:
            set_text(painter, colour, 10, bold=True)
            width = painter.fontMetrics().horizontalAdvance(text)
            painter.fillRect(
                QRectF(text_x - 2, area.top() + 1, width + 4, 11), faded(theme.field, 0.85)
            )
            painter.drawText(QPointF(text_x, area.top() + 10), text)
            text_x += width + 12

    @Slot()
    def _forget(self) -> None:
        self._key, self.heading, self.workings = (), "", []
