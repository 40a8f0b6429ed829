"""The rows of the record list. Only ids are held; the rows in sight are fetched as needed."""

from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.gui.guarding import guarded
from ecgstudio.gui.session import Session
from ecgstudio.gui.widgets import tooltip
from ecgstudio.gui.wording import ATRIAL_TITLES, clock, number
from ecgstudio.study.curation.list_figures import viewer_of
from ecgstudio.study.storage.figures import Viewer
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.listing import ListQuery, ListRow, Order, list_ids, list_rows

Index = QModelIndex | QPersistentModelIndex


class ListColumn(NamedTuple):
    heading: str
    order_title: str
    widest: str
    explanation: str = ""


COLUMNS: dict[Order, ListColumn] = {
    "name": ListColumn("Record", "By name", "00000_hr 00"),
    "status": ListColumn("Status", "By status", "✓ Approved"),
    "doubt": ListColumn(
        "Doubt",
        "Doubtful first",
        "Doubt",
        "From 0 to 100: how likely the detection is to need correction.",
    ),
    "hr_bpm": ListColumn("Rate", "Fastest first", "Rate", "Beats a minute."),
    "pr_ms": ListColumn("PR", "Longest PR", "000", "In ms, by the study's protocol."),
    "qrs_ms": ListColumn("QRS", "Widest QRS", "QRS", "In ms, by the study's protocol."),
    "qtc_ms": ListColumn("QTc", "Longest QTc", "QTc", "In ms, by the study's protocol."),
    "atrial_activity": ListColumn("Atria", "By atria", "Fibrillation", "The atrial activity."),
    "tags": ListColumn("Tags", "By tag", "Dx: sinus bradycardia"),
}
_SYMBOLS = {Status.APPROVED: "✓ ", Status.FLAGGED: "⚑ ", Status.REJECTED: "✕ "}
_PAGE_ROWS = 64
_ROOT = QModelIndex()


class RecordModel(QAbstractTableModel):
    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self.ids: list[int] = []
        self._rows: dict[int, tuple[ListRow, list[str]]] = {}

    @property
    def viewer(self) -> Viewer:
        return viewer_of(self._session.reviewer, self._session.protocol)

    def reload(self, query: ListQuery) -> None:
        study, shortlist = self._session.study, self._session.shortlist.ids
        ids = list_ids(study.database, self.viewer, query) if study else []
        if shortlist is not None:
            # A shortlist has an order of its own, and no filter hides any of it.
            ids = [one for one in shortlist if study and study.has_record(one)]
        self.beginResetModel()
        self.ids, self._rows = ids, {}
        self.endResetModel()

    def refresh_rows(self) -> None:
        """Fetch the rows in sight again, and repaint only those that differ."""
        earlier, self._rows = self._rows, self._fetch(list(self._rows))
        for record_id, row in self._rows.items():
            if row != earlier[record_id]:
                number = self.ids.index(record_id)
                self.dataChanged.emit(self.index(number, 0), self.index(number, len(COLUMNS) - 1))

    def row(self, number: int) -> ListRow | None:
        if self.ids[number] not in self._rows:
            self._rows = self._fetch(self.ids[max(number - _PAGE_ROWS, 0) : number + _PAGE_ROWS])
        return self._rows[self.ids[number]][0] if self.ids[number] in self._rows else None

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.ids)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation is Qt.Orientation.Horizontal:
            column = list(COLUMNS.values())[section]
            if role == Qt.ItemDataRole.ToolTipRole:
                return tooltip(f"{column.explanation} Click to sort; right-click for more columns.")
            return column.heading if role == Qt.ItemDataRole.DisplayRole else None
        return None

    @guarded
    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        if (row := self.row(index.row())) is None:
            return None
        cells = self._rows[row.id][1]
        if role == Qt.ItemDataRole.DisplayRole:
            return cells[index.column()]
        lines = [f"{row.name} ({clock(row.duration_s)})", row.subject and f"Subject: {row.subject}"]
        return tooltip("\n".join(filter(None, [*lines, cells[-1], row.note])))

    def _fetch(self, ids: list[int]) -> dict[int, tuple[ListRow, list[str]]]:
        study, is_blind = self._session.study, self._session.reviewer.blind
        rows = list_rows(study.database, self.viewer, ids, not is_blind) if study else {}
        return {record_id: (row, _cells(row)) for record_id, row in rows.items()}


def _cells(row: ListRow) -> list[str]:
    status = _SYMBOLS.get(row.status, "") + row.status.capitalize()
    if row.status is Status.IN_PROGRESS and row.approved_share:
        status = f"{min(row.approved_share, 0.99):.0%} done"
    activity, doubt = row.figures.atrial_activity, None if row.doubt is None else 100 * row.doubt
    return [
        *(row.name + (" ✎" if row.note else ""), status),
        *("" if value is None else number(value) for value in (doubt, *row.figures[:4])),
        ATRIAL_TITLES[AtrialActivity(activity)]
        if activity in tuple(AtrialActivity) and activity
        else "",
        ", ".join(map(tag_title, row.tags)),
    ]
