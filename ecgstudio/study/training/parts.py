"""The split into train, validation and test parts. It holds for every set of the study.

A record gets its part once, when it first has labels, so the split is stable as sets grow.
Records of one subject, and copies of one signal, share a part.
"""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.records import related_part, set_part, stored_parts


class Part(StrEnum):
    TRAIN = "train"
    VALIDATION = "validation"
    TEST = "test"


SHARES = {Part.TRAIN: 0.7, Part.VALIDATION: 0.2, Part.TEST: 0.1}
# Retraining needs about this many records, so none is held back before.
FIRST_RECORDS_TRAIN = 5
_RECORDS_PER_TRANSACTION = 100


def assign_parts(database: Database, record_ids: Sequence[int]) -> dict[int, Part]:
    """Return each record's part, giving newcomers the one that is furthest below its share."""
    parts = {record_id: Part(part) for record_id, part in stored_parts(database).items()}
    counts = Counter(parts.values())
    newcomers = [record_id for record_id in record_ids if record_id not in parts]
    for start in range(0, len(newcomers), _RECORDS_PER_TRANSACTION):
        with database.transaction(is_derived=True):
            for record_id in newcomers[start : start + _RECORDS_PER_TRANSACTION]:
                parts[record_id] = Part(related_part(database, record_id) or _neediest(counts))
                counts[parts[record_id]] += 1
                set_part(database, record_id, parts[record_id])
    return {record_id: parts[record_id] for record_id in record_ids}


def _neediest(counts: Counter[Part]) -> Part:
    if counts[Part.TRAIN] < FIRST_RECORDS_TRAIN:
        return Part.TRAIN
    return max(Part, key=lambda part: SHARES[part] * (counts.total() + 1) - counts[part])
