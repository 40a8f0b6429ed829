"""Bring ECG files, with their annotations, into a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.formats.interface import EcgFile, FileError, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.formats.readers.recordings import is_one_of_several
from ecgstudio.study.storage.database import Database, StudyError
from ecgstudio.study.storage.layers import LayerKey, RecordLayers, Role
from ecgstudio.study.storage.signals import (
    StoredRecord,
    find_signal,
    insert_record,
    recording_fingerprint,
    store_remaining,
)
from ecgstudio.study.storage.tags import add_tags, add_timed_labels

_QUESTIONS_PER_FILE = 10


@dataclass
class ImportReport:
    """The names of the records added, the files that were there already, and those that failed.

    `warnings` pairs the name of an added record with each warning about its file.
    """

    added: list[str] = field(default_factory=list)
    duplicates: list[Path] = field(default_factory=list)
    failures: list[FileError] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)


Readable = Callable[[int], None]


def unwatched(_record_id: int) -> None:
    """Stands in where nobody watches an import."""


def add_file(
    database: Database, file: EcgFile, progress: Progress = SILENT, readable: Readable = unwatched
) -> tuple[StoredRecord, bool]:
    """Store a signal unless the study has it, and return its record and whether it is new.

    `readable(record_id)` is called as soon as the start of the signal can be shown, and again
    as the rest arrives. Annotations that the study lacks are added even to a known signal.
    """
    source = file.recording
    fingerprint = recording_fingerprint(source)
    with database.transaction():
        known = find_signal(database, fingerprint, source)
        if known:
            record = StoredRecord.fetch(database, known)
        else:
            record = insert_record(database, fingerprint, source)
        for layer in file.layers:
            role = Role.DEVICE if layer.from_device else Role.REFERENCE
            RecordLayers(record).add_imported(LayerKey(role, layer.name), layer.labels)
        add_tags(database, [record.id], file.tags, is_imported=True)
        add_timed_labels(database, record.id, file.timed_labels)
    is_new = not known or record.stored_samples < record.n_samples
    readable(record.id)
    store_remaining(record, source, progress, lambda: readable(record.id))
    return record, is_new


def import_files(
    database: Database,
    files: Sequence[Path],
    options: ReadOptions,
    progress: Progress = SILENT,
    readable: Readable = unwatched,
) -> ImportReport:
    """Import each file, carrying on past the bad ones. A failure of the study itself stops it."""
    database.refuse_if_read_only()
    report = ImportReport()
    for done, path in enumerate(files):
        step = progress.part(done / len(files), (done + 1) / len(files), f"Importing {path.name}")
        step.update(0)
        if repeated := _repeated_question(report.failures, path):
            report.failures.append(repeated)
            continue
        try:
            record, is_new = add_file(database, open_ecg(path, options), step, readable)
        except StudyError:
            raise
        except FileError as error:
            # Its traceback would keep the file's samples in memory.
            error.__context__ = None
            report.failures.append(error.with_traceback(None))
        else:
            if is_new:
                report.added.append(record.name)
                report.warnings += [(record.name, warning) for warning in record.warnings]
            else:
                report.duplicates.append(path)
    return report


def _repeated_question(failures: Sequence[FileError], path: Path) -> OptionsNeeded | None:
    """Spare reading thousands of one file's recordings only to ask the same of each."""
    last = [
        one
        for one in failures[-_QUESTIONS_PER_FILE:]
        if isinstance(one, OptionsNeeded) and one.path.parent == path.parent
    ]
    if len(last) < _QUESTIONS_PER_FILE or not is_one_of_several(path):
        return None
    return OptionsNeeded(path, last[-1].needs_fs, last[-1].needs_units, last[-1].preview)
