"""A record on the ECG grid: as many leads as have room, from one that the user picks."""

from dataclasses import replace

from PySide6.QtCore import Slot
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QSizePolicy, QWidget

from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.spans import Span
from ecgstudio.gui.canvas.canvas import Canvas
from ecgstudio.gui.canvas.tool import Tool
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.paper.display import Display, Filter
from ecgstudio.gui.paper.tracing import DisplayedSignal, Tracing
from ecgstudio.gui.widgets import label, tooltip

_ROW_MM = 18
# The canvas's ruler, lane and caption.
_FRAME_PX = 70


class TracePreview(QWidget):
    def __init__(self, display: Display) -> None:
        super().__init__()
        self._record: Record | None = None
        self.canvas, self.remarks, self.first_lead = Canvas(), label(wrap=True), QComboBox()
        self.canvas.set_tool(Tool())
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.set_display(
            Display(screen_px_per_mm=display.screen_px_per_mm, dark=display.dark, filter=Filter.RAW)
        )
        self.remarks.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.first_lead.setMinimumContentsLength(5)
        self.first_lead.currentIndexChanged.connect(self._draw)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.canvas, 0, 0, 1, 3)
        grid.addWidget(self.remarks, 1, 0)
        grid.addWidget(label("Show lead"), 1, 1)
        grid.addWidget(self.first_lead, 1, 2)
        grid.setColumnStretch(0, 1)

    def show_record(self, record: Record | None, text: str) -> None:
        """`text` remarks on the record, or stands in its place."""
        self._record, self.canvas.placeholder = record, text
        self.remarks.setText(text if record else "")
        self.remarks.setToolTip(tooltip(self.remarks.text()))
        shown = self.first_lead.currentText()
        self.first_lead.blockSignals(True)
        self.first_lead.clear()
        self.first_lead.addItems(record.leads if record else ())
        self.first_lead.setCurrentText(shown)
        self.first_lead.blockSignals(False)
        self.first_lead.setEnabled(self.first_lead.count() > 1)
        self._draw()

    @guarded
    def resizeEvent(self, event: QResizeEvent) -> None:
        self._draw()

    @Slot()
    def _draw(self) -> None:
        if (record := self._record) is None:
            self.canvas.show_tracing(None)
            return
        row_px = _ROW_MM * self.canvas.display.screen_px_per_mm
        count = max(int((self.canvas.height() - _FRAME_PX) / row_px), 1)
        first = max(min(self.first_lead.currentIndex(), len(record.leads) - count), 0)
        rows = slice(first, first + count)
        part = replace(record, signal_mv=record.signal_mv[rows], leads=record.leads[rows])
        signal = DisplayedSignal.of(part, Span(0, part.n_samples), Filter.RAW)
        self.canvas.show_tracing(Tracing(signal, Markup.of((), len(part.leads))))
