"""Who changed what in this record, and when."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QListWidgetItem, QVBoxLayout

from ecgstudio.gui.panels.side_panel import SidePanel
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import label, wrapping_list
from ecgstudio.gui.wording import local_time
from ecgstudio.study.storage.history import HistoryEntry, record_history
from ecgstudio.study.storage.layers import ADJUDICATED

_SHOWN = 300


class HistoryPanel(SidePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.list = wrapping_list()
        self._caption = label(muted=True, wrap=True)
        self._entries: list[HistoryEntry] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 4, 4)
        layout.addWidget(self.list)
        layout.addWidget(self._caption)
        self.list.itemClicked.connect(self._go)

    def refresh(self) -> None:
        editor, reviewer = self.session.editor, self.session.reviewer
        entries = record_history(editor.layers, _SHOWN) if editor else []
        self._entries = [
            entry for entry in entries if not reviewer.blind or entry.layer == reviewer.key
        ]
        self.list.clear()
        self.list.addItems([_describe(entry) for entry in self._entries])
        caption = (
            "Click a change to go to its place."
            if self._entries
            else "Nobody has changed this record."
        )
        if reviewer.blind:
            caption = "Blind mode: only your own changes are listed."
        self._caption.setText(
            (f"The latest {_SHOWN} changes. " if len(entries) == _SHOWN else "") + caption
        )

    @Slot(QListWidgetItem)
    def _go(self, item: QListWidgetItem) -> None:
        self.session.select(self._entries[self.list.row(item)].edit.selection_after, reveal=True)


def _describe(entry: HistoryEntry) -> str:
    edit = entry.edit
    facts = [
        edit.reader + (", adjudicating" if entry.layer == ADJUDICATED else ""),
        local_time(entry.made_at),
    ]
    if edit.scale.speed_mm_s and edit.scale.gain_mm_mv:
        facts.append(f"{edit.scale.speed_mm_s:g} mm/s, {edit.scale.gain_mm_mv:g} mm/mV")
    action = f"Undone: {edit.action}" if entry.is_undone else edit.action
    return f"{action}\n{' · '.join(facts)}"
