"""A study, as Python programs, the commands and the window open it."""

import warnings
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Self, TypeAlias

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Record, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation
from ecgstudio.formats import search_ecgs
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.study.importing import ImportReport, import_files
from ecgstudio.study.models import ModelShelf
from ecgstudio.study.readings import stored_reading
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.sets import TrainingSets

PathName: TypeAlias = str | PathLike[str]


def as_paths(paths: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


def as_names(records: Collection[str] | None) -> list[str] | None:
    """Forgive a single name, and numbers for names."""
    if records is None:
        return None
    return [records] if isinstance(records, str) else list(map(str, records))


class Study:
    """One study file, created if need be. Every change is on disk when its call returns.

    The public API is `path`, `import_files`, `record_names`, `read`, `waves`, `export` and `close`.
    """

    def __init__(self, path: PathName, *, create: bool = True) -> None:
        self.path = Path(path)
        self.database = Database(self.path, create=create)
        self.models = ModelShelf(self.database)
        self.sets = TrainingSets(self.database)
        self.had_lost_model = self.models.heal()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def import_files(
        self,
        paths: PathName | Iterable[PathName],
        *,
        records: Collection[str] | None = None,
        fs: float | None = None,
        units: str | None = None,
        annotator: str | None = None,
    ) -> ImportReport:
        """Import ECG files or folders, with their annotations. Bad files are listed, not raised."""
        found = search_ecgs(as_paths(paths), as_names(records))
        report = import_files(self.database, found.files, ReadOptions(fs, units, annotator))
        report.failures += found.failures
        return report

    def record_names(self) -> list[str]:
        return self.database.column("SELECT name FROM records ORDER BY id")

    def read(self, name: str) -> Record:
        return load(self.layers(self.record_id(name)).record)

    def waves(self, name: str) -> Delineation:
        """Return a record's marks as they stand: corrected, imported or else detected."""
        reading = stored_reading(self.layers(self.record_id(name)), self.models, in_full=True)
        record = reading.recording
        findings = reading.sheet.findings.of_whole(Span(0, record.n_samples))
        return Delineation(record.leads, record.fs_hz, reading.sheet.waves, findings)

    def export(self, out: PathName, format: str, *, detections: bool = False) -> None:
        """Write the records and their approved marks as wfdb, csv, json, npz or aecg."""
        from ecgstudio.study.exporting import export_study

        exported = export_study(self.database, Path(out), format, detections=detections)
        for message in exported.left_out:
            warnings.warn(message, stacklevel=2)

    def record_id(self, name: str) -> int:
        record_id: int | None = self.database.value("SELECT id FROM records WHERE name = ?", [name])
        if record_id is None:
            raise EcgStudioError(f"{self.path}: there is no record '{name}'.")
        return record_id

    def has_record(self, record_id: int) -> bool:
        return bool(self.database.query("SELECT 1 FROM records WHERE id = ?", [record_id]))

    def layers(self, record_id: int) -> RecordLayers:
        return RecordLayers(StoredRecord.fetch(self.database, record_id))

    def remove_record(self, record_id: int) -> None:
        """Delete a record with every reader's marks, unless a frozen training set holds it."""
        with self.database.transaction():
            if self.database.query(
                "SELECT 1 FROM version_members WHERE record_id = ?", [record_id]
            ):
                raise EcgStudioError(
                    "A frozen training set holds this record, so it stays. Reject it instead."
                )
            self.database.execute("DELETE FROM records WHERE id = ?", [record_id])
