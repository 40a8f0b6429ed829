"""A record with the marks to measure or print, and whose marks they are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from ecgstudio.core.lead_table import lead_table
from ecgstudio.core.measuring import measure_markup
from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.findings import stretches_text
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.measurements import Measurements, readable_waves
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL, MeasuringProtocol
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Edge, Kind, Source, Wave
from ecgstudio.formats.interface import EcgFile
from ecgstudio.formats.writers.measurements_csv import Row, RowContext, lead_rows, measurement_row
from ecgstudio.methods.detection import analysis_blocks, detect_blocks
from ecgstudio.study.annotations.label_rules import leading_layer, training_sources
from ecgstudio.study.annotations.reviewer import Reviewer, leading_reviewer
from ecgstudio.study.annotations.shown import reader_view, starting_layer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.detection.models import ModelStore, title_of_model
from ecgstudio.study.storage.layers import ADJUDICATED, LayerInfo, RecordLayers, Role, Status
from ecgstudio.study.storage.settings import stored_protocol
from ecgstudio.study.storage.tags import tags_of

UNREVIEWED = "not reviewed"
# Marks are kept lead by lead for as long as a report prints, and a little longer.
DETAILED_BLOCKS = 64
_BLOCKS_FOR_LEAD_TABLE = 60
_OTHER_MODEL = "a model that this study does not hold"


class Reading(NamedTuple):
    """`scope` is the stretch to measure, where `markup` is not that of the whole recording."""

    recording: Recording
    markup: Markup
    reader: str = ""
    status: str = UNREVIEWED
    unlabelled: tuple[Span, ...] = ()
    model_titles: Mapping[str, str] = MappingProxyType({})
    protocol: MeasuringProtocol = DEFAULT_PROTOCOL
    tags: tuple[str, ...] = ()
    note: str = ""
    caveats: tuple[str, ...] = ()
    scope: Span | None = None

    @property
    def models(self) -> list[str]:
        """Name the models whose marks these are."""
        titles = (self.model_titles.get(one, _OTHER_MODEL) for one in model_ids(self.markup.waves))
        return list(dict.fromkeys(titles))

    def measure(self, scope: Span | None = None) -> Measurements:
        scope = scope or self.scope
        found = measure_markup(self.recording, self.markup, self.protocol, self.unlabelled, scope)
        return replace(found, notes=(*self.caveats, *found.notes))

    def rows(self, name: str, per_lead: bool = False) -> list[Row]:
        """Return the record's row of measurements, or a row for each of its leads."""
        about = RowContext(name, self.status, self.reader, self.protocol, self.tags)
        if not per_lead:
            return [measurement_row(about, self.measure())]
        blocks = analysis_blocks(self.recording.n_samples, self.recording.fs_hz)
        measured = self.measure(scope := Span(0, blocks[:_BLOCKS_FOR_LEAD_TABLE][-1].stop))
        if scope.stop < self.recording.n_samples:
            limit = f"These figures are of {stretches_text([scope], self.recording.fs_hz)} only."
            measured = replace(measured, notes=(limit, *measured.notes))
        return list(lead_rows(about, measured, lead_table(self.recording, measured)))


def model_ids(waves: Sequence[Wave]) -> list[str]:
    """Return the models that placed any of these waves' boundaries."""
    origins = {mark.origin(edge) for wave in waves for mark in wave.present for edge in Edge}
    return sorted(origin.name for origin in origins if origin.source is Source.MODEL)


def file_reading(
    file: EcgFile,
    model: Model,
    annotated: bool,
    protocol: MeasuringProtocol,
    progress: Progress = SILENT,
) -> Reading:
    """Return the file's own annotations if they are asked for and there, or else the detection."""
    recording = file.recording
    if annotated and file.reference:
        markup = Markup.from_labels(file.reference.labels)
        unlabelled = difference([Span(0, recording.n_samples)], markup.covered)
        reader = f"Imported: {file.reference.name}"
        return Reading(
            recording, markup, reader, "imported", unlabelled, protocol=protocol, tags=file.tags
        )
    numbers, markups = range(len(analysis_blocks(recording.n_samples, recording.fs_hz))), []
    for number, found in zip(
        progress.each(numbers), detect_blocks(model, recording, numbers), strict=True
    ):
        markup = Markup.from_detection(found)
        markups.append(
            markup if number < DETAILED_BLOCKS else _condensed(markup, recording, protocol)
        )
    return Reading(
        recording,
        Markup.joined(markups, len(recording.leads)),
        model_titles={model.id: title_of_model(model)},
        protocol=protocol,
        tags=file.tags,
    )


