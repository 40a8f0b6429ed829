"""The fields for a table's first row, rate, unit or gain, and offset."""

import math

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QSpinBox, QWidget

from ecgstudio.formats.interface import SignalLayout
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.gui.widgets import label
from ecgstudio.tasks.layouts import LAST_FIRST_ROW

_RATES_HZ = ("100", "125", "200", "250", "360", "400", "500", "512", "1000")
_UNITS = ("mV", "µV", "V")
_PER_MV, _UV_EACH = "counts: so many in 1 mV", "counts: so many µV each"
_AS_STATED = "as the file says"


class LayoutFields(QWidget):
    """A field that is left empty leaves its point to the file."""

    changed = Signal()

    def __init__(self, is_table: bool) -> None:
        super().__init__()
        self.first_row = QSpinBox(minimum=1, maximum=LAST_FIRST_ROW)
        # Nothing is preselected: a default would be a guess that Enter accepts.
        self.rate, self.unit = QComboBox(editable=True), QComboBox()
        self.rate.addItems(_RATES_HZ)
        self.rate.setCompleter(None)  # type: ignore[arg-type]
        self.rate.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.unit.addItems([*_UNITS, _PER_MV, _UV_EACH, _AS_STATED])
        self.gain, self.offset = QLineEdit(), QLineEdit(placeholderText="0")
        self._gain_title = label()
        self._is_row_given = False
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for column, (title, field, is_wanted) in enumerate(
            (
                (label("First row of samples"), self.first_row, is_table),
                (label("Sampling rate, Hz"), self.rate, True),
                (label("The numbers are"), self.unit, True),
                (self._gain_title, self.gain, True),
                (label("Offset: the number for 0 mV"), self.offset, is_table),
            )
        ):
            if is_wanted:
                title.setBuddy(field)
                grid.addWidget(title, 0, column)
                grid.addWidget(field, 1, column)
                grid.setColumnStretch(column, 1)
        self.fill(SignalLayout())
        self.first_row.valueChanged.connect(self._note_row)
        for signal in (self.rate.currentTextChanged, self.unit.currentTextChanged):
            signal.connect(self._note_change)
        for signal in (self.gain.textChanged, self.offset.textChanged):
            signal.connect(self._note_change)

    @property
    def lacks_gain(self) -> bool:
        return self.gain.isEnabled() and not self.gain.text().strip()

    def given(self) -> SignalLayout:
        """Return what was entered. What is not a number comes as NaN."""
        unit, gain = self.unit.currentText(), _number(self.gain.text())
        if unit == _UV_EACH and gain:
            gain = 1000 / gain
        return SignalLayout(
            first_row=self.first_row.value() if self._is_row_given else None,
            fs_hz=_number(self.rate.currentText()),
            units=unit if unit in _UNITS else None,
            gain_per_mv=gain if self.gain.isEnabled() else None,
            offset=_number(self.offset.text()),
        )

    def fill(self, layout: SignalLayout) -> None:
        self.blockSignals(True)
        self.first_row.setValue(layout.first_row or 1)
        self._is_row_given = layout.first_row is not None
        self.rate.setCurrentIndex(-1)
        self.rate.setEditText(_text(layout.fs_hz))
        units = [one for one in _UNITS if mv_per_unit(one) == mv_per_unit(layout.units or "")]
        self.unit.setCurrentIndex(
            self.unit.findText(_PER_MV if layout.gain_per_mv else "".join(units))
        )
        self.gain.setText(_text(layout.gain_per_mv))
        self.offset.setText(_text(layout.offset))
        self._note_change()
        self.blockSignals(False)

    def show_stated(self, first_row: int, fs_hz: float | None, has_unit: bool) -> None:
        """Show what holds where a field is left empty."""
        if not self._is_row_given:
            self.first_row.blockSignals(True)
            self.first_row.setValue(first_row)
            self.first_row.blockSignals(False)
        if editor := self.rate.lineEdit():
            editor.setPlaceholderText(f"{fs_hz:g}, {_AS_STATED}" if fs_hz else "choose or type")
        self.unit.setPlaceholderText(_AS_STATED if has_unit else "choose")

    @Slot()
    def _note_row(self) -> None:
        self._is_row_given = True
        self.changed.emit()

    @Slot()
    def _note_change(self) -> None:
        unit = self.unit.currentText()
        self.gain.setEnabled(unit in (_PER_MV, _UV_EACH))
        self.gain.setPlaceholderText(
            {_PER_MV: "such as 200", _UV_EACH: "such as 4.88"}.get(unit, "only for counts")
        )
        self._gain_title.setText("µV in one count" if unit == _UV_EACH else "Gain: counts in 1 mV")
        self.changed.emit()


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("−", "-")) if text.strip() else None
    except ValueError:
        return math.nan


def _text(number: float | None) -> str:
    return "" if number is None else f"{number:.10g}"
