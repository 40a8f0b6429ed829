"""Export a study, a training set or one frozen version of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ecgstudio.core.lazy import Lazy
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation
from ecgstudio.ecg.words import count
from ecgstudio.formats.writers.csv_text import csv_writer
from ecgstudio.formats.writers.export import ExportItem, export_records, export_warnings
from ecgstudio.formats.writers.measurements_csv import LEAD_COLUMNS, MEASUREMENT_COLUMNS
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
from ecgstudio.study.storage.tags import tags_of, timed_labels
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
    is_blind = reviewer is not None and reviewer.blind
    items = Lazy(lambda one: _with_tags(builders[one](), database, one, is_blind), sorted(builders))
    writing = progress.part(0.1, 1.0, "Exporting")
    manifest = export_records(items, out, format_name, provenance, writing)
    warnings = tuple(
        f"{member.record.name} has no part: its subject is also in another part of this version."
        for member in members
        if member.record.id in without_part
    )
    if detections and (n_partial := sum(map(_is_long_and_partly_labelled, members))):
        warnings += (
            f"For {count(n_partial, 'long record')} labelled in part, only the approved or "
            "imported marks are exported: a file holds labels or unreviewed marks, never both.",
        )
    warnings += tuple(export_warnings(manifest))
    return Exported(len(members), len(builders) - len(members), warnings, left_out)


def export_measurements(
    database: Database,
    out: Path,
    reviewer: Reviewer,
    progress: Progress = SILENT,
    protocol: MeasuringProtocol | None = None,
    per_lead: bool = False,
) -> int:
    """Write the rows of each wholly imported record, as a reader is shown it. Return how many."""
    refuse_to_replace_study(out)
    record_ids, models, n_rows = imported_ids(database), ModelStore(database), 0
    with csv_writer(out) as table:
        table.writerow(LEAD_COLUMNS if per_lead else MEASUREMENT_COLUMNS)
        for done, record_id in enumerate(record_ids):
            step = progress.part(done / len(record_ids), (done + 1) / len(record_ids))
            step.update(0)
            layers = RecordLayers(StoredRecord.fetch(database, record_id))
            reading = stored_reading(layers, models, step, reviewer=reviewer, protocol=protocol)
            for row in reading.rows(layers.record.name, per_lead):
                table.writerow(row)
                n_rows += 1
    return n_rows


def _is_long_and_partly_labelled(member: Member) -> bool:
    layers = RecordLayers(member.record)
    return len(layers.blocks) > 1 and all(
        info.labelled_samples < member.record.n_samples for info in layers.infos()
    )


def _with_tags(item: ExportItem, database: Database, record_id: int, is_blind: bool) -> ExportItem:
    typed = () if is_blind else timed_labels(database, record_id, Span(0, item.recording.n_samples))
    return replace(item, tags=tags_of(database, [record_id], not is_blind), timed_labels=typed)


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