def stored_reading(
    layers: RecordLayers,
    models: ModelStore,
    progress: Progress = SILENT,
    in_full: bool = False,
    reviewer: Reviewer | None = None,
    protocol: MeasuringProtocol | None = None,
) -> Reading:
    """Return a record as a reader is shown it; by default, the one whose reading stands for it."""
    caveats = () if reviewer else tuple(_open_questions(layers.infos()))
    reviewer = reviewer or leading_reviewer(layers.infos())
    protocol = protocol or stored_protocol(layers.database)
    if layers.info(reviewer.key).status is not Status.APPROVED:
        model = models.load(models.key_for(layers.record.id, reviewer.blind))
        analyse_record(layers, model, progress, reviewer.detection)
    markups = []
    for first in layers.all_numbers[::DETAILED_BLOCKS]:
        markup = reader_view(layers, reviewer, layers.all_numbers[first : first + DETAILED_BLOCKS])
        # A wave on a seam belongs to the part in which it starts.
        own = tuple(
            wave for wave in markup.waves if wave.extent.start >= layers.blocks[first].start
        )
        markup = replace(markup, waves=own)
        markups.append(
            markup if in_full or first == 0 else _condensed(markup, layers.record, protocol)
        )
    markup = Markup.joined(markups, len(layers.record.leads))
    reading = attributed_reading(layers, reviewer, markup, models, protocol)
    return reading._replace(caveats=(*caveats, *reading.caveats))


def _open_questions(infos: Sequence[LayerInfo]) -> Iterator[str]:
    """Say why the reading that stands for a record may not be the last word."""
    leading, readers = leading_layer(infos), [one for one in infos if one.key.role is Role.READER]
    if leading is None or leading.status is not Status.APPROVED:
        return
    if leading.key == ADJUDICATED:
        if any(one.changed_at > leading.approved_at for one in readers):
            yield "A reader has worked on the record since it was adjudicated."
        if not training_sources(infos):
            yield "A reader has flagged or rejected the record since it was adjudicated."
    elif sum(one.status is Status.APPROVED for one in readers) > 1:
        yield "This is the latest of several approved readings. They are not adjudicated."


def attributed_reading(
    layers: RecordLayers,
    reviewer: Reviewer,
    markup: Markup,
    models: ModelStore,
    protocol: MeasuringProtocol,
) -> Reading:
    """Say whose marks these are, of those that a reader is shown."""
    own, start = layers.info(reviewer.key), starting_layer(layers, reviewer)
    tags = tuple(tags_of(layers.database, [layers.record.id], not reviewer.blind))
    reading = Reading(
        layers.record,
        markup,
        model_titles=models.titles(),
        protocol=protocol,
        tags=tags,
        note=own.note,
    )
    if own.is_begun:
        return reading._replace(reader=reviewer.key.title, status=own.status.value)
    if start is None:
        return reading
    if start.key.role is not Role.REFERENCE:
        return reading._replace(reader=start.key.title, status=start.status.value)
    complexes = markup.of_kind(Kind.QRS)
    n_imported = sum(wave.overall.onset_origin.source is not Source.MODEL for wave in complexes)
    if 2 * n_imported < len(complexes):
        caveat = f"Most of these marks are detected. {start.key.title} has only some beats."
        return reading._replace(reader=start.key.title, status="imported", caveats=(caveat,))
    # The detection's doubt says nothing about the imported marks that lie over it.
    markup = replace(markup, findings=replace(markup.findings, doubts=()))
    return reading._replace(markup=markup, reader=start.key.title, status="imported")


def _condensed(markup: Markup, recording: Recording, protocol: MeasuringProtocol) -> Markup:
    """Keep the global marks and the protocol's leads', which takes a fifth of the memory."""
    wanted = {lead.casefold() for lead in protocol.leads}
    is_kept = [lead.casefold() in wanted for lead in recording.leads]

    def condensed(wave: Wave) -> Wave:
        marks = zip(wave.marks, is_kept, strict=True)
        return Wave(
            wave.kind, tuple(mark if kept else mark and wave.overall for mark, kept in marks)
        )

    return replace(
        markup, waves=tuple(map(condensed, readable_waves(markup.waves, markup.unreadable)))
    )
