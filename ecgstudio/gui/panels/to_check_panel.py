"""A list of marks to look at, such as doubtful labels or readers' disagreements."""

from collections.abc import Sequence
from typing import Protocol

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QListWidget, QVBoxLayout, QWidget

from ecgstudio.ecg.selection import Selection
from ecgstudio.gui.actions import Actions
from ecgstudio.gui.panels.side_by_side import SideBySide
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label, wrapping_list
from ecgstudio.gui.wording import clock
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.signals import StoredRecord

_SHOWN = 2000
_EMPTY = "Checking the labels, or comparing two readers, lists the marks to look at here."


class ItemToCheck(Protocol):
    @property
    def record(self) -> StoredRecord: ...

    @property
    def selection(self) -> Selection: ...

    @property
    def problem(self) -> str: ...


class ToCheckPanel(QWidget):
    filled = Signal()

    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self.items: Sequence[ItemToCheck] = ()
        self.caption = label(_EMPTY, wrap=True)
        self.list, self.side_by_side = wrapping_list(), SideBySide(session, actions)
        self.list.setLayoutMode(QListWidget.LayoutMode.Batched)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.caption)
        layout.addWidget(self.side_by_side)
        layout.addWidget(self.list, 1)
        self.list.clicked.connect(self._go)
        session.study_changed.connect(self.clear)
        session.reviewer_changed.connect(self.clear)

    def show_items(
        self, caption: str, items: Sequence[ItemToCheck], brings_up: bool = True
    ) -> None:
        self.items = items[:_SHOWN]
        more = f" The first {_SHOWN:,} are listed." if len(items) > _SHOWN else ""
        self.caption.setText(
            caption
            + more
            + (" Click one, or press J for the next; ✓ marks those seen." if items else "")
        )
        self.list.clear()
        self.list.addItems([_describe(item) for item in self.items])
        if brings_up:
            self.filled.emit()

    def go_to_record(self, record_id: int) -> None:
        """Go to the first item of a record, unless one of its items is the current one."""
        rows = [row for row, item in enumerate(self.items) if item.record.id == record_id]
        if rows and self.list.currentRow() not in rows:
            self.list.setCurrentRow(rows[0])
            self._go()

    def step(self, step: int) -> None:
        row = self.list.currentRow() + step
        if not 0 <= row < len(self.items):
            raise Refused("There are no more marks in the To check list.")
        self.list.setCurrentRow(row)
        self._go()

    @Slot()
    def clear(self) -> None:
        self.show_items(_EMPTY, (), brings_up=False)

    @Slot()
    def _go(self) -> None:
        item = self.items[self.list.currentRow()]
        self.list.currentItem().setText(f"✓ {_describe(item)}")
        self._session.go_to(item.record.id, item.selection)
        self._session.say(item.problem)


def _describe(item: ItemToCheck) -> str:
    at_s = (item.selection.position(()) or 0) / item.record.fs_hz
    return f"{item.problem}\n{item.record.name}, at {clock(at_s, 1)}"
