"""Calibrate the screen against a ruler, so that a millimetre of paper is a true one."""

from collections.abc import Callable

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSlider, QWidget

from ecgstudio.gui.dialogs.base import Dialog
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.widgets import label

PX_PER_MM_RANGE = (2.0, 10.0)
_CARD_MM = 85.6
_STEPS_PER_PX = 200


class _Ruler(QWidget):
    def __init__(self, slider: QSlider) -> None:
        super().__init__()
        self._slider = slider
        self.setMinimumHeight(96)
        slider.valueChanged.connect(self.repaint_later)

    def repaint_later(self, _value: int) -> None:
        self.update()

    @guarded
    def paintEvent(self, event: QPaintEvent) -> None:
        px_per_mm = self._slider.value() / _STEPS_PER_PX
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(8, 0)
            for mm in range(101):
                painter.drawLine(
                    QLineF(
                        mm * px_per_mm,
                        8,
                        mm * px_per_mm,
                        16 + (5 if mm % 5 == 0 else 0) + (5 if mm % 10 == 0 else 0),
                    )
                )
                if mm % 10 == 0:
                    painter.drawText(QPointF(mm * px_per_mm - 3, 42), str(mm // 10))
            painter.fillRect(0, 56, round(_CARD_MM * px_per_mm), 30, self.palette().highlight())
            painter.setPen(self.palette().highlightedText().color())
            painter.drawText(QPointF(8, 76), "The width of a bank card")


class CalibrationDialog(Dialog):
    def __init__(self, parent: QWidget, px_per_mm: float, chosen: Callable[[float], None]) -> None:
        super().__init__(parent, "Calibrate the screen", 900)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(*(round(limit * _STEPS_PER_PX) for limit in PX_PER_MM_RANGE))
        self.slider.setValue(round(px_per_mm * _STEPS_PER_PX))
        self.body.addWidget(
            label(
                "Hold a ruler or a bank card to the screen, "
                "and move the slider until the centimetres or the bar match it.",
                wrap=True,
            )
        )
        self.body.addWidget(_Ruler(self.slider))
        self.body.addWidget(self.slider)
        self.add_answer("OK", lambda: chosen(self.slider.value() / _STEPS_PER_PX), default=True)
        self.add_answer("Cancel")
        self.slider.setFocus()
