"""A candidate model beside the one in use: figures, error plots, and the records that changed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Slot
from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.core.scoring import BOUNDARIES, CSE_TOLERANCE_MS, Boundary, BoundaryScore
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import load
from ecgstudio.ecg.selection import boundary_name
from ecgstudio.ecg.spans import Span
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.scrolling_canvas import ScrollingCanvas
from ecgstudio.gui.canvas.tool import Tool
from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.paper.display import Display, Layout
from ecgstudio.gui.paper.tracing import Compared, DisplayedSignal, Tracing
from ecgstudio.gui.plots import Plot
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme, faded
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import count, number
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.training.comparison import Comparison
from ecgstudio.tasks.retraining import Candidate


class CandidateDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        candidate: Candidate,
        display: Display,
        discard: Callable[[], None],
    ) -> None:
        models, comparison = session.need_study().models, candidate.comparison
        entry, in_use = models.entry(candidate.key), models.entry(models.key_in_use)
        super().__init__(parent, f"{entry.title} beside {in_use.title}, which is in use", 900)
        self.resize(1180, 660)
        self.verdict = label(comparison.verdict, bold=True, wrap=True)
        self.body.addWidget(self.verdict)
        self.tabs = QTabWidget()
        self.body.addWidget(self.tabs, 1)
        if comparison.n_records:
            self.tabs.addTab(_figures(comparison, display.theme), "Accuracy")
        both = models.in_use(), models.load(candidate.key)
        self.changes = (
            label("Blind mode hides these: the new model's marks may echo another reader's.")
            if session.reviewer.blind
            else ChangesPage(session, comparison, both, display)
        )
        self.tabs.addTab(self.changes, "Records that changed most")
        self.body.addWidget(
            label(
                "The model in use marks the records that you have not yet touched. Your own marks "
                "never change, and Training ▸ Models returns to any earlier model.",
                muted=True,
                wrap=True,
            )
        )
        self.add_answer("Use the new model", partial(session.use_model, candidate.key))
        if entry.is_candidate:
            self.add_answer("Discard it", discard)
        self.add_answer(leave := "Decide later" if entry.is_candidate else "Close", default=True)
        self.buttons[leave].setFocus()
        # What it shows and offers holds only for the models as they are now.
        for signal in (session.study_changed, session.model_changed):
            signal.connect(self.close)


class ChangesPage(QWidget):
    def __init__(
        self,
        session: Session,
        comparison: Comparison,
        models: tuple[Model, Model],
        display: Display,
    ) -> None:
        super().__init__()
        changes = comparison.changes
        self._session, self._changes, self._models = session, changes, models
        self._asked = -1
        self.table = Table(["Record", "Shift", "Waves"])

        self.table.fill(
            [one.record.name, number(one.mean_shift_ms, "ms", 1), str(one.waves_changed)]
            for one in changes
        )
        self.table.setColumnWidth(0, 130)
        self.table.setFixedWidth(270)
        self.canvas = Canvas()
        self.canvas.set_tool(Tool())
        self.canvas.picked.connect(self.canvas.show_selection)
        self.canvas.set_display(
            replace(display, layout=Layout.ONE_LEAD, zoom=0.75, hidden=frozenset())
        )
        self.all_leads = QCheckBox("Show all leads")
        self.all_leads.toggled.connect(self._show_all_leads)
        right = QVBoxLayout()
        caption = (
            f"Of {count(comparison.n_examined, 'record')} examined, "
            "by the mean shift of their boundaries and the "
            "waves that only one model finds. The model in use is above the line, "
            "the new one below."
        )
        right.addWidget(label(caption, muted=True, wrap=True))
        right.addWidget(self.all_leads)
        right.addWidget(ScrollingCanvas(self.canvas), 1)
        layout = QHBoxLayout(self)
        layout.addWidget(self.table)
        layout.addLayout(right, 1)
        self.table.itemSelectionChanged.connect(self._load)
        session.jobs.ended.connect(self._load, Qt.ConnectionType.QueuedConnection)
        self.table.selectRow(0)

    @Slot()
    def _load(self) -> None:
        row = self.table.currentRow()
        if row in (-1, self._asked) or self._session.study is None:
            return
        change, models, chosen = self._changes[row], self._models, self.canvas.display.filter

        def detect(_: Progress) -> Tracing:
            record = load(change.record, change.window)
            current, new = (detect_waves(model, record).waves for model in models)
            trace = DisplayedSignal.of(record, Span(0, record.n_samples), chosen)
            return Tracing(
                trace, Markup.of(current, len(record.leads)), Compared("the new model", new)
            )

        if self._session.jobs.start("Previewing", detect, self._show, quiet=True):
            self._asked = row

    @Slot(bool)
    def _show_all_leads(self, everything: bool) -> None:
        layout, zoom = (Layout.STACKED, 1.0) if everything else (Layout.ONE_LEAD, 0.75)
        self.canvas.set_display(replace(self.canvas.display, layout=layout, zoom=zoom))

    def _show(self, tracing: Tracing) -> None:
        self.canvas.show_tracing(tracing)
        self.canvas.scroll_to(0)


def _figures(comparison: Comparison, theme: Theme) -> QWidget:
    page = QWidget()
    table = Table(
        ["Boundary", "Sensitivity, %", "PPV, %", "Mean error, ms", "SD, ms", "CSE limit on the SD"]
    )
    pairs = {
        b: (comparison.current.boundaries[b], comparison.candidate.boundaries[b])
        for b in BOUNDARIES
    }
    table.fill(_row(boundary, *pair) for boundary, pair in pairs.items())
    table.fit_rows()
    grid = QGridLayout(page)
    caption = (
        "Each cell reads: model in use → new model. In the plots the model in use is dashed, "
        "and the CSE limit is shaded."
    )
    grid.addWidget(label(caption, muted=True, wrap=True), 0, 0, 1, 3)
    grid.addWidget(table, 1, 0, 1, 3)
    for index, (boundary, pair) in enumerate(pairs.items()):
        grid.addWidget(_histograms(boundary, *pair, theme), 2 + index % 2, index // 2)
        grid.setRowStretch(2 + index % 2, 1)
    return page


def _row(boundary: Boundary, old: BoundaryScore, new: BoundaryScore) -> list[str]:
    def both(figure: str) -> str:
        values = (getattr(score, figure) for score in (old, new))
        return (
            " → ".join(
                number(None if np.isnan(v) else v, digits=1, signed=figure == "mean_ms")
                for v in values
            )
            + "   "
        )

    limit = CSE_TOLERANCE_MS.get(boundary)
    met = (
        ""
        if limit is None or np.isnan(new.sd_ms)
        else f": the new model is {'within' if new.sd_ms <= limit else 'over'} it"
    )
    return [
        boundary_name(*boundary),
        *map(both, ("sensitivity", "ppv", "mean_ms", "sd_ms")),
        number(limit, "ms", 1) + met,
    ]


def _histograms(boundary: Boundary, old: BoundaryScore, new: BoundaryScore, theme: Theme) -> Plot:
    edges_ms = np.arange(-62.0, 63, 4)
    before, after = (np.histogram(score.errors_ms, edges_ms)[0] for score in (old, new))

    def values_at(point: QPointF) -> str:
        at = int(np.searchsorted(edges_ms[1:-1], point.x()))
        return f"{number(edges_ms[at] + 2, 'ms', signed=True)}: {before[at]} → {after[at]} marks"

    plot = Plot(theme, values_at)
    plot.name_axes(boundary_name(*boundary), "model minus reader, ms", "marks")
    if limit := CSE_TOLERANCE_MS.get(boundary):
        shade = faded(theme.muted, 0.14)
        plot.addItem(pg.LinearRegionItem((-limit, limit), brush=shade, pen=shade, movable=False))
    plot.plot(edges_ms[:-1] + 2, before, pen=pg.mkPen(theme.muted, style=Qt.PenStyle.DashLine))
    plot.plot(edges_ms[:-1] + 2, after, pen=pg.mkPen(theme.accent, width=2), antialias=True)
    plot.setMinimumHeight(120)
    return plot
