"""How a record's layers combine: into what a reader sees, and into the version that trains."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.grouping import separate
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import difference, union
from ecgstudio.ecg.waves import UNMARKED, Edge, Kind, Mark, Source, Wave, in_time_order
from ecgstudio.study.label_rules import (
    labelled_kinds,
    leading_layer,
    starting_reference,
    training_sources,
)
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.layers import (
    ADJUDICATED,
    BLIND_MACHINE,
    MACHINE,
    LayerInfo,
    LayerKey,
    RecordLayers,
    Role,
)


class TrainingVersion(NamedTuple):
    labels: Labels
    labelled_by: str


class Seat(NamedTuple):
    """Who is reading, and how.

    A blind reader starts from the blind detection alone. An adjudicator writes the adjudicated
    version, starting from the layer that is named.
    """

    reader: str
    blind: bool = False
    adjudicating_from: LayerKey | None = None

    @classmethod
    def of(cls, key: LayerKey) -> "Seat":
        return cls("", adjudicating_from=key) if key == ADJUDICATED else cls(key.name)

    @property
    def detection(self) -> LayerKey:
        return BLIND_MACHINE if self.blind else MACHINE

    def is_shown(self, key: LayerKey) -> bool:
        return key == self.key or (key.role is Role.REFERENCE and not self.blind)

    @property
    def key(self) -> LayerKey:
        return ADJUDICATED if self.adjudicating_from else LayerKey(Role.READER, self.reader)


def starting_layer(layers: RecordLayers, seat: Seat) -> LayerInfo | None:
    """The marks, other than the detection, that lie under a reader's own."""
    if seat.adjudicating_from:
        vouching = [
            i
            for i in layers.infos()
            if i.vouched_samples and i.key.role in (Role.READER, Role.REFERENCE)
        ]
        return max(
            vouching,
            key=lambda i: (
                i.key == seat.adjudicating_from,
                i.key.role is Role.READER,
                i.changed_at,
            ),
            default=None,
        )
    return None if seat.blind else starting_reference(layers.infos())


def reader_view(layers: RecordLayers, seat: Seat, numbers: range) -> Sheet:
    """Return a reader's blocks, on the imported reference, on the detection.

    The detection fills in what a reference leaves unlabelled, so that approving the record does
    not declare those beats empty.
    """
    record = layers.record
    # A detected wave may be filed under the neighbouring block.
    around = layers.numbers(layers.span_of(numbers), margin=1)
    own = layers.sheets(seat.key, around)
    sheet = Sheet.joined(list(own.values()), len(record.leads))
    if own and seat.blind:
        sheet = _without_imported(sheet, detection(layers, seat, around))
    if len(own) < len(around):
        below = detection(layers, seat, around)
        findings = Findings.joined(
            [
                own[n].findings if n in own else below.findings.within(layers.blocks[n])
                for n in around
            ]
        )
        if reference := starting_layer(layers, seat):
            imported = layers.sheet(reference.key, around).completed_by(below)
            below = imported.over(below, imported.covered, reference.kinds)
        owned = union(layers.blocks[number] for number in own)
        inherited = (difference(spans, owned) for spans in below.unreadable)
        unreadable = tuple(
            union([*a, *b]) for a, b in zip(sheet.unreadable, inherited, strict=True)
        )
        sheet = replace(sheet.over(below, owned), unreadable=unreadable, findings=findings)
    return sheet.within(layers.span_of(numbers))


def leading_seat(infos: Sequence[LayerInfo]) -> Seat:
    """Return the seat of the reading that stands for a record, or of one who has not read it."""
    leading = leading_layer(infos)
    return Seat.of(leading.key) if leading else Seat("")


def detection(layers: RecordLayers, seat: Seat, numbers: range) -> Sheet:
    """Return the stored detection. Blocks by different models may disagree at their seam."""
    joined = layers.sheet(seat.detection, numbers)
    free_from = dict.fromkeys(Kind, 0)
    waves = []
    for wave in joined.waves:
        if wave.extent.start >= free_from[wave.kind]:
            waves.append(wave)
            free_from[wave.kind] = wave.extent.stop
    return replace(joined, waves=tuple(waves))


def layer_labels(layers: RecordLayers, info: LayerInfo) -> Labels:
    return layers.sheet(info.key, layers.all_numbers).labels(layers.record, info.kinds)


