"""The labelled members of training sets, as they are now or as they were frozen."""

from collections.abc import Sequence
from dataclasses import replace

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import intersection
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.records import labelled_ids, subject_of
from ecgstudio.study.storage.set_tables import ALL_APPROVED, FrozenRow, SetTables, SetVersion
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.examples import PackedLabels
from ecgstudio.study.training.members import Member, members_fingerprint
from ecgstudio.study.training.parts import Part, assign_parts


class TrainingSets(SetTables):
    def members(
        self,
        set_id: int = ALL_APPROVED,
        progress: Progress = SILENT,
        reviewer: Reviewer | None = None,
        among: Sequence[int] | None = None,
    ) -> list[Member]:
        """Take a snapshot of a set, or of one reader's labels in it, which later edits spare."""
        chosen = None if set_id == ALL_APPROVED else self._chosen(set_id)
        labelled = labelled_ids(self._database) if among is None else among
        record_ids = [one for one in labelled if chosen is None or one in chosen]
        found = []
        for record_id in progress.each(record_ids):
            record = StoredRecord.fetch(self._database, record_id)
            if (version := training_labels(RecordLayers(record), reviewer)) is None:
                continue
            labels = version.labels
            if chosen is not None:
                inside = tuple(intersection(spans, chosen[record_id]) for spans in labels.spans)
                labels = replace(Markup.from_labels(labels), labelled=inside).labels(
                    record, labels.kinds
                )
            if any(labels.spans):
                packed, subject = PackedLabels.of(labels), subject_of(self._database, record_id)
                found.append(Member(record, Part.TRAIN, subject, version.labelled_by, packed))
        parts = assign_parts(self._database, [member.record.id for member in found])
        return [replace(member, part=parts[member.record.id]) for member in found]

    def freeze(self, set_id: int, members: Sequence[Member]) -> SetVersion:
        """Keep a snapshot for good. An unchanged set gives the version that it already has."""
        if not members:
            raise EcgStudioError("This set has no approved records to freeze.")
        fingerprint = members_fingerprint(members)
        with self._database.transaction():
            if fingerprint not in (one.fingerprint for one in self.versions(set_id)):
                self._add_version(set_id, fingerprint, map(_frozen_row, members))
            return next(one for one in self.versions(set_id) if one.fingerprint == fingerprint)

    def frozen_members(self, version_id: int) -> list[Member]:
        return [
            Member(
                StoredRecord.fetch(self._database, row.record_id),
                Part(row.part),
                row.subject,
                row.labelled_by,
                PackedLabels(row.labels, frozenset(map(Kind, row.kinds.split()))),
            )
            for row in self._frozen_rows(version_id)
        ]


def _frozen_row(member: Member) -> FrozenRow:
    about = member.record.id, member.part, member.subject, member.labelled_by, member.digest
    return FrozenRow(*about, " ".join(sorted(member.packed.kinds)), member.packed.content)
