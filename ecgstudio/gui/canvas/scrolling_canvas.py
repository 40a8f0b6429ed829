"""A canvas with scroll bars, each of which shows only when there is more paper than fits."""

from PySide6.QtCore import QPointF, QSignalBlocker, Qt, Slot
from PySide6.QtWidgets import QGridLayout, QScrollBar, QWidget

from ecgstudio.gui.canvas.canvas import Canvas


class ScrollingCanvas(QWidget):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.time_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.row_bar = QScrollBar(Qt.Orientation.Vertical)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(canvas, 0, 0)
        grid.addWidget(self.row_bar, 0, 1)
        grid.addWidget(self.time_bar, 1, 0)
        self.time_bar.valueChanged.connect(canvas.scroll_to)
        self.row_bar.valueChanged.connect(self._scroll_rows)
        # A bar that shows resizes the canvas, and Qt drops a resize that comes during another.
        canvas.view_changed.connect(self._follow, Qt.ConnectionType.QueuedConnection)
        self._follow()

    @Slot(int)
    def _scroll_rows(self, top_px: int) -> None:
        box = self._canvas.box
        box.pan_by(QPointF(0, top_px - box.corner_mm.y() * box.px_per_mm))

    @Slot()
    def _follow(self) -> None:
        geometry, box = self._canvas.paper_geometry(), self._canvas.box
        beyond = geometry.n_samples - geometry.samples_across if geometry else 0
        self.time_bar.setVisible(beyond >= 1)
        self.row_bar.setVisible(geometry is not None and geometry.hidden_rows_px > 0)
        if geometry:
            top, bottom = (y * box.px_per_mm for y in (box.extent_mm.top(), box.extent_mm.bottom()))
            _set(self.time_bar, 0, geometry.n_samples, geometry.samples_across, geometry.start)
            _set(self.row_bar, top, bottom, geometry.paper.height(), geometry.top_px)


def _set(bar: QScrollBar, first: float, last: float, shown: float, value: float) -> None:
    with QSignalBlocker(bar):
        bar.setRange(round(first), round(max(last - shown, first)))
        bar.setPageStep(round(shown))
        bar.setSingleStep(round(shown / 20))
        bar.setValue(round(value))
