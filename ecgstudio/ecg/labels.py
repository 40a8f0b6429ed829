"""Approved or imported waves, and the records that they label."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgstudio.ecg.arrays import Bools
from ecgstudio.ecg.decisions import Decision, clipped_decisions
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.record import Record, Recording, load
from ecgstudio.ecg.spans import Span, intersection, union
from ecgstudio.ecg.waves import Delineation, Kind

_WHOLE_RECORD_MAX_S = 15.0
_PIECE_S = 10.0
_CONTEXT_S = 2.0


@dataclass(frozen=True)
class Labels:
    """A delineation and where it is complete.

    Inside a lead's `spans`, and for the `kinds` given, no mark means no wave. Elsewhere it
    means nothing.
    """

    delineation: Delineation
    spans: tuple[tuple[Span, ...], ...]
    kinds: frozenset[Kind] = frozenset(Kind)
    decisions: tuple[Decision, ...] = ()

    @classmethod
    def complete(cls, delineation: Delineation, n_samples: int) -> "Labels":
        return cls(delineation, ((Span(0, n_samples),),) * len(delineation.leads))

    def valid_mask(self, n_samples: int) -> Bools:
        """Return leads × samples, true where the labels are complete."""
        mask = np.zeros((len(self.spans), n_samples), bool)
        for lead, spans in enumerate(self.spans):
            for span in spans:
                mask[lead, span.start : span.stop] = True
        return mask


@dataclass(frozen=True, eq=False)
class Example:
    """A short labelled record to learn from or score on.

    Examples of one `group` (a record or a subject) never fall on both sides of a split.
    `source` is the fingerprint of the recording that it was cut from, where that is known, and
    `related` holds those of its subject's recordings.
    `atrial_activity` says what is there in place of P waves, where the labels have none.
    """

    record: Record
    labels: Labels
    group: str
    source: str = ""
    atrial_activity: AtrialActivity | None = None
    related: tuple[str, ...] = ()


def cut_examples(recording: Recording, labels: Labels, group: str) -> Iterator[Example]:
    for window, piece in cut_labels(labels, recording.n_samples):
        yield Example(load(recording, window), piece, group)


def cut_labels(labels: Labels, n_samples: int) -> Iterator[tuple[Span, Labels]]:
    """Yield a short record whole, or a long one's labelled stretches in pieces with context.

    Each is a window of the record and the labels counted from its start. A piece keeps only the
    waves that peak in its labelled part, so each wave is in one piece.
    """
    fs_hz = labels.delineation.fs_hz
    covered = union(span for spans in labels.spans for span in spans)
    if covered and n_samples <= _WHOLE_RECORD_MAX_S * fs_hz:
        yield Span(0, n_samples), labels
        return
    waves = labels.delineation.waves
    starts = np.array([wave.extent.start for wave in waves], np.int64)
    context = round(_CONTEXT_S * fs_hz)
    for piece in _pieces(covered, labels.delineation):
        # A lone labelled beat still gets a record of the usual length around it.
        margin = max(context, (round(_PIECE_S * fs_hz) - piece.length) // 2)
        window = Span(max(piece.start - margin, 0), min(piece.stop + margin, n_samples))
        first, last = np.searchsorted(starts, window)
        own = tuple(wave for wave in waves[first:last] if piece.holds(wave.overall.peak))
        spans = tuple(
            tuple(Span(a - window.start, b - window.start) for a, b in intersection(lead, [piece]))
            for lead in labels.spans
        )
        delineation = replace(labels.delineation, waves=own).excerpt(window)
        decisions = tuple(
            one._replace(span=one.span.shifted(-window.start))
            for one in clipped_decisions(labels.decisions, piece)
        )
        yield window, Labels(delineation, spans, labels.kinds, decisions)


def _pieces(covered: tuple[Span, ...], delineation: Delineation) -> Iterator[Span]:
    """Cut spans into pieces of about ten seconds, at points where no wave is under way."""
    busy = np.array(union(wave.extent for wave in delineation.waves), np.int64).reshape(-1, 2)
    length, slack = _PIECE_S * delineation.fs_hz, _CONTEXT_S * delineation.fs_hz
    for span in covered:
        count = max(round(span.length / length), 1)
        start = span.start
        for number in range(1, count):
            cut = span.start + span.length * number // count
            index = int(np.searchsorted(busy[:, 1], cut))
            if index < len(busy) and busy[index, 0] < cut and busy[index, 1] - cut < slack:
                cut = int(busy[index, 1])
            yield Span(start, cut)
            start = cut
        yield Span(start, span.stop)
