"""Each beat's measurements."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QVBoxLayout

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, label
from ecgstudio.gui.wording import clock, interval_cells


class BeatsPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table = Table(["At", "RR", "P", "PR", "QRS", "QT", "QTc"])
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._caption = label(muted=True, wrap=True)
        self._selections: list[Selection] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.table)
        layout.addWidget(self._caption)
        session.view.formula_changed.connect(self.outdated.request)
        self.table.cellClicked.connect(self._go)

    def refresh(self) -> None:
        editor, measured, formula = (
            self.session.editor,
            self.session.measurements(),
            self.session.view.qtc_formula,
        )
        beats, fs_hz = measured.beats if measured else (), editor.record.fs_hz if editor else 1
        self._selections = [Selection.of(one.beat.qrs) for one in beats]
        self._caption.setText(
            f"In ms, over all leads. QTc by {formula}. A ? rests on a doubtful mark."
        )
        self.table.fill(
            [
                clock(one.beat.qrs.overall.peak / fs_hz, 1),
                # The rate only repeats the RR.
                *list(interval_cells(one, formula, units=False).values())[1:],
            ]
            for one in beats
        )

    @Slot(int)
    def _go(self, row: int) -> None:
        self.session.select(self._selections[row], reveal=True)
