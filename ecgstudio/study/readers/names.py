"""Find a study's readers by the names that its tables of measurements give them."""

from ecgstudio.formats.interface import FileError
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import RecordLayers, Role, layer_keys

ALL_READERS = "all"


def named_reviewer(database: Database, name: str) -> Reviewer:
    keys = {key.title: key for key in layer_keys(database, Role.READER, Role.ADJUDICATED)}
    if name not in keys:
        known = f"It has: {', '.join(keys)}." if keys else "Nobody has read it yet."
        raise FileError(database.path, f"there is no reader '{name}'. {known}")
    return Reviewer.of(keys[name])


def reviewers_of(layers: RecordLayers) -> list[Reviewer]:
    """Return everyone who has begun this record, by name, and the adjudicator last."""
    begun = [info.key for info in layers.infos() if info.is_begun]
    return [
        Reviewer.of(key) for key in sorted(begun, key=lambda k: (k.role != Role.READER, k.name))
    ]
