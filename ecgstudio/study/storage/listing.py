"""The record list as one reader sees it: searched, filtered and sorted in the database."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ecgstudio.ecg.imported_labels import tag_title
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.figures import WITH_FIGURES, ListedFigures, Viewer
from ecgstudio.study.storage.layers import LayerKey, Status
from ecgstudio.study.storage.tags import tags_of

Figure = Literal["hr_bpm", "pr_ms", "qrs_ms", "qtc_ms"]
Order = Literal["added", "name", "status", "doubt", "atrial_activity", "tags"] | Figure

_STATUS = "coalesce(status, 'new')"
# Parameter 5 says whether imported tags count.
_OWN_TAGS = "FROM tags WHERE tags.record_id = records.id AND (?5 OR NOT is_imported)"
_ORDER_BY: dict[Order, str] = {
    "added": "records.id {way}",
    # Names that are numbers sort as numbers.
    "name": "CAST(records.name AS INTEGER) {way}, records.name COLLATE NOCASE {way}",
    "status": _STATUS + " {way}",
    "doubt": "-doubt {way} NULLS LAST",
    "tags": f"(SELECT min(tag) {_OWN_TAGS}) COLLATE NOCASE {{way}} NULLS LAST",
    "atrial_activity": "atrial_activity {way} NULLS LAST",
    "hr_bpm": "-hr_bpm {way} NULLS LAST",
    "pr_ms": "-pr_ms {way} NULLS LAST",
    "qrs_ms": "-qrs_ms {way} NULLS LAST",
    "qtc_ms": "-qtc_ms {way} NULLS LAST",
}


@dataclass(frozen=True)
class FigureFilter:
    """`ranges` holds the lowest and the highest value to list, as they are shown: rounded."""

    ranges: Mapping[Figure, tuple[float | None, float | None]] = field(default_factory=dict)
    atrial_activity: str | None = None
    tag: str | None = None


@dataclass(frozen=True)
class ListQuery:
    """Figures sort from the highest down, unless `descending` turns the order round."""

    text: str = ""
    status: Status | None = None
    order: Order = "added"
    descending: bool = False
    flagged_by_others: bool = False
    figures: FigureFilter = field(default_factory=FigureFilter)
    with_imported_tags: bool = True


class ListRow(NamedTuple):
    id: int
    name: str
    status: Status
    note: str
    subject: str
    duration_s: float
    approved_share: float
    doubt: float | None
    figures: ListedFigures
    tags: list[str]


def list_ids(database: Database, viewer: Viewer, query: ListQuery) -> list[int]:
    """Return the matching records' ids. The text is sought in names, subjects, notes and tags."""
    conditions, parameters = ["?5 NOT NULL"], [*viewer.parameters, query.with_imported_tags]

    def require(condition: str, value: object) -> None:
        if value is not None:
            parameters.append(value)
            conditions.append(condition.replace("?value", f"?{len(parameters)}"))

    require(f"{_STATUS} = ?value", query.status)
    require("atrial_activity = ?value", query.figures.atrial_activity)
    require(f"EXISTS (SELECT 1 {_OWN_TAGS} AND tag = ?value)", query.figures.tag)
    for figure, (lowest, highest) in query.figures.ranges.items():
        require(f"round({figure}) >= ?value", lowest)
        require(f"round({figure}) <= ?value", highest)
    if query.flagged_by_others:
        conditions.append(
            "records.id IN (SELECT record_id FROM layers WHERE status = 'flagged' AND name != ?2)"
        )
    order = _ORDER_BY[query.order].format(way="DESC" if query.descending else "ASC")
    tail = f"{WITH_FIGURES} WHERE {' AND '.join(conditions)} ORDER BY {order}, records.id"
    if not (wanted := query.text.strip().casefold()):
        return database.column(f"SELECT records.id {tail}", parameters)
    # SQLite folds the case of ASCII letters only.
    known = tags_of(database, None, query.with_imported_tags)
    parameters.append(json.dumps([t for t in known if wanted in f"{t} {tag_title(t)}".casefold()]))
    matching = f"SELECT value FROM json_each(?{len(parameters)})"
    tagged = f"EXISTS (SELECT 1 {_OWN_TAGS} AND tag IN ({matching}))"
    texts = "records.name || ' ' || subject || ' ' || coalesce(note, '')"
    rows = database.query(f"SELECT records.id, {texts}, {tagged} {tail}", parameters)
    return [record_id for record_id, text, has_tag in rows if has_tag or wanted in text.casefold()]


def list_rows(
    database: Database, viewer: Viewer, ids: Sequence[int], with_imported_tags: bool = True
) -> dict[int, ListRow]:
    rows = database.query(
        f"SELECT records.id, records.name, {_STATUS}, coalesce(note, ''), subject,"
        " n_samples / fs_hz, 1.0 * coalesce(vouched_samples, 0) / max(n_samples, 1), doubt,"
        f" {', '.join(ListedFigures._fields)}, (SELECT json_group_array(tag) {_OWN_TAGS})"
        f" {WITH_FIGURES} WHERE records.id IN (SELECT value FROM json_each(?6))",
        [*viewer.parameters, with_imported_tags, json.dumps(list(ids))],
    )
    return {
        row[0]: ListRow._make(
            [*row[:2], Status(row[2]), *row[3:8], ListedFigures(*row[8:-1]), json.loads(row[-1])]
        )
        for row in rows
    }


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
