"""Find a study's readers by the names that its tables of measurements give them."""

from ecgstudio.formats.interface import FileError
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey, RecordLayers, Role
from ecgstudio.study.versions import Seat

ALL_READERS = "all"


def named_seat(database: Database, name: str) -> Seat:
    rows = database.query(
        "SELECT DISTINCT role, name FROM layers WHERE role IN ('reader', 'adjudicated')"
        " ORDER BY role, name"
    )
    keys = {key.title: key for key in (LayerKey(Role(role), own) for role, own in rows)}
    if name not in keys:
        known = f"It has: {', '.join(keys)}." if keys else "Nobody has read it yet."
        raise FileError(database.path, f"there is no reader '{name}'. {known}")
    return Seat.of(keys[name])


def seats_of_all(layers: RecordLayers) -> list[Seat]:
    """Return everyone who has begun this record, by name, and the adjudicator last."""
    begun = [info.key for info in layers.infos() if info.is_begun]
    return [Seat.of(key) for key in sorted(begun, key=lambda k: (k.role != Role.READER, k.name))]
