"""Each beat's measurements."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QVBoxLayout

from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.waves import GLOBAL
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import clock, interval_cells


class BeatsPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table = Table(["At", "RR", "P", "PR", "QRS", "QT", "QTc", "Used"])
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._caption = label(muted=True, wrap=True)
        self._selections: list[Selection] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.table)
        layout.addWidget(self._caption)
        session.protocol_changed.connect(self.outdated.request)
        session.selection_changed.connect(self._follow_selection)
        self.table.cellClicked.connect(self._go)

    def refresh(self) -> None:
        editor, measured, formula = (
            self.session.editor,
            self.session.measurements(),
            self.session.protocol.qtc_formula,
        )
        beats, fs_hz = measured.beats if measured else (), editor.record.fs_hz if editor else 1
        self._selections = [Selection.of(one.beat.qrs) for one in beats]
        lead = measured.lead if measured else None
        where = {GLOBAL: ", over all leads", None: ""}.get(lead, f", in lead {lead}")
        self._caption.setText(
            f"In ms{where}. ✓ gives the record's figures ({self.session.protocol.title}). "
            "E excludes the selected beat, ✕. A ? rests on a doubtful mark."
        )
        self.table.fill(
            [
                clock(one.beat.qrs.overall.peak / fs_hz, 1),
                # The rate only repeats the RR.
                *list(interval_cells(one, formula, units=False).values())[1:],
                "✕" if one.is_excluded else ("✓" if one.is_used else ""),
            ]
            for one in beats
        )
        self._follow_selection()

    @Slot()
    def _follow_selection(self) -> None:
        editor = self.session.editor
        beat = editor.selected_beat if editor and self.isVisible() else None
        if beat and (selection := Selection.of(beat.qrs)) in self._selections:
            self.table.selectRow(self._selections.index(selection))
        else:
            self.table.clearSelection()

    @Slot(int)
    def _go(self, row: int) -> None:
        self.session.select(self._selections[row], reveal=True)
