"""The records on which the candidate differs most from the model in use."""

from dataclasses import replace

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout, QWidget

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.words import count
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.scrolling_canvas import ScrollingCanvas
from ecgstudio.gui.canvas.tool import Tool
from ecgstudio.gui.paper.display import Display, Layout
from ecgstudio.gui.paper.tracing import Compared, DisplayedSignal, Tracing
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import number
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.training.comparison import INTERVALS, Comparison

_MOST_LISTED = 20


class ChangesPage(QWidget):
    def __init__(
        self,
        session: Session,
        comparison: Comparison,
        models: tuple[Model, Model],
        display: Display,
    ) -> None:
        super().__init__()
        changes = comparison.changes[:_MOST_LISTED]
        self._session, self._changes, self._models = session, changes, models
        self._asked = -1
        self.table = Table(["Record", *INTERVALS, "Waves"])
        self.table.fill(
            [
                one.record.name,
                *(number(one.intervals_ms.get(name), signed=True) for name in INTERVALS),
                " ".join(number(n, signed=True) for n in (one.waves_gained, -one.waves_lost) if n),
            ]
            for one in changes
        )
        self.table.setColumnWidth(0, 110)
        self.table.setFixedWidth(330)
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
            f"Of {count(len(comparison.changes), 'record')} examined, "
            "by the change in their intervals, in ms, and the "
            "waves gained and lost. The model in use is above the line, "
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
