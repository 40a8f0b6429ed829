"""The record list as one reader sees it: searched, filtered and sorted in the database."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey, Status

Order = Literal["added", "name", "status", "doubt"]

_FROM = (
    "FROM records LEFT JOIN layers own ON own.record_id = records.id AND role = ? AND own.name = ?"
)
_STATUS = "coalesce(status, 'new')"
_ORDER_BY: dict[Order, str] = {
    "added": "records.id",
    # Names that are numbers sort as numbers.
    "name": "CAST(records.name AS INTEGER) {way}, records.name COLLATE NOCASE",
    "status": _STATUS,
    "doubt": "doubt IS NULL, -doubt",
}


@dataclass(frozen=True)
class ListQuery:
    text: str = ""
    status: Status | None = None
    order: Order = "added"
    descending: bool = False
    flagged_by_others: bool = False


class ListRow(NamedTuple):
    id: int
    name: str
    status: Status
    note: str
    subject: str
    duration_s: float
    approved_share: float
    doubt: float | None


def list_ids(database: Database, reader: LayerKey, query: ListQuery) -> list[int]:
    """Return the ids of the matching records. The text is sought in names, subjects and notes."""
    conditions, parameters = ["1"], [*reader]
    if query.status:
        conditions.append(f"{_STATUS} = ?")
        parameters.append(query.status)
    if query.flagged_by_others:
        conditions.append(
            "records.id IN (SELECT record_id FROM layers WHERE status = 'flagged' AND name != ?)"
        )
        parameters.append(reader.name)
    way = "DESC" if query.descending else "ASC"
    order = f"{_ORDER_BY[query.order].format(way=way)} {way}, records.id"
    tail = f"{_FROM} WHERE {' AND '.join(conditions)} ORDER BY {order}"
    if not (wanted := query.text.strip().casefold()):
        return database.column(f"SELECT records.id {tail}", parameters)
    # SQLite folds the case of ASCII letters only.
    texts = "records.name || ' ' || subject || ' ' || coalesce(note, '')"
    rows = database.query(f"SELECT records.id, {texts} {tail}", parameters)
    return [record_id for record_id, text in rows if wanted in text.casefold()]


def list_rows(database: Database, reader: LayerKey, ids: Sequence[int]) -> dict[int, ListRow]:
    rows = database.query(
        f"SELECT records.id, records.name, {_STATUS}, coalesce(note, ''), subject,"
        " n_samples / fs_hz, 1.0 * coalesce(vouched_samples, 0) / max(n_samples, 1), doubt"
        f" {_FROM} WHERE records.id IN ({', '.join('?' * len(ids))})",
        [*reader, *ids],
    )
    return {row[0]: ListRow(row[0], row[1], Status(row[2]), *row[3:]) for row in rows}


def ids_with_status(database: Database, reader: LayerKey, status: Status) -> list[int]:
    """For any status but new, this is quick however long the list is."""
    sql = "SELECT record_id FROM layers WHERE role = ? AND name = ? AND status = ?"
    return database.column(sql, [*reader, status])


def count_by_status(database: Database, reader: LayerKey) -> dict[Status, int]:
    sql = "SELECT status, count(*) FROM layers WHERE role = ? AND name = ? GROUP BY status"
    found = dict(database.query(sql, reader))
    counts = {status: found.get(status, 0) for status in Status}
    counts[Status.NEW] += database.value("SELECT count(*) FROM records") - sum(counts.values())
    return counts
