"""Above the ECG: the record's name and state, its measurements, and its warnings."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from ecgstudio.ecg.measurements import Intervals, beat_axes_deg
from ecgstudio.gui.session import Session
from ecgstudio.gui.theme import Theme
from ecgstudio.gui.widgets import ElidedLabel, label, style_label
from ecgstudio.gui.wording import axis_cells, clock, interval_cells
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.versions import starting_layer

_WIDEST_VALUES = ("Record", "200 /min", "1000 ms", *["000 ms"] * 5, "−00° / −00° / −00°")


class Header(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.name, self.state, self.marks, self.warnings = (ElidedLabel() for _ in range(4))
        style_label(self.name, bold=True, scale=1.2)
        style_label(self.marks, muted=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 3, 8, 3)
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(0)
        for row, widget in enumerate((self.name, self.state, self.marks)):
            grid.addWidget(widget, row, 0)
        grid.setColumnStretch(0, 1)
        self.rows: list[list[QLabel]] = [[], [], []]
        for column, widest in enumerate(_WIDEST_VALUES, 1):
            for row, cells in enumerate(self.rows):
                cells.append(
                    cell := label(bold=row == 1 and column > 1, muted=row == 0 or column == 1)
                )
                cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, row, column)
            # Columns that keep their width do not jump as the figures change.
            grid.setColumnMinimumWidth(
                column, self.rows[1][-1].fontMetrics().horizontalAdvance(widest)
            )
        grid.addWidget(self.warnings, 3, 0, 1, -1)
        for signal in (session.record_opened, session.sheet_changed, session.seat_changed):
            signal.connect(self.refresh)
        session.selection_changed.connect(self._show_beat)
        self.refresh()

    def set_theme(self, theme: Theme) -> None:
        palette = self.warnings.palette()
        palette.setColor(QPalette.ColorRole.WindowText, theme.caution)
        self.warnings.setPalette(palette)

    @Slot()
    def refresh(self) -> None:
        editor, measured = self._session.editor, self._session.measurements()
        self.setVisible(editor is not None)
        if editor is None or measured is None:
            return
        record, page = editor.record, editor.page
        self.name.show_text(record.name)
        facts = (
            f"{len(record.leads)} lead{'s' * (len(record.leads) > 1)}, "
            f"{clock(record.n_samples / record.fs_hz)}"
        )
        self.state.show_text(f"{editor.status.capitalize()}  ·  {facts}, {record.fs_hz:g} Hz")
        self.marks.show_text(_whose_marks(editor))
        warnings = (*page.sheet.notes, *record.warnings)
        self.warnings.show_text("\n".join(f"⚠ {warning}" for warning in warnings))
        self.warnings.setVisible(bool(warnings))
        cells = self._cells(
            measured, measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg
        )
        scope = (
            "Record"
            if len(editor.layers.blocks) == 1
            else f"These {clock(page.scope.length / record.fs_hz)}"
        )
        self._write(0, ["", *cells])
        self._write(1, [scope, *cells.values()])
        self._show_beat()

    @Slot()
    def _show_beat(self) -> None:
        editor, measured = self._session.editor, self._session.measurements()
        texts = [""] * len(_WIDEST_VALUES)
        if editor and measured and (wave := editor.selected_wave):
            for one in measured.beats:
                if wave in one.beat:
                    texts = [
                        "This beat",
                        *self._cells(one, *beat_axes_deg(editor.page.signal, one.beat)).values(),
                    ]
        self._write(2, texts)

    def _cells(self, intervals: Intervals, *axes_deg: float | None) -> dict[str, str]:
        return interval_cells(intervals, self._session.preferences.qtc_formula) | axis_cells(
            *axes_deg
        )

    def _write(self, row: int, texts: list[str]) -> None:
        for cell, text in zip(self.rows[row], texts, strict=True):
            cell.setText(text)


def _whose_marks(editor: Editor) -> str:
    start = starting_layer(editor.layers, editor.seat)
    if start and editor.seat.adjudicating_from:
        return f"Adjudicating, from the marks of {start.key.name}"
    if all(number in editor.page.owned for number in editor.page.numbers):
        return f"Marks: {editor.seat.reader}'s"
    return "Marks: imported, detected where the file has none" if start else "Marks: detected"
