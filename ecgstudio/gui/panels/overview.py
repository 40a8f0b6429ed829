"""The whole of a long recording in one strip: heart rate, doubt, and what is approved."""

import math

import numpy as np
from PySide6.QtCore import QRectF, Qt, Slot
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.strokes import LEFT, RIGHT, pen, polylines, set_text
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.widgets import Throttle
from ecgstudio.gui.wording import clock
from ecgstudio.study.annotations.shown import starting_layer
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.detections import block_summaries

_LEFT_PX, _RIGHT_PX = 72, 34
_RATE_TOP, _RATE_PX, _DOUBT_TOP, _APPROVED_TOP, _BAND_PX, _TIME_TOP = 4, 34, 42, 55, 11, 67
_TICKS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)


class Overview(QWidget):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__()
        self._session = session
        self._canvas = canvas
        self._picture: tuple[Theme, QPixmap] | None = None
        self.setFixedHeight(82)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(
            "Click to go there. A thin bar shows imported marks; grey is not analysed yet."
        )
        self.hide()
        self._soon, self._now_and_then = (Throttle(self, self._redraw, ms) for ms in (150, 1000))
        session.record_opened.connect(self._redraw)
        session.edited.connect(self._soon.request)
        session.reviewer_changed.connect(self._soon.request)
        session.analysed.connect(self._now_and_then.request)
        canvas.view_changed.connect(self.update)

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        editor, geometry, theme = (
            self._session.editor,
            self._canvas.paper_geometry(),
            self._canvas.display.theme,
        )
        if editor is None or geometry is None:
            return
        if self._picture is None or self._picture[0] is not theme:
            self._picture = theme, self._drawn(editor, theme)
        left, right = (_LEFT_PX + self._span_px * n / geometry.n_samples for n in geometry.view)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture[1])
            painter.setPen(pen(theme.accent))
            painter.setBrush(faded(theme.accent, 0.25))
            painter.drawRect(QRectF(left - 1, 1, right - left + 2, _TIME_TOP - 1))

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    @guarded
    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if geometry := self._canvas.paper_geometry():
            share = (event.position().x() - _LEFT_PX) / self._span_px
            self._canvas.scroll_to(share * geometry.n_samples - geometry.samples_across / 2)

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None

    @property
    def _span_px(self) -> int:
        return max(self.width() - _LEFT_PX - _RIGHT_PX, 1)

    @Slot()
    def _redraw(self) -> None:
        editor, self._picture = self._session.editor, None
        self.setVisible(editor is not None and len(editor.layers.blocks) > 1)
        self.update()

    def _drawn(self, editor: Editor, theme: Theme) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(theme.window)
        rate_bpm, doubt, approved = self._columns(editor)
        step = self._span_px / len(doubt)
        with QPainter(picture) as painter:
            painter.fillRect(QRectF(_LEFT_PX, 1, self._span_px, _TIME_TOP - 1), theme.paper)
            self._draw_imported(painter, theme, editor)
            for column in range(len(doubt)):
                x, width = _LEFT_PX + column * step, math.ceil(step)
                if np.isnan(doubt[column]):
                    painter.fillRect(QRectF(x, 1, width, _APPROVED_TOP - 1), theme.window)
                    continue
                height = _BAND_PX * doubt[column]
                painter.fillRect(
                    QRectF(x, _DOUBT_TOP + _BAND_PX - height, width, height), theme.caution
                )
                if approved[column]:
                    shade = faded(theme.accent, 0.4 + 0.6 * min(approved[column], 1))
                    painter.fillRect(QRectF(x, _APPROVED_TOP, width, _BAND_PX), shade)
            self._draw_rate(painter, theme, rate_bpm, step)
            self._draw_labels(painter, theme, editor.record.n_samples / editor.record.fs_hz)
        return picture

    def _columns(self, editor: Editor) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean rate, the greatest doubt and the approved share, for each column of pixels."""
        blocks = editor.layers.blocks
        values = np.full((len(blocks), 3), np.nan)
        if rows := block_summaries(editor.layers, editor.reviewer.detection, editor.reviewer.key):
            table = np.array(rows, float)
            values[table[:, 0].astype(int)] = table[:, 1:]
        starts = np.unique(np.linspace(0, len(blocks), self._span_px, endpoint=False).astype(int))
        known = np.add.reduceat(np.isfinite(values[:, 0]), starts)
        rate_bpm = np.add.reduceat(np.nan_to_num(values[:, 0]), starts) / np.where(
            known, known, np.nan
        )
        approved = np.add.reduceat(np.nan_to_num(values[:, 2]), starts)
        approved /= np.diff(starts, append=len(blocks)) * blocks[0].length
        return rate_bpm, np.fmax.reduceat(values[:, 1], starts), approved

    def _draw_imported(self, painter: QPainter, theme: Theme, editor: Editor) -> None:
        """Show where a file's own marks are, since they may cover seconds of a long recording."""
        if start := starting_layer(editor.layers, editor.reviewer):
            px_per_block = self._span_px / len(editor.layers.blocks)
            for x in {int(n * px_per_block) for n in editor.layers.labelled_blocks(start.key)}:
                painter.fillRect(
                    QRectF(_LEFT_PX + x, _APPROVED_TOP + 4, math.ceil(px_per_block), 3), theme.muted
                )

    def _draw_rate(
        self, painter: QPainter, theme: Theme, rate_bpm: np.ndarray, step: float
    ) -> None:
        if np.isnan(rate_bpm).all():
            return
        low, high = (
            10 * math.floor(np.nanmin(rate_bpm) / 10),
            10 * math.floor(np.nanmax(rate_bpm) / 10) + 10,
        )
        edges = _LEFT_PX + step * np.arange(len(rate_bpm) + 1)
        y = _RATE_TOP + _RATE_PX * (high - rate_bpm) / (high - low)
        painter.setPen(pen(theme.trace, 0))
        for line in polylines(np.repeat(edges, 2)[1:-1], np.repeat(y, 2)):
            painter.drawPolyline(line)
        set_text(painter, theme.muted, 10)
        for value, top in ((high, _RATE_TOP - 2), (low, _RATE_TOP + _RATE_PX - 10)):
            painter.drawText(
                QRectF(self.width() - _RIGHT_PX + 4, top, _RIGHT_PX, 12), LEFT, str(value)
            )

    def _draw_labels(self, painter: QPainter, theme: Theme, duration_s: float) -> None:
        set_text(painter, theme.muted, 10)
        for text, top in (("Rate /min", 14), ("Doubt", _DOUBT_TOP), ("Approved", _APPROVED_TOP)):
            painter.drawText(QRectF(0, top, _LEFT_PX - 6, 12), RIGHT, text)
        px_per_s = self._span_px / duration_s
        tick_s = next((tick for tick in _TICKS_S if tick * px_per_s > 70), _TICKS_S[-1])
        for seconds in range(0, math.ceil(duration_s - 20 / px_per_s), tick_s):
            x = _LEFT_PX + seconds * px_per_s
            painter.fillRect(QRectF(x, _TIME_TOP, 1, 5), theme.muted)
            painter.drawText(QRectF(x + 3, _TIME_TOP, 70, 14), LEFT, clock(seconds))
