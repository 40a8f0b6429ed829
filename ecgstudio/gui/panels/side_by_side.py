"""Both readers' figures for the record that is being adjudicated, beside the present ones."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ecgstudio.gui.actions import Actions
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import Table, action_button, mouse_only
from ecgstudio.gui.wording import number
from ecgstudio.study.readers.agreement import FIGURES, Agreement, RecordAgreement, figures_of

_LONGEST_NAME = 12


class SideBySide(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self._by_record: dict[int, RecordAgreement] = {}
        self.table = mouse_only(Table([]))
        self.take_all = action_button(actions["take_all_compared"], "")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.table)
        column.addWidget(self.take_all)
        for signal in (session.record_opened, session.markup_changed):
            signal.connect(self._refresh)
        self.hide()

    def show_agreement(self, agreement: Agreement | None) -> None:
        self._by_record = {one.record.id: one for one in agreement.records} if agreement else {}
        if agreement:
            first, second = (
                name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
                for name in (agreement.first.name, agreement.second.name)
            )
            self.table.set_headings(["ms", first, second, "Now"])
            text = f"Take all the marks of {second} (Shift+O)"
            self.take_all.defaultAction().setIconText(text.replace("&", "&&"))
        self._refresh()

    @Slot()
    def _refresh(self) -> None:
        editor = self._session.editor
        one = self._by_record.get(editor.record.id) if editor else None
        self.setVisible(one is not None)
        if one and (measured := self._session.measurements()):
            columns = one.first, one.second, figures_of(measured, self._session.protocol)
            self.table.fill(
                [name, *(number(column[name]) for column in columns)] for name in FIGURES
            )
            self.table.fit_rows()
