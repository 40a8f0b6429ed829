"""The rows of the record list. Only ids are held; the rows in sight are fetched as needed."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import tooltip
from ecgstudio.gui.wording import clock
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.listing import ListQuery, ListRow, list_ids, list_rows

Index = QModelIndex | QPersistentModelIndex
_HEADINGS = ("Record", "Status", "Doubt")
_SYMBOLS = {
    Status.NEW: "",
    Status.IN_PROGRESS: "",
    Status.APPROVED: "✓ ",
    Status.FLAGGED: "⚑ ",
    Status.REJECTED: "✕ ",
}
_PAGE_ROWS = 64
_ROOT = QModelIndex()


class RecordModel(QAbstractTableModel):
    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self.ids: list[int] = []
        self._rows: dict[int, ListRow] = {}

    def reload(self, query: ListQuery) -> None:
        study = self._session.study
        ids = list_ids(study.database, self._session.reviewer.key, query) if study else []
        self.beginResetModel()
        self.ids, self._rows = ids, {}
        self.endResetModel()

    def forget_rows(self) -> None:
        self._rows = {}

    def row(self, number: int) -> ListRow | None:
        if self.ids[number] not in self._rows and (study := self._session.study):
            page = self.ids[max(number - _PAGE_ROWS // 4, 0) : number + _PAGE_ROWS]
            self._rows = list_rows(study.database, self._session.reviewer.key, page)
        return self._rows.get(self.ids[number])

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.ids)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation is Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            return _HEADINGS[section]
        return None

    @guarded
    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        if (row := self.row(index.row())) is None:
            return None
        if role == Qt.ItemDataRole.ToolTipRole:
            doubt = "Doubt runs from 0 to 100: how likely the detection is to need correction."
            subject = row.subject and f"Subject: {row.subject}"
            lines = [f"{row.name} ({clock(row.duration_s)})", subject, row.note]
            return tooltip(doubt if index.column() == 2 else "\n".join(filter(None, lines)))
        status = _SYMBOLS[row.status] + row.status.capitalize()
        if row.status is Status.IN_PROGRESS and row.approved_share:
            status = f"{min(row.approved_share, 0.99):.0%} done"
        cells = (
            row.name + " ✎" * bool(row.note),
            status,
            "" if row.doubt is None else f"{100 * row.doubt:.0f}",
        )
        return cells[index.column()]
