"""The tables of training sets: their chosen records, and their frozen versions."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span, union
from ecgstudio.study.storage.database import Database, now
from ecgstudio.study.storage.records import labelled_ids
from ecgstudio.study.storage.signals import StoredRecord

# The set that every study starts with. It takes each record as it is approved.
ALL_APPROVED = 1


class TrainingSet(NamedTuple):
    id: int
    name: str
    tags: tuple[str, ...]


class SetVersion(NamedTuple):
    id: int
    number: int
    fingerprint: str
    frozen_at: str


class FrozenRow(NamedTuple):
    record_id: int
    part: str
    subject: str
    labelled_by: str
    digest: str
    kinds: str
    labels: bytes


class SetTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[TrainingSet]:
        rows = self._database.query("SELECT id, name, tags FROM training_sets ORDER BY id")
        return [TrainingSet(set_id, name, tuple(json.loads(tags))) for set_id, name, tags in rows]

    def named(self, name: str) -> TrainingSet:
        sets = {one.name: one for one in self.all()}
        if name not in sets:
            raise EcgStudioError(
                f"{self._database.path}: there is no training set '{name}'. It has: "
                f"{', '.join(sets)}."
            )
        return sets[name]

    def create(self, name: str, tags: Sequence[str] = ()) -> int:
        sql = "INSERT INTO training_sets (name, tags) VALUES (?, ?)"
        return self._database.execute(sql, [self._free(name, None), json.dumps(list(tags))])

    def describe(self, set_id: int, name: str, tags: Sequence[str]) -> None:
        sql = "UPDATE training_sets SET name = ?, tags = ? WHERE id = ?"
        self._database.execute(sql, [self._free(name, set_id), json.dumps(list(tags)), set_id])

    def delete(self, set_id: int) -> None:
        if set_id == ALL_APPROVED or self.versions(set_id):
            raise EcgStudioError("A study's first set, and any set with frozen versions, stays.")
        self._database.execute("DELETE FROM training_sets WHERE id = ?", [set_id])

    def add(self, set_id: int, record: StoredRecord, span: Span | None = None) -> None:
        """Add a record or a span of it. Only what is approved there ever counts."""
        with self._database.transaction():
            spans = [*self._chosen(set_id).get(record.id, ()), span or Span(0, record.n_samples)]
            sql = "INSERT OR REPLACE INTO set_members VALUES (?, ?, ?)"
            self._database.execute(sql, [set_id, record.id, json.dumps(union(spans))])

    def add_records(self, set_id: int, record_ids: Sequence[int]) -> None:
        self._database.execute(
            "INSERT OR REPLACE INTO set_members SELECT ?, id, '[[0, ' || n_samples || ']]'"
            " FROM records WHERE id IN (SELECT value FROM json_each(?))",
            [set_id, json.dumps(list(record_ids))],
        )

    def count_added(self, set_id: int) -> int:
        """Count the records that were added to a set, whether they have labels yet or not."""
        return len(self._chosen(set_id))

    def add_all_labelled(self, set_id: int) -> None:
        self.add_records(set_id, labelled_ids(self._database))

    def remove(self, set_id: int, record_id: int) -> None:
        sql = "DELETE FROM set_members WHERE set_id = ? AND record_id = ?"
        self._database.execute(sql, [set_id, record_id])

    def versions(self, set_id: int) -> list[SetVersion]:
        sql = (
            "SELECT id, number, fingerprint, "
            "frozen_at FROM set_versions WHERE set_id = ? ORDER BY number"
        )
        return list(map(SetVersion._make, self._database.query(sql, [set_id])))

    def _add_version(self, set_id: int, fingerprint: str, rows: Iterable[FrozenRow]) -> None:
        version_id = self._database.execute(
            "INSERT INTO set_versions VALUES (NULL, ?, ?, ?, ?)",
            [set_id, len(self.versions(set_id)) + 1, fingerprint, now()],
        )
        for row in rows:
            sql = "INSERT OR IGNORE INTO frozen_labels VALUES (?, ?, ?)"
            self._database.execute(sql, [row.digest, row.kinds, row.labels])
            sql = "INSERT INTO version_members VALUES (?, ?, ?, ?, ?, ?)"
            self._database.execute(sql, [version_id, *row[:5]])

    def _frozen_rows(self, version_id: int) -> list[FrozenRow]:
        rows = self._database.query(
            f"SELECT {', '.join(FrozenRow._fields)} FROM version_members"
            " JOIN frozen_labels USING (digest) WHERE version_id = ? ORDER BY record_id",
            [version_id],
        )
        return list(map(FrozenRow._make, rows))

    def _chosen(self, set_id: int) -> dict[int, list[Span]]:
        sql = "SELECT record_id, spans FROM set_members WHERE set_id = ?"
        return {
            record_id: [Span(*ends) for ends in json.loads(spans)]
            for record_id, spans in self._database.query(sql, [set_id])
        }

    def _free(self, name: str, set_id: int | None) -> str:
        name = name.strip()
        if not name:
            raise EcgStudioError("A training set needs a name.")
        if any(one.name == name and one.id != set_id for one in self.all()):
            raise EcgStudioError(f"There is already a training set named '{name}'.")
        return name
