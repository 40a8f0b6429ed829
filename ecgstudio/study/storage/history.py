"""The log of a layer's edits. Each keeps its blocks before and after, so undo needs no replay."""

import uuid
from datetime import datetime, timedelta
from typing import NamedTuple

from ecgstudio.ecg.selection import Selection
from ecgstudio.study.storage.database import Database, now
from ecgstudio.study.storage.layers import EditKind, LayerInfo, LayerKey, RecordLayers, Role, Status

_CHANGES = (EditKind.CORRECTION, EditKind.REVERSION, EditKind.DECISION)
_EDIT_COLUMNS = (
    "uid, reader, made_at, action, speed_mm_s, gain_mm_mv, state, state_changed_at,"
    " status_before, status_after, selection_before, selection_after, kind"
)


class DisplayScale(NamedTuple):
    """Recorded with each edit, since paper speed and gain shift where readers put boundaries."""

    speed_mm_s: float | None = None
    gain_mm_mv: float | None = None


class Edit(NamedTuple):
    """One gesture."""

    action: str
    reader: str
    scale: DisplayScale
    selection_before: Selection
    selection_after: Selection
    kind: EditKind = EditKind.CORRECTION


class HistoryEntry(NamedTuple):
    layer: LayerKey
    edit: Edit
    made_at: str
    is_undone: bool


