"""How two readers agree, where both have approved a record."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean, stdev
from typing import NamedTuple

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import (
    BOUNDARIES,
    CSE_TOLERANCE_MS,
    MATCH_TOLERANCE_MS,
    Boundary,
    match_nearest,
)
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.waves import Edge, Kind, Wave
from ecgstudio.study.annotations.training_labels import layer_labels
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import LayerKey, RecordLayers, Role, layer_keys, shared_records
from ecgstudio.study.storage.signals import StoredRecord

# Readers disagree beyond this many CSE tolerances, or twice as many in a single lead.
_TOLERANCES = 2.0


@dataclass
class BoundaryAgreement:
    """Pairs of global boundaries: their mean time from the R peak, and second minus first."""

    means_ms: list[float] = field(default_factory=list)
    differences_ms: list[float] = field(default_factory=list)

    @property
    def bias_ms(self) -> float | None:
        return fmean(self.differences_ms) if self.differences_ms else None

    @property
    def sd_ms(self) -> float | None:
        return stdev(self.differences_ms) if len(self.differences_ms) > 1 else None

    @property
    def limits_ms(self) -> tuple[float, float] | None:
        """The 95 % limits of agreement."""
        bias, sd = self.bias_ms, self.sd_ms
        return None if bias is None or sd is None else (bias - 1.96 * sd, bias + 1.96 * sd)


class Disagreement(NamedTuple):
    record: StoredRecord
    selection: Selection
    problem: str


@dataclass
class Agreement:
    first: LayerKey
    second: LayerKey
    n_records: int = 0
    boundaries: dict[Boundary, BoundaryAgreement] = field(
        default_factory=lambda: {boundary: BoundaryAgreement() for boundary in BOUNDARIES}
    )
    disagreements: list[Disagreement] = field(default_factory=list)


def comparable_layers(database: Database) -> list[LayerKey]:
    """List the readers and the imported references that have labelled anything."""
    return layer_keys(database, Role.READER, Role.REFERENCE, must_label=True)


def measure_agreement(
    database: Database, first: LayerKey, second: LayerKey, progress: Progress = SILENT
) -> Agreement:
    record_ids = shared_records(database, first, second)
    agreement = Agreement(first, second, len(record_ids))
    for record_id in progress.each(record_ids):
        layers = RecordLayers(StoredRecord.fetch(database, record_id))
        ours, theirs = (layer_labels(layers, layers.info(key)) for key in (first, second))
        found = [
            Disagreement(layers.record, *difference)
            for kind in Kind
            if kind in ours.kinds & theirs.kinds
            for difference in _compare(agreement, kind, ours, theirs)
        ]
        agreement.disagreements += sorted(found, key=lambda one: one.selection.sample)
    return agreement


def _compare(
    agreement: Agreement, kind: Kind, ours: Labels, theirs: Labels
) -> Iterator[tuple[Selection, str]]:
    """Add the matched waves of one kind to the statistics, and yield the disagreements."""
    ms_per_sample = 1000 / ours.delineation.fs_hz
    first, second = (labels.delineation.of_kind(kind) for labels in (ours, theirs))
    our_peaks, their_peaks = ([wave.overall.peak for wave in waves] for waves in (first, second))
    pairs = match_nearest(our_peaks, their_peaks, MATCH_TOLERANCE_MS / ms_per_sample)
    beats = [mark.peak for mark in ours.delineation.marks(Kind.QRS)]
    for i, j in pairs.items():
        for edge in Edge:
            a, b = first[i].overall.known(edge), second[j].overall.known(edge)
            if a is None or b is None:
                continue
            statistics = agreement.boundaries[kind, edge]
            statistics.means_ms.append(((a + b) / 2 - _r_peak(first[i], beats)) * ms_per_sample)
            statistics.differences_ms.append((b - a) * ms_per_sample)
            yield from _disputed_boundary(first[i], second[j], edge, ours)
    name, matched = boundary_name(kind, None), set(pairs.values())
    only_first = [w for i, w in enumerate(first) if i not in pairs and _covers(theirs, w)]
    only_second = [w for j, w in enumerate(second) if j not in matched and _covers(ours, w)]
    for reader, waves in ((agreement.first, only_first), (agreement.second, only_second)):
        # A reader who marks no wave of a kind disagrees once, not in every beat.
        is_habit = len(waves) > 1 and not (first and second)
        for wave in waves[:1] if is_habit else waves:
            selection = (
                Selection.of(wave)
                if waves is only_first
                else Selection(sample=wave.overall.peak, span=wave.extent)
            )
            what = f"{kind} waves in this record" if is_habit else f"this {name}"
            yield selection, f"Only {reader.name} marked {what}"


def _disputed_boundary(
    first: Wave, second: Wave, edge: Edge, labels: Labels
) -> Iterator[tuple[Selection, str]]:
    """Yield the global boundary if it is disputed, or else the lead in which it is most so."""
    delineation = labels.delineation
    limit_ms = _TOLERANCES * CSE_TOLERANCE_MS.get(
        (first.kind, edge), CSE_TOLERANCE_MS[Kind.T, Edge.OFFSET]
    )
    apart_ms = {
        lead: abs(b.at(edge) - a.at(edge)) * 1000 / delineation.fs_hz
        for lead in (None, *range(len(first.marks)))
        if (a := first.mark(lead)) and (b := second.mark(lead))
        if a.known(edge) is not None and b.known(edge) is not None
    }
    lead = None if apart_ms[None] > limit_ms else max(apart_ms, key=apart_ms.__getitem__)
    if apart_ms[lead] > (limit_ms if lead is None else 2 * limit_ms):
        where = "" if lead is None else f" in {delineation.leads[lead]}"
        problem = f"{boundary_name(first.kind, edge)}{where} differs by {apart_ms[lead]:.0f} ms"
        yield Selection.of(first, edge, lead), problem


def _r_peak(wave: Wave, beats: list[int]) -> int:
    """The R peak that a wave is timed from: the next for a P, else the one before."""
    if wave.kind is Kind.QRS or not beats:
        return wave.overall.peak
    index = bisect_left(beats, wave.overall.peak) - (wave.kind is Kind.T)
    return beats[index] if 0 <= index < len(beats) else wave.overall.peak


def _covers(labels: Labels, wave: Wave) -> bool:
    return any(span.holds(wave.overall.peak) for spans in labels.spans for span in spans)
