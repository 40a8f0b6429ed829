"""Records' tags, and the beat types and rhythm notes that came with their files."""

import json
from collections.abc import Iterable, Sequence

from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.spans import Span
from ecgstudio.study.storage.database import Database


def add_tags(
    database: Database, record_ids: Sequence[int], tags: Iterable[str], is_imported: bool = False
) -> None:
    with database.transaction():
        for tag in filter(None, (" ".join(tag.split()) for tag in tags)):
            database.execute(
                "INSERT OR IGNORE INTO tags SELECT id, ?, ? FROM records"
                " WHERE id IN (SELECT value FROM json_each(?))",
                [tag, is_imported, json.dumps(list(record_ids))],
            )


def remove_tag(database: Database, record_ids: Sequence[int], tag: str) -> None:
    sql = "DELETE FROM tags WHERE tag = ? AND record_id IN (SELECT value FROM json_each(?))"
    database.execute(sql, [tag, json.dumps(list(record_ids))])


def tags_of(
    database: Database, record_ids: Sequence[int] | None, with_imported: bool = True
) -> list[str]:
    """Return the tags that any of these records has, or with None any record at all."""
    return database.column(
        "SELECT DISTINCT tag FROM tags WHERE (?1 OR NOT is_imported)"
        + (" AND record_id IN (SELECT value FROM json_each(?2))" if record_ids is not None else "")
        + " ORDER BY tag COLLATE NOCASE",
        [with_imported] + ([] if record_ids is None else [json.dumps(list(record_ids))]),
    )


def add_timed_labels(database: Database, record_id: int, labels: Sequence[TimedLabel]) -> None:
    if labels:
        database.execute(
            "INSERT OR IGNORE INTO timed_labels SELECT ?, json_extract(value, '$[1]'),"
            " json_extract(value, '$[0]'), json_extract(value, '$[2]') FROM json_each(?)",
            [record_id, json.dumps(labels)],
        )


def timed_labels(
    database: Database, record_id: int, span: Span, kinds: Sequence[str] = ("beat", "rhythm")
) -> list[TimedLabel]:
    sql = (
        "SELECT sample, kind, text FROM timed_labels"
        " WHERE record_id = ? AND kind = ? AND sample >= ? AND sample < ?"
    )
    rows = (row for kind in kinds for row in database.query(sql, [record_id, kind, *span]))
    return sorted(map(TimedLabel._make, rows))


def rhythm_before(database: Database, record_id: int, sample: int) -> list[TimedLabel]:
    """Return the rhythm note that holds at a sample, if there is one."""
    rows = database.query(
        "SELECT sample, kind, text FROM timed_labels WHERE record_id = ? AND kind = 'rhythm'"
        " AND sample < ? ORDER BY sample DESC LIMIT 1",
        [record_id, sample],
    )
    return list(map(TimedLabel._make, rows))