class History:
    def __init__(self, layers: RecordLayers, key: LayerKey) -> None:
        self._layers = layers
        self._database = layers.database
        self._key = key

    def record(
        self, edit: Edit, contents: dict[int, bytes | None], status: Status | None = None
    ) -> None:
        """Write an edit's blocks and its log entry in one transaction.

        Without a `status`, a flag or rejection stands and any other status follows the blocks.
        """
        layers, database = self._layers, self._database
        with database.transaction():
            layer_id, status_before = layers.ensure_id(self._key), layers.info(self._key).status
            before = {n: layers.packed(self._key, range(n, n + 1)).get(n) for n in contents}
            layers.write(self._key, contents)
            status = status or status_before
            if status not in (Status.FLAGGED, Status.REJECTED):
                status = self._progress(layer_id)
            layers.set_status(self._key, status)
            self._drop_undone(layer_id)
            made_at = self._next_time()
            edit_id = database.execute(
                "INSERT INTO edits VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 'done', ?, ?, ?, ?, ?, ?)",
                [
                    uuid.uuid4().hex,
                    layer_id,
                    edit.reader,
                    made_at,
                    edit.action,
                    *edit.scale,
                    now(),
                    status_before,
                    status,
                    edit.selection_before.to_json(),
                    edit.selection_after.to_json(),
                    edit.kind,
                ],
            )
            for number, after in contents.items():
                sql = "INSERT INTO edit_blocks VALUES (?, ?, ?, ?)"
                database.execute(sql, [edit_id, number, before[number], after])
            self._date_layer()

    def corrected_blocks(self) -> set[int]:
        """Return the blocks in which this layer's marks have been changed."""
        sql = (
            "SELECT number FROM edits JOIN edit_blocks ON edit_id = id"
            " WHERE layer_id = ? AND state = 'done' AND kind IN (?, ?, ?)"
        )
        parameters = [self._layers.find_id(self._key), *_CHANGES]
        return set(self._database.column(sql, parameters))

    def has_outdated_approval(self) -> bool:
        """Whether the record was approved until a change, and has not been approved since."""
        kind = self._database.value(
            "SELECT kind FROM edits WHERE layer_id = ? AND state = 'done'"
            " AND 'approved' IN (status_before, status_after) ORDER BY id DESC LIMIT 1",
            [self._layers.find_id(self._key)],
        )
        is_open = self._layers.info(self._key).status is Status.IN_PROGRESS
        return is_open and kind in _CHANGES

    def undoable(self) -> str | None:
        """Name the edit that undo would take back."""
        return self._action(self._last_done())

    def redoable(self) -> str | None:
        return self._action(self._first_undone())

    def undo(self) -> Selection | None:
        """Take back the last edit, and return what was selected before it."""
        return self._restore(self._last_done(), "before", "undone")

    def redo(self) -> Selection | None:
        return self._restore(self._first_undone(), "after", "done")

    def _restore(self, edit_id: int | None, side: str, state: str) -> Selection | None:
        if edit_id is None:
            return None
        database = self._database
        with database.transaction():
            sql = f"SELECT number, {side} FROM edit_blocks WHERE edit_id = ?"
            self._layers.write(self._key, dict(database.query(sql, [edit_id])))
            sql = f"SELECT status_{side}, selection_{side} FROM edits WHERE id = ?"
            [(status, selection)] = database.query(sql, [edit_id])
            self._layers.set_status(self._key, Status(status))
            sql = "UPDATE edits SET state = ?, state_changed_at = ? WHERE id = ?"
            database.execute(sql, [state, now(), edit_id])
            self._date_layer()
        return Selection.from_json(selection)

    def _next_time(self) -> str:
        """Later than every edit of the record, even one merged in from a clock that is ahead."""
        latest = self._database.value(
            "SELECT max(made_at) FROM edits JOIN layers ON layers.id = layer_id"
            " WHERE record_id = ?",
            [self._layers.record.id],
        )
        if (present := now()) > (latest or ""):
            return present
        later = datetime.fromisoformat(latest) + timedelta(microseconds=1)
        return later.isoformat(timespec="microseconds")

    def _date_layer(self) -> None:
        """Neither an undone edit, nor a flag or its removal, makes a reader's marks the latest."""
        self._database.execute(
            "UPDATE layers SET changed_at = (SELECT coalesce(max(made_at), '') FROM edits"
            " WHERE layer_id = layers.id AND state = 'done' AND kind NOT IN (?, ?)) WHERE id = ?",
            [EditKind.SET_ASIDE, EditKind.RESTORATION, self._layers.find_id(self._key)],
        )

    def _progress(self, layer_id: int) -> Status:
        if self._layers.info(self._key).labelled_samples >= self._layers.record.n_samples:
            return Status.APPROVED
        touched = self._database.query(
            "SELECT 1 FROM blocks WHERE layer_id = ? LIMIT 1", [layer_id]
        )
        return Status.IN_PROGRESS if touched else Status.NEW

    def _drop_undone(self, layer_id: int) -> None:
        """A new edit ends the chance to redo. The undone edits stay in the log."""
        undone = "FROM edits WHERE layer_id = ? AND state = 'undone'"
        self._database.execute(
            f"DELETE FROM edit_blocks WHERE edit_id IN (SELECT id {undone})", [layer_id]
        )
        self._database.execute(
            f"UPDATE edits SET state = 'dropped' WHERE id IN (SELECT id {undone})", [layer_id]
        )

    def _last_done(self) -> int | None:
        return self._find("max", "done")

    def _first_undone(self) -> int | None:
        return self._find("min", "undone")

    def _find(self, extreme: str, state: str) -> int | None:
        sql = f"SELECT {extreme}(id) FROM edits WHERE layer_id = ? AND state = ?"
        edit_id: int | None = self._database.value(sql, [self._layers.find_id(self._key), state])
        return edit_id

    def _action(self, edit_id: int | None) -> str | None:
        action: str | None = self._database.value(
            "SELECT action FROM edits WHERE id = ?", [edit_id]
        )
        return action


class StudyEdit(NamedTuple):
    id: int
    record_id: int
    kind: EditKind


_EDITS_OF_READER = (
    "SELECT edits.id, record_id, kind FROM edits CROSS JOIN layers ON layers.id = layer_id"
    " WHERE role = ? AND name = ? AND reader = ?"
)


def last_done_edit(database: Database, key: LayerKey, reader: str) -> StudyEdit | None:
    """Return a reader's latest edit in the whole study."""
    sql = f"{_EDITS_OF_READER} AND state = 'done' ORDER BY edits.id DESC LIMIT 1"
    return next(map(StudyEdit._make, database.query(sql, [*key, reader])), None)


def first_undone_edit(database: Database, key: LayerKey, reader: str) -> StudyEdit | None:
    """Return the edit that follows the latest one, if the reader has gone back past it."""
    last = last_done_edit(database, key, reader)
    sql = f"{_EDITS_OF_READER} AND state = 'undone' AND edits.id > ? ORDER BY edits.id LIMIT 1"
    rows = database.query(sql, [*key, reader, last.id if last else 0])
    return next(map(StudyEdit._make, rows), None)


