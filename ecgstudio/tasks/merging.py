"""Merge a colleague's copy of a study. Nobody's marks are overwritten by another's."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation
from ecgstudio.formats.interface import EcgFile
from ecgstudio.study.storage.database import Database, StudyError
from ecgstudio.study.storage.history import copy_reading, edit_times
from ecgstudio.study.storage.layers import ADJUDICATED, LayerInfo, LayerKey, RecordLayers, Role
from ecgstudio.study.storage.records import ids_by_name, set_subject, subject_of
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.storage.tags import add_tags, tags_of, timed_labels
from ecgstudio.tasks.importing import add_file


@dataclass
class MergeReport:
    """`conflicts` names the readings that changed in both copies, of which both are kept."""

    records_added: int = 0
    readings_taken: int = 0
    tags_added: int = 0
    conflicts: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        lines = [
            f"New records: {self.records_added}. New or updated readings: {self.readings_taken}."
        ]
        if self.tags_added:
            lines[0] += f" Tags added to records that you had: {self.tags_added}."
        lines += [f"Changed in both copies, so theirs is {conflict}" for conflict in self.conflicts]
        return "\n".join(lines + [f"Left out {reason}" for reason in self.skipped])


def merge_study(database: Database, path: Path, progress: Progress = SILENT) -> MergeReport:
    """Bring in another study's records, readings and notes. Merging it again changes nothing."""
    if path.exists() and path.samefile(database.path):
        raise StudyError(path, "this is the study that is open.")
    report = MergeReport()
    with closing(Database(path, read_only=True)) as other:
        rows = [(one, subject_of(other, one)) for one in ids_by_name(other).values()]
        for done, (record_id, subject) in enumerate(rows):
            step = progress.part(done / len(rows), (done + 1) / len(rows), "Merging")
            step.update(0)
            source = StoredRecord.fetch(other, record_id)
            if source.stored_samples < source.n_samples:
                report.skipped.append(f"{source.name}: its import was not finished")
                continue
            tags, own_tags = (
                tags_of(other, [record_id], with_imported) for with_imported in (True, False)
            )
            imported = tuple(tag for tag in tags if tag not in own_tags)
            typed = tuple(timed_labels(other, record_id, Span(0, source.n_samples)))
            record, is_new = add_file(database, EcgFile(source, (), imported, typed), step)
            report.records_added += is_new
            with database.transaction():
                _merge_layers(RecordLayers(record), RecordLayers(source), report)
                n_tags = len(tags_of(database, [record.id]))
                add_tags(database, [record.id], own_tags)
                if not is_new:
                    report.tags_added += len(tags_of(database, [record.id])) - n_tags
                if subject:
                    _merge_subject(record, subject, report)
    return report


def _merge_subject(record: StoredRecord, theirs: str, report: MergeReport) -> None:
    if not (ours := subject_of(record.database, record.id)):
        set_subject(record.database, record.id, theirs)
    elif theirs != ours:
        report.skipped.append(f"their subject {theirs} for {record.name}: yours, {ours}, stays")


def _merge_layers(ours: RecordLayers, theirs: RecordLayers, report: MergeReport) -> None:
    for info in theirs.infos():
        if info.key.role in (Role.REFERENCE, Role.DEVICE):
            markup, record = theirs.markup(info.key, theirs.all_numbers), theirs.record
            delineation = Delineation(record.leads, record.fs_hz, markup.waves)
            ours.add_imported(info.key, Labels(delineation, markup.labelled, info.kinds))
        elif info.key.role is not Role.MACHINE:
            _merge_reading(ours, theirs, info, report)


def _merge_reading(
    ours: RecordLayers, theirs: RecordLayers, info: LayerInfo, report: MergeReport
) -> None:
    """Take a reading that only went on in their copy. If it went on in both, keep both."""
    key, copies, their_edits = info.key, 1, edit_times(theirs, info.key)
    # Copies that are merged back and forth hold one reading under different names.
    holders = [
        i.key
        for i in ours.infos()
        if their_edits and not _has_news(their_edits, edit_times(ours, i.key))
    ]
    key = holders[0] if holders else key
    while _has_news(their_edits, our_edits := edit_times(ours, key)):
        if not _has_news(our_edits, their_edits):
            copy_reading(ours, key, theirs, info)
            report.readings_taken += 1
            if key != info.key:
                report.conflicts.append(f"kept as the reader {key.name}: {ours.record.name}")
            break
        copies += 1
        name = "Adjudication" if info.key == ADJUDICATED else info.key.name
        key = LayerKey(Role.READER, f"{name} (copy {copies})")
    our_note = ours.info(key).note
    if info.note not in our_note:
        ours.set_note(key, info.note if our_note in info.note else f"{our_note}; {info.note}")


def _has_news(edits: dict[str, str], known: dict[str, str]) -> bool:
    return any(changed_at > known.get(uid, "") for uid, changed_at in edits.items())
