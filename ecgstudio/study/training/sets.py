"""Named training sets, and their frozen versions."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span, intersection, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.database import Database, now
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.examples import PackedLabels
from ecgstudio.study.training.members import Member, members_fingerprint
from ecgstudio.study.training.parts import Part, deal_parts
from ecgstudio.study.versions import Seat, training_version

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


class TrainingSets:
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

    def add_all_labelled(self, set_id: int) -> None:
        self._database.execute(
            "INSERT OR REPLACE INTO set_members SELECT ?, id, '[[0, ' || n_samples || ']]'"
            " FROM records WHERE id IN (SELECT record_id FROM layers WHERE vouched_samples)",
            [set_id],
        )

    def remove(self, set_id: int, record_id: int) -> None:
        sql = "DELETE FROM set_members WHERE set_id = ? AND record_id = ?"
        self._database.execute(sql, [set_id, record_id])

    def members(
        self, set_id: int = ALL_APPROVED, progress: Progress = SILENT, seat: Seat | None = None
    ) -> list[Member]:
        """Take a snapshot of a set, or of one reader's labels in it, which later edits spare."""
        chosen = None if set_id == ALL_APPROVED else self._chosen(set_id)
        rows = self._database.query(
            "SELECT id, subject FROM records WHERE stored_samples = n_samples AND id IN"
            " (SELECT record_id FROM layers WHERE vouched_samples) ORDER BY id"
        )
        found = []
        for record_id, subject in progress.each(
            [r for r in rows if chosen is None or r[0] in chosen]
        ):
            record = StoredRecord.fetch(self._database, record_id)
            if (version := training_version(RecordLayers(record), seat)) is None:
                continue
            labels = version.labels
            if chosen is not None:
                vouched = tuple(intersection(spans, chosen[record_id]) for spans in labels.spans)
                labels = replace(Sheet.from_labels(labels), vouched=vouched).labels(
                    record, labels.kinds
                )
            if any(labels.spans):
                packed = PackedLabels.of(labels)
                found.append(Member(record, Part.TRAIN, subject, version.labelled_by, packed))
        parts = deal_parts(self._database, [member.record.id for member in found])
        return [replace(member, part=parts[member.record.id]) for member in found]

    def versions(self, set_id: int) -> list[SetVersion]:
        sql = (
            "SELECT id, number, fingerprint, "
            "frozen_at FROM set_versions WHERE set_id = ? ORDER BY number"
        )
        return list(map(SetVersion._make, self._database.query(sql, [set_id])))

    def freeze(self, set_id: int, members: Sequence[Member]) -> SetVersion:
        """Keep a snapshot for good. An unchanged set gives the version that it already has."""
        if not members:
            raise EcgStudioError("This set has no approved records to freeze.")
        fingerprint, database = members_fingerprint(members), self._database
        with database.transaction():
            versions = self.versions(set_id)
            if same := next((v for v in versions if v.fingerprint == fingerprint), None):
                return same
            version_id = database.execute(
                "INSERT INTO set_versions VALUES (NULL, ?, ?, ?, ?)",
                [set_id, len(versions) + 1, fingerprint, now()],
            )
            for member in members:
                database.execute(
                    "INSERT OR IGNORE INTO frozen_labels VALUES (?, ?, ?)",
                    [member.digest, " ".join(sorted(member.packed.kinds)), member.packed.content],
                )
                database.execute(
                    "INSERT INTO version_members VALUES (?, ?, ?, ?, ?, ?)",
                    [
                        version_id,
                        member.record.id,
                        member.part,
                        member.subject,
                        member.labelled_by,
                        member.digest,
                    ],
                )
            return self.versions(set_id)[-1]

    def frozen_members(self, version_id: int) -> list[Member]:
        rows = self._database.query(
            "SELECT record_id, part, subject, labelled_by, labels, kinds FROM version_members"
            " JOIN frozen_labels USING (digest) WHERE version_id = ? ORDER BY record_id",
            [version_id],
        )
        return [
            Member(
                StoredRecord.fetch(self._database, record_id),
                Part(part),
                subject,
                labelled_by,
                PackedLabels(content, frozenset(map(Kind, kinds.split()))),
            )
            for record_id, part, subject, labelled_by, content, kinds in rows
        ]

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
