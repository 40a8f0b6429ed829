"""The records of a training set, with their labels as they stood at one moment."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Edge, Kind, Source
from ecgstudio.study.storage.records import related_signals
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.examples import PackedLabels, Piece, cut_pieces
from ecgstudio.study.training.parts import Part


@dataclass(frozen=True)
class Member:
    record: StoredRecord
    part: Part
    subject: str
    labelled_by: str
    packed: PackedLabels

    @property
    def labels(self) -> Labels:
        return self.packed.unpacked(self.record)

    @property
    def digest(self) -> str:
        kinds = " ".join(sorted(self.packed.kinds)).encode()
        return hashlib.sha256(kinds + self.packed.content).hexdigest()

    def pieces(self) -> list[Piece]:
        group = f"subject {self.subject}" if self.subject else self.record.name
        record = self.record
        pieces = cut_pieces(
            lambda: record, record.n_samples, self.labels, group, record.fingerprint
        )
        # As the subjects are now: one may have been set after this member was frozen.
        related = tuple(related_signals(record.database, record.id))
        return [piece._replace(related=related) for piece in pieces]


@dataclass(frozen=True)
class Summary:
    records: Counter[Part]
    waves: Counter[Kind]
    readers: tuple[str, ...]
    corrected_records: int
    corrected_share: float


def pieces_of(members: Sequence[Member], progress: Progress = SILENT) -> list[Piece]:
    return [piece for member in progress.each(members) for piece in member.pieces()]


def members_fingerprint(members: Iterable[Member]) -> str:
    """A digest of the signals, their labels and their parts, whatever their order."""
    lines = sorted(f"{m.record.fingerprint} {m.part} {m.subject} {m.digest}" for m in members)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def straddling(members: Sequence[Member]) -> set[int]:
    """Return the held-out records whose subject, as now known, is also in an earlier part."""
    order = list(Part)
    parts = {member.record.fingerprint: order.index(member.part) for member in members}
    return {
        member.record.id
        for member in members
        if member.part is not Part.TRAIN
        and any(
            parts.get(fingerprint, len(order)) < order.index(member.part)
            for fingerprint in related_signals(member.record.database, member.record.id)
        )
    }


def summarise(
    members: Sequence[Member], edited: Collection[int], progress: Progress = SILENT
) -> Summary:
    """`corrected_share` is the share of boundaries, lead by lead, that a reader set.

    `edited` holds the ids of the records with corrections, since a deletion leaves no boundary.
    """
    waves: Counter[Kind] = Counter()
    corrected, total = [], 0
    for member in progress.each(members):
        own = member.labels.delineation.waves
        waves.update(wave.kind for wave in own)
        sources = [m.origin(edge).source for wave in own for m in wave.present for edge in Edge]
        corrected.append(sources.count(Source.READER) + sources.count(Source.PROPAGATED))
        total += len(sources)
    return Summary(
        Counter(member.part for member in members),
        waves,
        tuple(sorted({member.labelled_by for member in members})),
        sum(bool(n) or m.record.id in edited for n, m in zip(corrected, members, strict=True)),
        sum(corrected) / max(total, 1),
    )
