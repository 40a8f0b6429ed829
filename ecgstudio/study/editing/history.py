"""The log of a layer's edits. Each keeps its blocks before and after, so undo needs no replay."""

import uuid
from typing import NamedTuple

from ecgstudio.study.editing.selection import Selection
from ecgstudio.study.storage.database import now
from ecgstudio.study.storage.layers import LayerKey, RecordLayers, Role, Status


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
            edit_id = database.execute(
                "INSERT INTO edits VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 'done', ?, ?, ?, ?, ?)",
                [
                    uuid.uuid4().hex,
                    layer_id,
                    edit.reader,
                    now(),
                    edit.action,
                    *edit.scale,
                    now(),
                    status_before,
                    status,
                    edit.selection_before.to_json(),
                    edit.selection_after.to_json(),
                ],
            )
            for number, after in contents.items():
                sql = "INSERT INTO edit_blocks VALUES (?, ?, ?, ?)"
                database.execute(sql, [edit_id, number, before[number], after])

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
        return Selection.from_json(selection)

    def _progress(self, layer_id: int) -> Status:
        if self._layers.info(self._key).vouched_samples >= self._layers.record.n_samples:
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


def record_history(layers: RecordLayers, limit: int = -1) -> list[HistoryEntry]:
    """Return everyone's edits of a record, the latest first."""
    rows = layers.database.query(
        "SELECT role, name, action, reader, speed_mm_s, gain_mm_mv, selection_before,"
        " selection_after, made_at, state FROM edits JOIN layers ON layers.id = layer_id"
        " WHERE record_id = ? ORDER BY made_at DESC LIMIT ?",
        [layers.record.id, limit],
    )
    return [
        HistoryEntry(
            LayerKey(Role(role), name),
            Edit(action, reader, DisplayScale(speed, gain), *map(Selection.from_json, selections)),
            made_at,
            state != "done",
        )
        for role, name, action, reader, speed, gain, *selections, made_at, state in rows
    ]
