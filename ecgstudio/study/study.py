"""A study that is open. `ecgstudio.Study` adds the public calls to it."""

from os import PathLike
from pathlib import Path
from typing import Self

from ecgstudio.study.detection.models import ModelStore
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.records import has_record
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.sets import TrainingSets


class OpenStudy:
    """A study's database, models and training sets."""

    def __init__(self, path: str | PathLike[str], *, create: bool = True) -> None:
        self.path = Path(path)
        self.database = Database(self.path, create=create)
        self.models = ModelStore(self.database)
        self.sets = TrainingSets(self.database)
        self.had_lost_model = self.models.heal()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_failure: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def has_record(self, record_id: int) -> bool:
        return has_record(self.database, record_id)

    def layers(self, record_id: int) -> RecordLayers:
        return RecordLayers(StoredRecord.fetch(self.database, record_id))
