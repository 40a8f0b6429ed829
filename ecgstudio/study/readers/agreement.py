"""How two readers agree, where both have approved a record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, stdev
from typing import NamedTuple

from ecgstudio.core.measuring import measure_markup
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import Boundary
from ecgstudio.ecg.decisions import Topic
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.measurements import Measurements
from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span, difference, intersection
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.study.readers.disagreements import (
    Difference,
    far_marks,
    lone_waves,
    match_waves,
    r_peak_of,
)
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import (
    ADJUDICATED,
    LayerKey,
    RecordLayers,
    Role,
    layer_keys,
    shared_records,
)
from ecgstudio.study.storage.settings import AgreementLimits, stored_limits, stored_protocol
from ecgstudio.study.storage.signals import StoredRecord

FIGURES = ("PR", "QRS", "QT", "QTc")
Figures = dict[str, float | None]
# The boundary that a reader looks at first, when an interval is disputed.
_BOUNDARY_OF = {
    "PR": (Kind.P, Edge.ONSET),
    "QRS": (Kind.QRS, Edge.OFFSET),
    "QT": (Kind.T, Edge.OFFSET),
}


@dataclass
class PairedValues:
    """Pairs of values, as their means and as the second minus the first, and their records."""

    means_ms: list[float] = field(default_factory=list)
    differences_ms: list[float] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def add(self, name: str, first_ms: float, second_ms: float) -> None:
        self.means_ms.append((first_ms + second_ms) / 2)
        self.differences_ms.append(second_ms - first_ms)
        self.names.append(name)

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
    peaks: tuple[int, ...]


class RecordAgreement(NamedTuple):
    """Both readers' figures by the protocol, over the stretches that both have approved."""

    record: StoredRecord
    first: Figures
    second: Figures
    adjudicated: Figures | None
    disagreements: list[Disagreement]
    unresolved: list[Disagreement]


@dataclass
class Agreement:
    """The values of `boundaries` are global, and timed from the R peak."""

    first: LayerKey
    second: LayerKey
    protocol: MeasuringProtocol
    limits: AgreementLimits
    records: list[RecordAgreement] = field(default_factory=list)
    figures: dict[str, PairedValues] = field(default_factory=lambda: defaultdict(PairedValues))
    boundaries: dict[Boundary, PairedValues] = field(
        default_factory=lambda: defaultdict(PairedValues)
    )

    @property
    def disagreements(self) -> list[Disagreement]:
        return [one for record in self.records for one in record.disagreements]


def comparable_layers(database: Database) -> list[LayerKey]:
    """List the readers and the imported references that have labelled anything."""
    return layer_keys(database, Role.READER, Role.REFERENCE, must_label=True)


def measure_agreement(
    database: Database,
    first: LayerKey,
    second: LayerKey,
    progress: Progress = SILENT,
    protocol: MeasuringProtocol | None = None,
    limits: AgreementLimits | None = None,
) -> Agreement:
    """By default the study's protocol and limits apply."""
    protocol, limits = protocol or stored_protocol(database), limits or stored_limits(database)
    agreement = Agreement(first, second, protocol, limits)
    for record_id in progress.each(shared_records(database, first, second)):
        _add_record(agreement, RecordLayers(StoredRecord.fetch(database, record_id)))
    return agreement


def figures_of(measured: Measurements, protocol: MeasuringProtocol) -> Figures:
    values = measured.pr_ms, measured.qrs_ms, measured.qt_ms, measured.qtc_ms(protocol.qtc_formula)
    return dict(zip(FIGURES, values, strict=True))


def still_open(
    layers: RecordLayers, readers: Sequence[LayerKey], found: Sequence[Disagreement]
) -> list[Disagreement]:
    """Drop those whose waves an adjudicator has approved since a reader last changed the record.

    One that is settled only in part then points to where it goes on.
    """
    settled, left = _adjudicated_spans(layers, readers), []

    def is_open(sample: int) -> bool:
        return not any(span.holds(sample) for span in settled)

    for one in found:
        if (peak := next(filter(is_open, one.peaks), None)) is not None:
            is_shown = is_open(one.selection.sample)
            left.append(one if is_shown else one._replace(selection=Selection(sample=peak)))
    return left


def _adjudicated_spans(layers: RecordLayers, readers: Sequence[LayerKey]) -> Sequence[Span]:
    if layers.info(ADJUDICATED).approved_at <= max(layers.info(key).changed_at for key in readers):
        return ()
    return layers.markup(ADJUDICATED, layers.all_numbers).covered


