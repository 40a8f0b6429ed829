"""A canvas's scroll bar, which shows only when the record is wider than the paper."""

from PySide6.QtCore import QSignalBlocker, Qt, Slot
from PySide6.QtWidgets import QScrollBar

from ecgstudio.gui.canvas.canvas import Canvas


class TimeScrollBar(QScrollBar):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._canvas = canvas
        self.hide()
        self.valueChanged.connect(canvas.scroll_to)
        canvas.view_changed.connect(self._follow)

    @Slot()
    def _follow(self) -> None:
        geometry = self._canvas.paper_geometry()
        beyond = round(geometry.n_samples - geometry.samples_across) if geometry else 0
        self.setVisible(beyond > 0)
        if geometry:
            with QSignalBlocker(self):
                self.setRange(0, max(beyond, 0))
                self.setPageStep(round(geometry.samples_across))
                self.setSingleStep(round(geometry.samples_across / 20))
                self.setValue(round(geometry.start))
