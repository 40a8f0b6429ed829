"""The detector's stages for one lead, each a plot in step with the trace above it."""

from functools import partial
from html import escape
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Slot
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Recording, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.widgets import ElidedLabel, Throttle, style_label
from ecgstudio.gui.wording import clock, number
from ecgstudio.methods import METHODS, get_method
from ecgstudio.methods.detection import analysis_window

_LOWEST_PLOT_PX, _CAPTION_SHARE = 50, 0.4


class StageCurves(NamedTuple):
    """One stage over the blocks in view: each curve's times in seconds, and its values."""

    title: str
    unit: str
    curves: dict[str, tuple[Floats, Floats]]

    def values_at(self, point: QPointF) -> str:
        values = (
            f"{name} {number(float(np.interp(point.x(), *curve)), digits=2)}"
            for name, curve in self.curves.items()
        )
        return f"{clock(max(point.x(), 0), 3)} · {' · '.join(values)} ({self.unit})"


class StagesPanel(SidePanel):
    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session)
        self._canvas = canvas
        self._key: tuple[object, ...] = ()
        self.heading = ElidedLabel()
        style_label(self.heading, bold=True)
        self.plots: list[Plot] = []
        scroller, outer = QScrollArea(widgetResizable=True), QVBoxLayout(self)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setWidget(content := QWidget())
        self._column = QVBoxLayout(content)
        for layout in (outer, self._column):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
        outer.addWidget(self.heading)
        outer.addWidget(scroller)
        self.setMinimumHeight(120)
        for signal in (
            *(session.selection_changed, session.model_changed),
            *(session.jobs.ended, session.view.theme_changed),
        ):
            signal.connect(self.outdated.request)
        session.record_opened.connect(self._forget)
        canvas.view_changed.connect(Throttle(self, self._follow_view, 30).request)

    def refresh(self) -> None:
        editor, study = self.session.editor, self.session.study
        if not (editor and study and (geometry := self._canvas.paper_geometry())):
            return
        record, lead = editor.record, editor.record.leads[geometry.focus]
        blocks = [editor.layers.blocks[number] for number in editor.excerpt.numbers]
        model_key = study.models.key_for(record.id, editor.reviewer.blind)
        key = (record, lead, editor.excerpt.numbers, model_key, geometry.display.dark)

        def explain(progress: Progress) -> tuple[str, list[StageCurves]]:
            model = study.models.load(model_key)
            heading = f"How the waves of lead {lead} were found: {METHODS[model.method].title}"
            try:
                return heading, _stage_curves(model, record, blocks, lead, progress)
            except EcgStudioError as error:
                return str(error), []

        show = partial(self._show, key)
        if key != self._key and self.session.jobs.start("Explaining", explain, show, quiet=True):
            self._key = key

    def _show(self, key: tuple[object, ...], result: tuple[str, list[StageCurves]]) -> None:
        if key != self._key:
            return
        while self.plots:
            self._column.removeWidget(plot := self.plots.pop())
            plot.deleteLater()
        heading, stages = result
        self.heading.show_text(f"  {heading}")
        for stage in stages:
            self.plots.append(plot := _plot_of(stage, self.session.view.display.theme))
            plot.showAxis("bottom", stage is stages[-1])
            plot.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
            plot.setMinimumHeight(_LOWEST_PLOT_PX + (20 if stage is stages[-1] else 0))
            plot.plotItem.vb.sigResized.connect(self._follow_view)
            self._column.addWidget(plot, plot.minimumHeight())
        self._follow_view()

    @Slot()
    def _follow_view(self) -> None:
        if geometry := self._canvas.paper_geometry():
            for plot in self.plots:
                plot.getAxis("left").setWidth(geometry.left)
                start_s = geometry.start / geometry.fs_hz
                across_s = plot.plotItem.vb.width() / geometry.px_per_sample / geometry.fs_hz
                plot.setXRange(start_s, start_s + across_s, padding=0)

    @Slot()
    def _forget(self) -> None:
        self._key = ()
        self._show((), ("", []))


def _stage_curves(
    model: Model, record: Recording, blocks: list[Span], lead: str, progress: Progress
) -> list[StageCurves]:
    joined: dict[str, StageCurves] = {}
    for block in progress.each(blocks):
        window = analysis_window(block, record.n_samples, record.fs_hz)
        for stage in get_method(model.method).explain(model, load(record, window), lead):
            curves = joined.setdefault(stage.title, StageCurves(stage.title, stage.unit, {})).curves
            for name, values in stage.curves.items():
                times_s = window.start / record.fs_hz + np.arange(len(values)) / stage.fs_hz
                own = slice(*np.searchsorted(times_s * record.fs_hz, block))
                earlier_s, earlier = curves.get(name, ((), ()))
                curves[name] = np.r_[earlier_s, times_s[own]], np.r_[earlier, values[own]]
    return list(joined.values())


def _plot_of(stage: StageCurves, theme: Theme) -> Plot:
    plot = Plot(theme, stage.values_at)
    plot.plotItem.layout.setContentsMargins(0, 1, 0, 1)
    plot.getAxis("bottom").tickStrings = lambda values, *_: [clock(s, 1) for s in values]
    values = np.nan_to_num(np.concatenate([values for _, values in stage.curves.values()]))
    low, high = values.min(), max(values.max(), values.min() + 1e-3)
    plot.setYRange(low, high + _CAPTION_SHARE * (high - low), padding=0.12)
    plot.getAxis("left").setTicks([[(level, number(level, digits=2)) for level in (low, high)]])
    spare = iter([theme.trace, theme.accent, theme.caution] + [theme.muted] * len(stage.curves))
    legend = [f"<b style='color: {theme.text}'>{escape(stage.title)}</b> ({stage.unit})"]
    for name, curve in stage.curves.items():
        colour = next((theme.waves[k] for k in Kind if k in name.split()), None) or next(spare)
        plot.plot(*curve, pen=colour, connect="finite")
        legend += (
            [f"<b style='color: {colour}'>{escape(name)}</b>"] if len(stage.curves) > 1 else []
        )
    text = f"<span style='font-size: 10px; color: {theme.muted}'>{'&ensp;'.join(legend)}</span>"
    caption = pg.TextItem(html=text, fill=faded(theme.field, 0.85), ensureInBounds=False)
    caption.textItem.document().setDocumentMargin(0)
    caption.setParentItem(plot.plotItem.vb)
    return plot
