"""The whole of a long recording in one plot: heart rate, doubt, and what is approved."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Slot
from PySide6.QtGui import QMouseEvent

from ecgstudio.ecg.arrays import Floats
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import faded
from ecgstudio.gui.widgets import Throttle
from ecgstudio.gui.wording import clock, number
from ecgstudio.study.annotations.shown import starting_layer
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.storage.detections import block_summaries

_MOST_COLUMNS = 1200
_TICKS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)
_MOST_TICKS = 9
# The plot's rows, from the bottom: approved (0 to 1), doubt (1 to 2), and the rate.
_DOUBT_LOW, _RATE_LOW, _RATE_HIGH, _TOP = 1.0, 2.5, 4.9, 5.4


class Overview(Plot):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session.view.display.theme, self._values_at)
        self._session, self._canvas = session, canvas
        self._edges_s: Floats = np.zeros(1)
        self._columns: Floats = np.zeros((4, 0))
        self._approved_samples = 0
        self._in_view = pg.LinearRegionItem(movable=False)
        self.getAxis("left").setWidth(76)
        self.setFixedHeight(104)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.hide()
        self._soon, self._now_and_then = (Throttle(self, self._redraw, ms) for ms in (150, 1000))
        session.record_opened.connect(self._redraw)
        session.edited.connect(self._follow_approval)
        for signal in (session.reviewer_changed, session.view.theme_changed):
            signal.connect(self._soon.request)
        session.analysed.connect(self._now_and_then.request)
        # The plot is slow to paint, so it does not follow every frame of a scroll.
        canvas.view_changed.connect(Throttle(self, self._mark_view, 100).request)

    @guarded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        if geometry := self._canvas.paper_geometry():
            middle = self.value_at(event).x() * geometry.fs_hz
            self._canvas.scroll_to(middle - geometry.samples_across / 2)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if event.buttons():
            self.mousePressEvent(event)

    @Slot()
    def _mark_view(self) -> None:
        if geometry := self._canvas.paper_geometry():
            self._in_view.setRegion([sample / geometry.fs_hz for sample in geometry.view])

    @Slot()
    def _follow_approval(self) -> None:
        """No other edit changes the plot, and a day's blocks are slow to sum up."""
        editor = self._session.editor
        if editor and not self.isHidden() and _approved_samples(editor) != self._approved_samples:
            self._soon.request()

    @Slot()
    def _redraw(self) -> None:
        editor, theme = self._session.editor, self._session.view.display.theme
        self.setVisible(editor is not None and len(editor.layers.blocks) > 1)
        if editor is None or self.isHidden():
            return
        self.clear()
        self.set_theme(theme)
        self._edges_s, self._columns = _summary(editor)
        self._approved_samples = _approved_samples(editor)
        rate_bpm, doubt, approved, imported = self._columns
        known_bpm = rate_bpm[np.isfinite(rate_bpm)] if np.isfinite(rate_bpm).any() else [60.0]
        low, high = 10 * math.floor(min(known_bpm) / 10), 10 * math.floor(max(known_bpm) / 10) + 10
        for heights, level, colour in (
            (_TOP * np.isnan(doubt), 0, theme.window),
            (0.3 * imported, 0, theme.muted),
            (0.9 * (approved > 0) * (0.4 + 0.6 * approved), 0, theme.accent),
            (0.9 * np.nan_to_num(doubt), _DOUBT_LOW, theme.caution),
        ):
            bars = {"x0": self._edges_s[:-1], "x1": self._edges_s[1:], "y0": level}
            self.addItem(pg.BarGraphItem(**bars, height=heights, brush=colour, pen=pg.mkPen(None)))
        rate_y = np.interp(rate_bpm, (low, high), (_RATE_LOW, _RATE_HIGH))
        self.plot(self._edges_s, rate_y, stepMode="center", pen=theme.trace, connect="finite")
        self._in_view.setBrush(faded(theme.accent, 0.25))
        for line in self._in_view.lines:
            line.setPen(theme.accent)
        self.addItem(self._in_view)
        rows = {0.4: "Approved", 1.5: "Doubt", _RATE_LOW: f"{low} /min", _RATE_HIGH: f"{high} /min"}
        self.getAxis("left").setTicks([list(rows.items())])
        duration_s = self._edges_s[-1]
        step_s = next((one for one in _TICKS_S if duration_s < _MOST_TICKS * one), _TICKS_S[-1])
        self.getAxis("bottom").setTicks(
            [[(s, clock(s)) for s in range(0, int(duration_s), step_s)]]
        )
        self.setRange(xRange=(0, duration_s), yRange=(0, _TOP), padding=0)
        self._mark_view()

    def _values_at(self, point: QPointF) -> str:
        column = int(np.searchsorted(self._edges_s[1:-1], point.x()))
        rate_bpm, doubt, approved, imported = self._columns[:, column]
        parts = [clock(max(point.x(), 0)), "not analysed yet"]
        if not np.isnan(doubt):
            rate = number(None if np.isnan(rate_bpm) else rate_bpm, "/min")
            parts[1:] = [rate, f"doubt {100 * doubt:.0f}", f"{approved:.0%} approved"]
        return " · ".join([*parts, "imported marks"] if imported else parts)


def _approved_samples(editor: Editor) -> int:
    return editor.layers.info(editor.reviewer.key).labelled_samples


def _summary(editor: Editor) -> tuple[Floats, Floats]:
    """Return the columns' edges in seconds, and four rows of values for the columns.

    Those are the mean rate, the greatest doubt, the approved share, and 1 where a file has marks.
    """
    layers, reviewer = editor.layers, editor.reviewer
    values = np.full((len(layers.blocks), 4), np.nan)
    if rows := block_summaries(layers, reviewer.detection, reviewer.key):
        table = np.array(rows, float)
        values[table[:, 0].astype(int), :3] = table[:, 1:]
    if start := starting_layer(layers, reviewer):
        values[list(layers.labelled_samples(start.key)), 3] = 1
    firsts = np.unique(np.linspace(0, len(values), _MOST_COLUMNS, endpoint=False).astype(int))
    edges = np.array([*(layers.blocks[first].start for first in firsts), editor.record.n_samples])
    rate_sum, _, approved, imported = np.add.reduceat(np.nan_to_num(values), firsts).T
    n_rates = np.add.reduceat(np.isfinite(values[:, 0]), firsts)
    rate_bpm = rate_sum / np.where(n_rates, n_rates, np.nan)
    doubt = np.fmax.reduceat(values[:, 1], firsts)
    columns = np.array([rate_bpm, doubt, approved / np.diff(edges), imported > 0])
    return edges / editor.record.fs_hz, columns
