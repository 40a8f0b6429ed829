"""Layers of marks on a record, stored a block at a time on the analysis grid."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Wave
from ecgstudio.methods.detection import analysis_blocks
from ecgstudio.study.storage.database import Database, now
from ecgstudio.study.storage.packing import pack, unpack
from ecgstudio.study.storage.signals import StoredRecord

# Scrolling and editing ask for the same few blocks again and again.
_unpack_block = lru_cache(16)(unpack)


class Role(StrEnum):
    MACHINE = "machine"
    READER = "reader"
    ADJUDICATED = "adjudicated"
    REFERENCE = "reference"
    DEVICE = "device"


class Status(StrEnum):
    NEW = "new"
    IN_PROGRESS = "in progress"
    APPROVED = "approved"
    FLAGGED = "flagged"
    REJECTED = "rejected"


class EditKind(StrEnum):
    CORRECTION = "correction"
    # Of the whole record to the detection, which leaves no earlier correction standing.
    REVERSION = "reversion"
    # One that changes no mark and corrects no suggestion.
    DECISION = "decision"
    APPROVAL = "approval"
    WITHDRAWAL = "withdrawal"
    SET_ASIDE = "set aside"
    RESTORATION = "restoration"


class LayerKey(NamedTuple):
    role: Role
    name: str = ""

    @property
    def title(self) -> str:
        titles = {
            Role.MACHINE: "Detection",
            Role.READER: self.name,
            Role.ADJUDICATED: "Adjudicated version",
            Role.REFERENCE: f"Imported: {self.name}",
            Role.DEVICE: f"Stored in the file: {self.name}",
        }
        return titles[self.role]


MACHINE = LayerKey(Role.MACHINE)
BLIND_MACHINE = LayerKey(Role.MACHINE, "blind")
ADJUDICATED = LayerKey(Role.ADJUDICATED)


class LayerInfo(NamedTuple):
    """The times are of the last work on the marks, approval, and flag or rejection that stand."""

    key: LayerKey
    kinds: frozenset[Kind]
    status: Status
    note: str
    labelled_samples: int
    changed_at: str
    approved_at: str = ""
    set_aside_at: str = ""

    @property
    def is_begun(self) -> bool:
        return self.status is not Status.NEW


class RecordLayers:
    """All the layers of one record."""

    def __init__(self, record: StoredRecord) -> None:
        self.record = record
        self.database = record.database
        self.blocks = analysis_blocks(record.n_samples, record.fs_hz)
        self.all_numbers = range(len(self.blocks))

    def numbers(self, span: Span, margin: int = 0) -> range:
        """Return the blocks that a span touches, and `margin` more on each side."""
        first, last = (
            max(bisect_right(self.blocks, sample, key=lambda block: block.start) - 1, 0)
            for sample in (span.start, max(span.stop - 1, span.start))
        )
        return range(max(first - margin, 0), min(last + margin + 1, len(self.blocks)))

    def span_of(self, numbers: range) -> Span:
        return Span(self.blocks[numbers[0]].start, self.blocks[numbers[-1]].stop)

    def infos(self) -> list[LayerInfo]:
        latest = (
            "(SELECT coalesce(max(made_at), '') FROM edits"
            " WHERE layer_id = layers.id AND state = 'done' AND kind = ?)"
        )
        rows = self.database.query(
            f"SELECT role, name, kinds, status, note, vouched_samples, changed_at, {latest},"
            f" {latest} FROM layers WHERE record_id = ? ORDER BY id",
            [EditKind.APPROVAL, EditKind.SET_ASIDE, self.record.id],
        )
        return [
            LayerInfo(
                LayerKey(Role(role), name),
                frozenset(map(Kind, kinds.split())),
                Status(status),
                *rest,
            )
            for role, name, kinds, status, *rest in rows
        ]

    def info(self, key: LayerKey) -> LayerInfo:
        untouched = LayerInfo(key, frozenset(Kind), Status.NEW, "", 0, "")
        return next((info for info in self.infos() if info.key == key), untouched)

    def find_id(self, key: LayerKey) -> int | None:
        sql = "SELECT id FROM layers WHERE record_id = ? AND role = ? AND name = ?"
        layer_id: int | None = self.database.value(sql, [self.record.id, *key])
        return layer_id

    def ensure_id(self, key: LayerKey) -> int:
        sql = "INSERT INTO layers (record_id, role, name) VALUES (?, ?, ?)"
        return self.find_id(key) or self.database.execute(sql, [self.record.id, *key])

    def packed(self, key: LayerKey, numbers: range) -> dict[int, bytes]:
        return dict(
            self.database.query(
                "SELECT number, "
                "sheet FROM blocks WHERE layer_id = ? AND number >= ? AND number < ?",
                [self.find_id(key), numbers.start, numbers.stop],
            )
        )

    def earlier_markups(self, key: LayerKey, number: int) -> Iterator[Markup]:
        """Yield a block as it was before each of the layer's edits, from the latest back."""
        blobs = self.database.column(
            "SELECT before FROM edits JOIN edit_blocks ON edit_id = id WHERE layer_id = ?"
            " AND number = ? AND state = 'done' AND before NOT NULL ORDER BY id DESC",
            [self.find_id(key), number],
        )
        return (_unpack_block(blob, self.database.path) for blob in blobs)

    def markups(self, key: LayerKey, numbers: range) -> dict[int, Markup]:
        return {
            n: _unpack_block(blob, self.database.path)
            for n, blob in self.packed(key, numbers).items()
        }

    def markup(self, key: LayerKey, numbers: range) -> Markup:
        return Markup.joined(list(self.markups(key, numbers).values()), len(self.record.leads))

    def write(self, key: LayerKey, contents: dict[int, bytes | None]) -> None:
        """Replace blocks of a person's or a file's layer. None removes a block."""
        with self.database.transaction():
            layer_id = self.ensure_id(key)
            for number, content in contents.items():
                sql = "DELETE FROM blocks WHERE layer_id = ? AND number = ?"
                self.database.execute(sql, [layer_id, number])
                if content is not None:
                    labelled = sum(
                        span.length for span in _unpack_block(content, self.database.path).covered
                    )
                    self.database.execute(
                        "INSERT INTO blocks (layer_id, number, vouched_samples, sheet)"
                        " VALUES (?, ?, ?, ?)",
                        [layer_id, number, labelled, content],
                    )
            self.database.execute(
                "UPDATE layers SET changed_at = ?, vouched_samples = (SELECT"
                " coalesce(sum(vouched_samples), 0) FROM blocks WHERE layer_id = layers.id)"
                " WHERE id = ?",
                [now(), layer_id],
            )
            self.note_change()

    def note_change(self) -> None:
        """Outdate whatever was derived from the record's marks."""
        sql = "UPDATE records SET revision = revision + 1 WHERE id = ?"
        self.database.execute(sql, [self.record.id])

    def set_status(self, key: LayerKey, status: Status) -> None:
        with self.database.transaction():
            sql = "UPDATE layers SET status = ? WHERE id = ?"
            self.database.execute(sql, [status, self.ensure_id(key)])

    def set_note(self, key: LayerKey, note: str) -> None:
        with self.database.transaction():
            sql = "UPDATE layers SET note = ? WHERE id = ?"
            self.database.execute(sql, [note, self.ensure_id(key)])

    def has_marks(self, key: LayerKey) -> bool:
        return bool(
            self.database.query(
                "SELECT 1 FROM blocks WHERE layer_id = ? LIMIT 1", [self.find_id(key)]
            )
        )

    def block_numbers(self, key: LayerKey) -> list[int]:
        return self.database.column(
            "SELECT number FROM blocks WHERE layer_id = ?", [self.find_id(key)]
        )

    def labelled_samples(self, key: LayerKey) -> dict[int, int]:
        """Return how many samples are labelled in each block that has any, by its number."""
        sql = "SELECT number, vouched_samples FROM blocks WHERE layer_id = ? AND vouched_samples"
        return dict(self.database.query(sql, [self.find_id(key)]))

    def split(self, markup: Markup) -> dict[int, bytes | None]:
        """Cut a whole record's markup into packed blocks, leaving out the empty ones."""
        by_block: dict[int, list[Wave]] = defaultdict(list)
        for wave in markup.waves:
            for number in self.numbers(wave.extent):
                by_block[number].append(wave)
        numbers = {n for span in markup.covered for n in self.numbers(span)} | set(by_block)
        return {
            n: pack(replace(markup, waves=tuple(by_block[n])).within(self.blocks[n]))
            for n in sorted(numbers)
        }

    def add_imported(self, key: LayerKey, labels: Labels) -> bool:
        """Store a file's annotations, unless the same are here. Other marks get another name."""
        contents = self.split(Markup.from_labels(labels))
        taken = [info.key for info in self.infos() if info.key.role is key.role]
        if not contents or any(self.packed(other, self.all_numbers) == contents for other in taken):
            return False
        if key in taken:
            key = key._replace(name=f"{key.name} ({len(taken) + 1})")
        with self.database.transaction():
            self.write(key, contents)
            kinds = " ".join(sorted(labels.kinds))
            sql = "UPDATE layers SET kinds = ? WHERE id = ?"
            self.database.execute(sql, [kinds, self.ensure_id(key)])
        return True


def layer_keys(database: Database, *roles: Role, must_label: bool = False) -> list[LayerKey]:
    """List the study's layers of these roles, or only those with approved or imported marks."""
    rows = database.query(
        "SELECT DISTINCT role, name FROM layers WHERE vouched_samples >= ?"
        f" AND role IN ({', '.join('?' * len(roles))}) ORDER BY role, name",
        [must_label, *roles],
    )
    return [LayerKey(Role(role), name) for role, name in rows]


def shared_records(database: Database, first: LayerKey, second: LayerKey) -> list[int]:
    """List the records in which both layers have approved or imported marks."""
    labelled = "SELECT record_id FROM layers WHERE role = ? AND name = ? AND vouched_samples"
    return database.column(f"{labelled} INTERSECT {labelled} ORDER BY 1", [*first, *second])