def training_version(layers: RecordLayers, seat: Seat | None = None) -> TrainingVersion | None:
    """Return the labels of a record, or None. Unreviewed machine output is never among them.

    With a `seat`, only what that reader is shown counts: their own work and the imported marks.
    """
    infos = [info for info in layers.infos() if seat is None or seat.is_shown(info.key)]
    sources = training_sources(infos)
    if not sources:
        return None
    sheet, names = layers.sheet(sources[0].key, layers.all_numbers), [sources[0].key.title]
    sheet = _vouched_only(sheet, layers)
    for info in sources[1:]:
        complete = sheet.covered == (layers.span_of(layers.all_numbers),)
        if not complete and info.kinds == sources[0].kinds:
            below = _vouched_only(layers.sheet(info.key, layers.all_numbers), layers)
            waves = sheet.over(below, sheet.covered).waves
            sheet = replace(Sheet.joined([sheet, below], len(sheet.vouched)), waves=waves)
            names.append(info.key.title)
    if seat:
        sheet = _without_unapproved_changes(sheet, layers, seat)
    if sources[0].key != ADJUDICATED:
        # A reader who finds a lead unreadable is heeded, whoever approved the record.
        readers = [info.key for info in infos if info.key.role is Role.READER]
        doubts = [layers.sheet(key, layers.all_numbers) for key in readers]
        sheet = replace(
            sheet, unreadable=Sheet.joined([sheet, *doubts], len(sheet.vouched)).unreadable
        )
    kinds = labelled_kinds(sheet.waves, sheet.findings.unsought, layers.record.fs_hz)
    labels = sheet.labels(layers.record, sources[0].kinds & kinds)
    return TrainingVersion(labels, ", ".join(names)) if any(labels.spans) else None


def _without_unapproved_changes(sheet: Sheet, layers: RecordLayers, seat: Seat) -> Sheet:
    """Where a reader is still at work, the imported marks are no longer what they are shown."""
    own = layers.sheets(seat.key, layers.all_numbers)
    unapproved = [
        span for n, block in own.items() for span in difference([layers.blocks[n]], block.covered)
    ]
    return replace(sheet, vouched=tuple(difference(spans, unapproved) for spans in sheet.vouched))


def _without_imported(own: Sheet, detected: Sheet) -> Sheet:
    """Put the detection's boundaries in place of imported ones that are not yet approved."""
    waves = []
    for kind in Kind:
        candidates, kept = detected.of_kind(kind), []
        for wave in own.of_kind(kind):
            sources = {mark.origin(edge).source for mark in wave.present for edge in Edge}
            twin = next((one for one in candidates if one.extent.overlaps(wave.extent)), None)
            if Source.FILE not in sources or any(s.holds(wave.overall.peak) for s in own.covered):
                kept.append(wave)
            elif sources & {Source.READER, Source.PROPAGATED}:
                found = twin.marks if twin else (None,) * len(wave.marks)
                kept.append(Wave(kind, tuple(map(_unimported, wave.marks, found))))
            elif twin and twin not in kept:
                kept.append(twin)
        waves += separate([wave for wave in kept if wave.present])
    return replace(own, waves=in_time_order(waves))


def _unimported(mark: Mark | None, found: Mark | None) -> Mark | None:
    if mark is None or mark.onset_origin.source is mark.offset_origin.source is Source.FILE:
        return mark and found
    if mark.onset_origin.source is Source.FILE:
        mark = mark._replace(onset=mark.offset - 1, onset_origin=UNMARKED)
        if found and found.onset < mark.offset:
            mark = mark._replace(onset=found.onset, onset_origin=found.onset_origin)
    elif mark.offset_origin.source is Source.FILE:
        mark = mark._replace(offset=mark.onset + 1, offset_origin=UNMARKED)
        if found and found.offset > mark.onset:
            mark = mark._replace(offset=found.offset, offset_origin=found.offset_origin)
    return mark._replace(peak=min(max(mark.peak, mark.onset), mark.offset))


def _vouched_only(sheet: Sheet, layers: RecordLayers) -> Sheet:
    if sheet.covered == (layers.span_of(layers.all_numbers),):
        return sheet
    return replace(sheet, waves=sheet.labels(layers.record).delineation.waves)
