"""Signals in a study: stored without loss, in chunks, so that a view reads only what it shows."""

import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, count

import numpy as np

from ecgstudio.core.model import signal_fingerprint
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Recording
from ecgstudio.study.storage.database import DAMAGED, Database, StudyError

CHUNK_SAMPLES = 8192
_CHUNKS_PER_TRANSACTION = 8
_FINGERPRINT_CHUNKS = 16
_MICROVOLTS, _FLOATS = b"u", b"f"


@dataclass(frozen=True, eq=False)
class StoredRecord:
    """A `Recording` in a study. Samples that an import has not reached yet read as missing."""

    database: Database = field(repr=False)
    id: int
    name: str
    fingerprint: str
    fs_hz: float
    n_samples: int
    leads: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def fetch(cls, database: Database, record_id: int) -> "StoredRecord":
        rows = database.query(
            "SELECT name, fingerprint, fs_hz, n_samples, leads, warnings FROM records WHERE id = ?",
            [record_id],
        )
        if not rows:
            raise EcgStudioError("This record is no longer in the study.")
        name, fingerprint, fs_hz, n_samples, *lists = rows[0]
        try:
            leads, warnings = (tuple(json.loads(text)) for text in lists)
        except (TypeError, ValueError) as error:
            raise StudyError(database.path, DAMAGED) from error
        return cls(database, record_id, name, fingerprint, fs_hz, n_samples, leads, warnings)

    @property
    def stored_samples(self) -> int:
        sql = "SELECT stored_samples FROM records WHERE id = ?"
        return int(self.database.value(sql, [self.id]) or 0)

    def read(self, start: int, stop: int) -> Floats:
        signal_mv = np.full((len(self.leads), stop - start), np.nan, np.float32)
        for number, content in self._chunks(start, stop):
            chunk, first = self._decode(content), number * CHUNK_SAMPLES
            part = chunk[:, max(start - first, 0) : stop - first]
            signal_mv[:, max(first - start, 0) :][:, : part.shape[1]] = part
        return signal_mv

    def _chunks(self, start: int, stop: int) -> list[tuple[int, bytes]]:
        """Check the index against the rows: a damaged one would give a gap, or another's signal."""
        stored_stop = min(stop, self.stored_samples)
        numbers = range(max(start, 0) // CHUNK_SAMPLES, -(-stored_stop // CHUNK_SAMPLES))
        rows = self.database.query(
            "SELECT own.number, own.samples FROM chunks listed"
            " CROSS JOIN chunks own ON own.rowid = listed.rowid AND +own.record_id = ?1"
            " WHERE listed.record_id = ?1 AND listed.number >= ?2 AND listed.number < ?3"
            " ORDER BY listed.number",
            [self.id, numbers.start, numbers.stop],
        )
        # A record that was removed meanwhile has no samples, which is no damage.
        if [number for number, _ in rows] != list(numbers) and self.stored_samples:
            raise StudyError(self.database.path, DAMAGED)
        return rows

    def _decode(self, content: bytes) -> Floats:
        if zlib.crc32(content[4:]) != int.from_bytes(content[:4]):
            raise StudyError(self.database.path, DAMAGED)
        if content[4:5] == _MICROVOLTS:
            return _to_mv(np.frombuffer(content, "<i2", offset=5)).reshape(len(self.leads), -1)
        return np.frombuffer(content, "<f4", offset=5).reshape(len(self.leads), -1)


def recording_fingerprint(recording: Recording) -> str:
    """A digest of a short signal, or of chunks spread evenly over a long one."""
    last = recording.n_samples - CHUNK_SAMPLES
    if recording.n_samples <= _FINGERPRINT_CHUNKS * CHUNK_SAMPLES:
        return signal_fingerprint(recording.read(0, recording.n_samples))
    starts = np.linspace(0, last, _FINGERPRINT_CHUNKS).astype(int).tolist()
    parts = (signal_fingerprint(recording.read(start, start + CHUNK_SAMPLES)) for start in starts)
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def find_signal(database: Database, fingerprint: str, recording: Recording) -> int | None:
    record_id: int | None = database.value(
        "SELECT id FROM records WHERE fingerprint = ? AND fs_hz = ? AND n_samples = ? AND "
        "leads = ?",
        [
            fingerprint,
            float(recording.fs_hz),
            int(recording.n_samples),
            json.dumps(recording.leads),
        ],
    )
    return record_id


def insert_record(database: Database, fingerprint: str, recording: Recording) -> StoredRecord:
    """Add a record with its first chunks. A name that is taken gets a number."""
    # Bytes of a file name that are not text cannot be stored.
    stem = recording.name.encode(errors="replace").decode() or "record"
    with database.transaction():
        numbered = database.value(
            "SELECT count(*) FROM records WHERE name > ? AND name < ?", [f"{stem} (", f"{stem} )"]
        )
        names = chain([stem], (f"{stem} ({number})" for number in count(numbered + 2)))
        name = next(
            n for n in names if not database.query("SELECT 1 FROM records WHERE name = ?", [n])
        )
        record_id = database.execute(
            "INSERT INTO records (name, fingerprint, fs_hz, n_samples, leads, warnings)"
            " VALUES (?, ?, ?, ?, ?, ?)",
            [
                name,
                fingerprint,
                float(recording.fs_hz),
                int(recording.n_samples),
                json.dumps(recording.leads),
                json.dumps(recording.warnings),
            ],
        )
        record = StoredRecord.fetch(database, record_id)
        _store_next_chunks(record, recording)
    return record


def store_remaining(
    record: StoredRecord, source: Recording, progress: Progress, stored: Callable[[], None]
) -> None:
    """Copy the rest of a signal, or resume a copy that was interrupted."""
    while (done := record.stored_samples) < record.n_samples:
        progress.update(done / record.n_samples)
        _store_next_chunks(record, source)
        stored()


def _store_next_chunks(record: StoredRecord, source: Recording) -> None:
    start = record.stored_samples
    stop = min(start + _CHUNKS_PER_TRANSACTION * CHUNK_SAMPLES, record.n_samples)
    signal_mv = source.read(start, stop)
    contents = [
        _encode(signal_mv[:, first : first + CHUNK_SAMPLES])
        for first in range(0, stop - start, CHUNK_SAMPLES)
    ]
    with record.database.transaction():
        for number, content in enumerate(contents, start // CHUNK_SAMPLES):
            sql = "INSERT OR REPLACE INTO chunks VALUES (?, ?, ?)"
            record.database.execute(sql, [record.id, number, content])
        sql = "UPDATE records SET stored_samples = ? WHERE id = ?"
        record.database.execute(sql, [stop, record.id])
        # Reading a long file to its end may have shown more, such as a wrong checksum.
        if later := [one for one in source.warnings if one not in record.warnings]:
            sql = "UPDATE records SET warnings = ? WHERE id = ?"
            record.database.execute(sql, [json.dumps([*later, *record.warnings]), record.id])


def _encode(chunk_mv: Floats) -> bytes:
    """Whole microvolts, as most devices give, take half the space of floats."""
    chunk_mv = chunk_mv.astype("<f4")
    with np.errstate(invalid="ignore", over="ignore"):
        microvolts = np.rint(chunk_mv * 1000).astype("<i2")
    exact = np.array_equal(_to_mv(microvolts), chunk_mv)
    body = _MICROVOLTS + microvolts.tobytes() if exact else _FLOATS + chunk_mv.tobytes()
    return zlib.crc32(body).to_bytes(4) + body


def _to_mv(microvolts: np.ndarray) -> Floats:
    return microvolts.astype(np.float32) / np.float32(1000)
