"""How a record's layers combine: into what a reader sees, and into the version that trains."""

from dataclasses import replace
from typing import NamedTuple

from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.spans import difference, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.layers import (
    ADJUDICATED,
    MACHINE,
    LayerInfo,
    LayerKey,
    RecordLayers,
    Role,
    Status,
)

_SET_ASIDE = (Status.FLAGGED, Status.REJECTED)


class TrainingVersion(NamedTuple):
    labels: Labels
    labelled_by: str


class Seat(NamedTuple):
    """Who is reading, and how.

    A blind reader starts from the detection alone. An adjudicator writes the adjudicated version,
    starting from the layer that is named.
    """

    reader: str
    blind: bool = False
    adjudicating_from: LayerKey | None = None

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


def starting_reference(infos: list[LayerInfo]) -> LayerInfo | None:
    """The imported layer that readers start from. Beat labels without boundaries do not serve."""
    usable = (i for i in infos if i.key.role is Role.REFERENCE and i.kinds != {Kind.QRS})
    return next(usable, None)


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
    if len(own) < len(around):
        below = detection(layers, around)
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


def best_view(layers: RecordLayers, numbers: range) -> tuple[Sheet, LayerInfo | None]:
    """Return the record as its most authoritative reader left it, and that reader's layer."""
    infos = layers.infos()
    people = [info for info in infos if info.key.role in (Role.READER, Role.ADJUDICATED)]
    working = [info for info in people if info.status is not Status.NEW]
    leading = max(
        working,
        key=lambda i: (
            i.key == ADJUDICATED and i.status is not Status.IN_PROGRESS,
            holds_back(i, people),
            i.status is Status.APPROVED,
            i.changed_at,
        ),
        default=None,
    )
    if leading is None:
        return reader_view(layers, Seat(""), numbers), starting_reference(infos)
    seat = Seat(leading.key.name)
    if leading.key == ADJUDICATED:
        seat = Seat("", adjudicating_from=ADJUDICATED)
    return reader_view(layers, seat, numbers), leading


def detection(layers: RecordLayers, numbers: range) -> Sheet:
    """Return the stored detection. Blocks by different models may disagree at their seam."""
    joined = layers.sheet(MACHINE, numbers)
    free_from = dict.fromkeys(Kind, 0)
    waves = []
    for wave in joined.waves:
        if wave.extent.start >= free_from[wave.kind]:
            waves.append(wave)
            free_from[wave.kind] = wave.extent.stop
    return replace(joined, waves=tuple(waves))


def layer_labels(layers: RecordLayers, info: LayerInfo) -> Labels:
    return layers.sheet(info.key, layers.all_numbers).labels(layers.record, info.kinds)


def holds_back(info: LayerInfo, infos: list[LayerInfo]) -> bool:
    """A rejection keeps a record out of training, and so does a flag until a colleague approves."""
    if info.status is Status.FLAGGED:
        return not any(
            i.status is Status.APPROVED and i.changed_at > info.changed_at for i in infos
        )
    return info.status is Status.REJECTED


def training_sources(infos: list[LayerInfo]) -> list[LayerInfo]:
    """Return the layers that vouch for a record, the most authoritative first.

    That is the adjudicated version, then the readers from the latest back, then the first
    reference. A record that a reader holds back has none until it is adjudicated.
    """
    readers = [info for info in infos if info.key.role is Role.READER]
    adjudicated = [info for info in infos if info.key == ADJUDICATED]
    if any(info.status in _SET_ASIDE for info in adjudicated):
        return []
    references = [info for info in infos if info.key.role is Role.REFERENCE]
    others = sorted(readers, key=lambda info: info.changed_at, reverse=True)
    others += [starting_reference(infos) or references[0]] if references else []
    if any(holds_back(info, readers) for info in readers):
        others = []
    return [info for info in adjudicated + others if info.vouched_samples]


def training_version(layers: RecordLayers) -> TrainingVersion | None:
    """Return the labels of a record, or None. Unreviewed machine output is never among them."""
    infos = layers.infos()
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
    if sources[0].key != ADJUDICATED:
        # A reader who finds a lead unreadable is heeded, whoever approved the record.
        readers = [info.key for info in infos if info.key.role is Role.READER]
        doubts = [layers.sheet(key, layers.all_numbers) for key in readers]
        sheet = replace(
            sheet, unreadable=Sheet.joined([sheet, *doubts], len(sheet.vouched)).unreadable
        )
    kinds, marked = sources[0].kinds, frozenset(wave.kind for wave in sheet.waves)
    if Kind.QRS in marked and Kind.T not in marked:
        # Every beat has a T. These come from a method that seeks none, so absence says nothing.
        kinds &= marked
    labels = sheet.labels(layers.record, kinds)
    return TrainingVersion(labels, ", ".join(names)) if any(labels.spans) else None


def _vouched_only(sheet: Sheet, layers: RecordLayers) -> Sheet:
    if sheet.covered == (layers.span_of(layers.all_numbers),):
        return sheet
    return replace(sheet, waves=sheet.labels(layers.record).delineation.waves)
