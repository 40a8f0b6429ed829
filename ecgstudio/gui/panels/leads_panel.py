"""Each lead's intervals and amplitudes."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QComboBox, QVBoxLayout

from ecgstudio.core.lead_table import lead_table
from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label, mouse_only
from ecgstudio.gui.wording import LEAD_AMPLITUDES, LEAD_INTERVALS, lead_cells

_AMPLITUDES_EXPLAINED = (
    " From the level before the QRS, in the unfiltered signal. "
    "ST is at the J point, and 60 ms later."
)


class LeadsPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shown, self.table = mouse_only(QComboBox()), mouse_only(Table([]))
        self.shown.addItems(["Intervals, ms", "Amplitudes, mV"])
        self._caption = label(muted=True, wrap=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        for widget in (self.shown, self.table, self._caption):
            layout.addWidget(widget)
        for signal in (self.shown.currentIndexChanged, session.protocol_changed):
            signal.connect(self.outdated.request)
        self.table.cellClicked.connect(self._pick)

    def refresh(self) -> None:
        editor, measured = self.session.editor, self.session.measurements()
        protocol, part = self.session.protocol, self.shown.currentIndex()
        rows = lead_table(editor.excerpt.signal, measured) if editor and measured else []
        self.table.set_headings(["Lead", *(LEAD_INTERVALS, LEAD_AMPLITUDES)[part]])
        self.table.fill([one.lead, *lead_cells(one, protocol.qtc_formula)[part]] for one in rows)
        self._caption.setText(
            f"Measured on: {protocol.beats}."
            + (_AMPLITUDES_EXPLAINED if part else f" QTc by {protocol.qtc_formula}.")
        )

    @Slot(int)
    def _pick(self, row: int) -> None:
        self.session.select(Selection(row), reveal=True)
