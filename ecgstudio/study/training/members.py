"""The records of a training set, with their labels as they stood at one moment."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Edge, Kind, Source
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
        return cut_pieces(
            lambda: self.record, self.record.n_samples, self.labels, group, self.record.fingerprint
        )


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


def summarise(members: Sequence[Member], progress: Progress = SILENT) -> Summary:
    """`corrected_share` is the share of boundaries, lead by lead, that a reader set."""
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
        sum(map(bool, corrected)),
        sum(corrected) / max(total, 1),
    )