def corrected_records(database: Database, until: str | None = None) -> set[int]:
    """Return the records in which a reader's corrections stand, or stood at an earlier time."""
    stands = "{0}.made_at <= ?1 AND ({0}.state = 'done' OR {0}.state_changed_at > ?1)"
    return set(
        database.column(
            "SELECT record_id FROM layers JOIN edits e ON e.layer_id = layers.id"
            f" WHERE (vouched_samples OR ?2) AND e.kind = 'correction' AND {stands.format('e')}"
            " AND NOT EXISTS (SELECT 1 FROM edits r WHERE r.layer_id = layers.id AND r.id > e.id"
            f" AND r.kind = 'reversion' AND {stands.format('r')})",
            [until or datetime.max.isoformat(), until is not None],
        )
    )


def record_history(layers: RecordLayers, limit: int = -1) -> list[HistoryEntry]:
    """Return everyone's edits of a record, the latest first."""
    rows = layers.database.query(
        "SELECT role, name, action, reader, speed_mm_s, gain_mm_mv, selection_before,"
        " selection_after, kind, made_at, state FROM edits JOIN layers ON layers.id = layer_id"
        " WHERE record_id = ? ORDER BY made_at DESC LIMIT ?",
        [layers.record.id, limit],
    )
    return [
        HistoryEntry(
            LayerKey(Role(role), name),
            Edit(
                action,
                reader,
                DisplayScale(speed, gain),
                Selection.from_json(before),
                Selection.from_json(after),
                EditKind(kind),
            ),
            made_at,
            state != "done",
        )
        for role, name, action, reader, speed, gain, before, after, kind, made_at, state in rows
    ]


def edit_times(layers: RecordLayers, key: LayerKey) -> dict[str, str]:
    """Return when each of a layer's edits was last made, undone or redone, by its uid."""
    sql = "SELECT uid, state_changed_at FROM edits WHERE layer_id = ?"
    return dict(layers.database.query(sql, [layers.find_id(key)]))


def copy_reading(ours: RecordLayers, key: LayerKey, theirs: RecordLayers, info: LayerInfo) -> None:
    """Replace one of our layers, with its history, by a layer of another study."""
    database, layer_id = ours.database, ours.ensure_id(key)
    contents: dict[int, bytes | None] = dict.fromkeys(ours.packed(key, ours.all_numbers))
    ours.write(key, contents | theirs.packed(info.key, theirs.all_numbers))
    sql = "UPDATE layers SET status = ?, changed_at = ? WHERE id = ?"
    database.execute(sql, [info.status, info.changed_at, layer_id])
    database.execute("DELETE FROM edits WHERE layer_id = ?", [layer_id])
    sql = f"SELECT id, {_EDIT_COLUMNS} FROM edits WHERE layer_id = ? ORDER BY id"
    for their_id, *edit in theirs.database.query(sql, [theirs.find_id(info.key)]):
        sql = f"INSERT INTO edits (layer_id, {_EDIT_COLUMNS}) VALUES (?{', ?' * len(edit)})"
        edit_id = database.execute(sql, [layer_id, *edit])
        sql = "SELECT number, before, after FROM edit_blocks WHERE edit_id = ?"
        for block in theirs.database.query(sql, [their_id]):
            database.execute("INSERT INTO edit_blocks VALUES (?, ?, ?, ?)", [edit_id, *block])


class ReviewedRecord(NamedTuple):
    name: str
    approved_at: str
    corrections: int


def reviewed_records(database: Database, key: LayerKey) -> list[ReviewedRecord]:
    """Return the records that a reader has approved, in the order in which they first did."""
    rows = database.query(
        "SELECT records.name, min(CASE status_after WHEN 'approved' THEN made_at END) AS first,"
        " sum(kind = 'correction') FROM layers JOIN records ON records.id = record_id"
        " JOIN edits ON layer_id = layers.id AND state = 'done'"
        " WHERE role = ? AND layers.name = ? AND status = 'approved'"
        " GROUP BY layers.id HAVING first NOT NULL ORDER BY first",
        key,
    )
    return list(map(ReviewedRecord._make, rows))