def _add_record(agreement: Agreement, layers: RecordLayers) -> None:
    record, keys = layers.record, (agreement.first, agreement.second)
    markups = [layers.markup(key, layers.all_numbers) for key in keys]
    if not (common := intersection(markups[0].covered, markups[1].covered)):
        return

    def measure(markup: Markup) -> Measurements:
        waves = tuple(w for w in markup.waves if any(s.holds(w.overall.peak) for s in common))
        elsewhere = difference([Span(0, record.n_samples)], common)
        return measure_markup(
            record, replace(markup, waves=waves), agreement.protocol, elsewhere, with_axes=False
        )

    measured = list(map(measure, markups))
    first, second = (figures_of(one, agreement.protocol) for one in measured)
    for name in FIGURES:
        if (a := first[name]) is not None and (b := second[name]) is not None:
            agreement.figures[name].add(record.name, a, b)
    reasons = [
        one.text for of in markups for one in of.decisions if one.topic is Topic.QT_UNMEASURABLE
    ]
    of_figures = list(
        _disputed_figures(agreement, record, measured[0], first, second, common[0].start, reasons)
    )
    listed = {(one.selection.kind, one.selection.edge) for one in of_figures}
    of_waves = list(_compare_waves(agreement, layers, markups))
    of_waves = [one for one in of_waves if (one.selection.kind, one.selection.edge) not in listed]
    of_waves = sorted(
        of_waves * agreement.limits.single_waves, key=lambda one: one.selection.sample
    )
    found = [Disagreement(record, *one) for one in (*of_figures, *of_waves)]
    final = None
    if not difference(common, _adjudicated_spans(layers, keys)):
        final = figures_of(
            measure(layers.markup(ADJUDICATED, layers.all_numbers)), agreement.protocol
        )
    unresolved = still_open(layers, keys, found) if found else []
    agreement.records.append(RecordAgreement(record, first, second, final, found, unresolved))


def _disputed_figures(
    agreement: Agreement,
    record: StoredRecord,
    measured: Measurements,
    first: Figures,
    second: Figures,
    start: int,
    reasons: Sequence[str],
) -> Iterator[Difference]:
    """`measured` is the first reader's, and `start` is where both have approved.

    `reasons` are those given for finding the QT unmeasurable.
    """
    limits = agreement.limits
    lead = record.leads.index(measured.lead) if measured.lead in record.leads else None
    for name, limit_ms in (("QT", limits.qt_ms), ("PR", limits.pr_ms), ("QRS", limits.qrs_ms)):
        a, b = first[name], second[name]
        if (
            not limit_ms
            or a == b
            or (a is not None and b is not None and round(abs(a - b), 1) <= limit_ms)
        ):
            continue
        kind, edge = _BOUNDARY_OF[name]
        used = [
            w for one in measured.beats if one.is_used for w in one.beat if w and w.kind is kind
        ]
        selection = (
            Selection.of(used[len(used) // 2], edge, lead) if used else Selection(sample=start)
        )
        peaks = tuple(wave.overall.peak for wave in used) or (start,)
        if a is None or b is None:
            reader = agreement.second if a is None else agreement.first
            why = f" (unmeasurable: {reasons[0]})" if reasons and name == "QT" else ""
            yield Difference(selection, f"Only {reader.name} has a {name}{why}", peaks)
        else:
            yield Difference(selection, f"{name} differs by {abs(a - b):.0f} ms", peaks)


def _compare_waves(
    agreement: Agreement, layers: RecordLayers, markups: Sequence[Markup]
) -> Iterator[Difference]:
    """Add the matched waves to the statistics, and yield the differences."""
    record, keys = layers.record, (agreement.first, agreement.second)
    ours, theirs = (
        m.labels(record, layers.info(key).kinds) for m, key in zip(markups, keys, strict=True)
    )
    beats = [mark.peak for mark in ours.delineation.marks(Kind.QRS)]
    for kind in (kind for kind in Kind if kind in ours.kinds & theirs.kinds):
        matched = match_waves(kind, ours, theirs)
        yield from lone_waves(matched, (keys[0].name, keys[1].name))
        for edge in Edge:
            yield from far_marks(matched.pairs, edge, ours, agreement.limits.qt_ms)
            for first, second in matched.pairs:
                a, b, zero = (
                    first.overall.known(edge),
                    second.overall.known(edge),
                    r_peak_of(first, beats),
                )
                if a is not None and b is not None:
                    times_ms = ((at - zero) * 1000 / record.fs_hz for at in (a, b))
                    agreement.boundaries[kind, edge].add(record.name, *times_ms)
