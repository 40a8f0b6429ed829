"""The split into train, validation and test parts. It holds for every set of the study.

A record is dealt a part once, when it first has labels, so the split is stable as sets grow.
Records of one subject, and copies of one signal, share a part.
"""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

from ecgstudio.study.storage.database import Database


class Part(StrEnum):
    TRAIN = "train"
    VALIDATION = "validation"
    TEST = "test"


SHARES = {Part.TRAIN: 0.7, Part.VALIDATION: 0.2, Part.TEST: 0.1}
# Retraining needs about this many records, so none is held back before.
FIRST_RECORDS_TRAIN = 5

# Kinship chains: a copy of a signal may belong to a subject who has other records.
_KIN = """WITH RECURSIVE kin (id, subject, fingerprint) AS (
    SELECT id, subject, fingerprint FROM records WHERE id = ?
    UNION SELECT r.id, r.subject, r.fingerprint FROM kin JOIN records r USING (fingerprint)
    UNION SELECT r.id, r.subject, r.fingerprint FROM kin JOIN records r USING (subject)
        WHERE subject != ''
) SELECT id FROM kin"""


def deal_parts(database: Database, record_ids: Sequence[int]) -> dict[int, Part]:
    """Return each record's part, giving newcomers the one that is furthest below its share."""
    sql = "SELECT id, part FROM records WHERE part IS NOT NULL"
    parts = {record_id: Part(part) for record_id, part in database.query(sql)}
    counts = Counter(parts.values())
    newcomers = [record_id for record_id in record_ids if record_id not in parts]
    for start in range(0, len(newcomers), 100):
        with database.transaction(is_derived=True):
            for record_id in newcomers[start : start + 100]:
                part = parts[record_id] = _kins_part(database, record_id) or _neediest(counts)
                counts[part] += 1
                database.execute("UPDATE records SET part = ? WHERE id = ?", [part, record_id])
    return {record_id: parts[record_id] for record_id in record_ids}


def move_to_part(database: Database, record_id: int, part: Part) -> None:
    """Move a record, and its kin with it."""
    database.execute(f"UPDATE records SET part = ? WHERE id IN ({_KIN})", [part, record_id])


def subject_of(database: Database, record_id: int) -> str:
    return str(database.value("SELECT subject FROM records WHERE id = ?", [record_id]))


def set_subject(database: Database, record_id: int, subject: str) -> None:
    """Say whose record this is. It joins the part of that subject's other records."""
    with database.transaction():
        sql = "UPDATE records SET subject = ? WHERE id = ?"
        database.execute(sql, [subject.strip(), record_id])
        if part := _kins_part(database, record_id):
            move_to_part(database, record_id, part)


def related_signals(database: Database, record_id: int) -> list[str]:
    """Return the fingerprints of a record and of its kin."""
    return database.column(f"SELECT fingerprint FROM records WHERE id IN ({_KIN})", [record_id])


def _kins_part(database: Database, record_id: int) -> Part | None:
    part = database.value(
        f"SELECT part FROM records WHERE part IS NOT NULL AND id IN ({_KIN}) ORDER BY id = ?, id",
        [record_id, record_id],
    )
    return Part(part) if part else None


def _neediest(counts: Counter[Part]) -> Part:
    if counts[Part.TRAIN] < FIRST_RECORDS_TRAIN:
        return Part.TRAIN
    return max(Part, key=lambda part: SHARES[part] * (counts.total() + 1) - counts[part])
