"""Export a study, a training set or one frozen version of it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ecgstudio.core.lazy import Lazy
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Delineation
from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.export import ExportItem, export_records
from ecgstudio.formats.writers.measurements_csv import MEASUREMENT_COLUMNS, measurement_row
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.detection.models import ModelStore
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.records import (
    half_imported,
    imported_ids,
    subject_number,
    unrejected_ids,
)
from ecgstudio.study.storage.set_tables import SetVersion, TrainingSet
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.members import Member, members_fingerprint, straddling
from ecgstudio.study.training.sets import TrainingSets
from ecgstudio.tasks.output_guards import refuse_to_replace_study
from ecgstudio.tasks.readings import UNREVIEWED, model_ids, stored_reading


class Exported(NamedTuple):
    labelled: int
    unreviewed: int
    warnings: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()

    @property
    def total(self) -> int:
        return self.labelled + self.unreviewed


def export_study(
    database: Database,
    out: Path,
    format_name: str,
    *,
    training_set: TrainingSet | None = None,
    version: SetVersion | None = None,
    detections: bool = False,
    reviewer: Reviewer | None = None,
    progress: Progress = SILENT,
) -> Exported:
    """Export a set's records, or with no set every record that is not rejected.

    A record without labels goes with no marks, or with `detections` with its unreviewed ones,
    which the files tell apart from labels. With a `reviewer`, the marks and rejections are those of
    that reader alone.
    """
    refuse_to_replace_study(out)
    sets, collecting = TrainingSets(database), progress.part(0.0, 0.1, "Collecting records")
    if version:
        members = sets.frozen_members(version.id)
    else:
        members = sets.members((training_set or sets.all()[0]).id, collecting, reviewer)
    without_part = straddling(members)
    builders: dict[int, Callable[[], ExportItem]] = {
        member.record.id: partial(_labelled, member, member.record.id in without_part)
        for member in members
    }
    provenance: dict[str, Any] = {"fingerprint": members_fingerprint(members)}
    if training_set:
        provenance |= {"training_set": training_set.name, "tags": training_set.tags}
        provenance |= {"version": version.number, "frozen_at": version.frozen_at} if version else {}
    else:
        models = ModelStore(database) if detections else None
        checking = Progress(cancelled=progress.cancelled)
        for record_id in unrejected_ids(database, reviewer.key if reviewer else None):
            builders.setdefault(
                record_id, partial(_unreviewed, database, record_id, models, reviewer, checking)
            )
    left_out = () if version else half_imported(database)
    if not builders:
        raise EcgStudioError(
            "\n".join([f"{database.path}: there are no records to export.", *left_out])
        )
    items = Lazy(lambda record_id: builders[record_id](), sorted(builders))
    export_records(items, out, format_name, provenance, progress.part(0.1, 1.0, "Exporting"))
    warnings = tuple(
        f"{member.record.name} has no part: its subject is also in another part of this version."
        for member in members
        if member.record.id in without_part
    )
    return Exported(len(members), len(builders) - len(members), warnings, left_out)


def export_measurements(
    database: Database, out: Path, reviewer: Reviewer, progress: Progress = SILENT
) -> int:
    """Write a row for each wholly imported record, as a reader is shown it. Return how many."""
    refuse_to_replace_study(out)
    record_ids = imported_ids(database)
    models = ModelStore(database)
    with csv_writer(out) as table:
        table.writerow(MEASUREMENT_COLUMNS)
        for done, record_id in enumerate(record_ids):
            step = progress.part(done / len(record_ids), (done + 1) / len(record_ids))
            step.update(0)
            reading = stored_reading(
                RecordLayers(StoredRecord.fetch(database, record_id)),
                models,
                step,
                reviewer=reviewer,
            )
            table.writerow(
                measurement_row(
                    reading.recording.name, reading.measure(), reading.status, reading.reader
                )
            )
    return len(record_ids)


def _labelled(member: Member, has_no_part: bool) -> ExportItem:
    labels = member.labels
    details = {
        "status": "labelled",
        "reader": member.labelled_by,
        "part": None if has_no_part else member.part.value,
        # The user's own subject codes may identify people; the manifest only needs the grouping.
        "subject_group": subject_number(member.record.database, member.record.id) or "",
        "models": model_ids(labels.delineation.waves),
    }
    return ExportItem(member.record, labels, details)


def _unreviewed(
    database: Database,
    record_id: int,
    models: ModelStore | None,
    reviewer: Reviewer | None,
    progress: Progress,
) -> ExportItem:
    record = StoredRecord.fetch(database, record_id)
    waves = (
        stored_reading(
            RecordLayers(record), models, progress, in_full=True, reviewer=reviewer
        ).markup.waves
        if models
        else ()
    )
    labels = Labels(Delineation(record.leads, record.fs_hz, waves), ((),) * len(record.leads))
    return ExportItem(record, labels, {"status": UNREVIEWED, "models": model_ids(waves)})
