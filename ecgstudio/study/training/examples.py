"""Labelled examples that are loaded one at a time, so that a large set needs little memory."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ecgstudio.core.lazy import Lazy
from ecgstudio.ecg.labels import Example, Labels, cut_labels
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import Recording, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.study.storage.packing import pack, unpack


class PackedLabels(NamedTuple):
    """Labels at about a fortieth of their size in memory."""

    content: bytes
    kinds: frozenset[Kind]

    @classmethod
    def of(cls, labels: Labels) -> "PackedLabels":
        return cls(pack(Markup.from_labels(labels)), labels.kinds)

    def unpacked(self, recording: Recording) -> Labels:
        markup = unpack(self.content, Path(recording.name))
        delineation = Delineation(recording.leads, recording.fs_hz, markup.waves)
        return Labels(delineation, markup.labelled, self.kinds, markup.decisions)


class Piece(NamedTuple):
    open_recording: Callable[[], Recording]
    window: Span
    labels: PackedLabels
    group: str
    source: str
    related: tuple[str, ...] = ()

    def load(self) -> Example:
        record = load(self.open_recording(), self.window)
        return Example(
            record, self.labels.unpacked(record), self.group, self.source, related=self.related
        )


def cut_pieces(
    open_recording: Callable[[], Recording], n_samples: int, labels: Labels, group: str, source: str
) -> list[Piece]:
    return [
        Piece(open_recording, window, PackedLabels.of(piece), group, source)
        for window, piece in cut_labels(labels, n_samples)
    ]


def examples_of(pieces: Sequence[Piece]) -> Sequence[Example]:
    return Lazy(Piece.load, pieces)
