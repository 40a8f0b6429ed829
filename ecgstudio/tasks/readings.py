"""A record with the marks to measure or print, and whose marks they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.measurements import Measurements, measure_waves, readable_waves
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Edge, Source, Wave
from ecgstudio.formats.interface import EcgFile
from ecgstudio.methods.detection import analysis_blocks, detect_blocks
from ecgstudio.study.annotations.reviewer import Reviewer, leading_reviewer
from ecgstudio.study.annotations.shown import reader_view, starting_layer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.detection.models import ModelStore
from ecgstudio.study.storage.layers import RecordLayers, Role, Status

UNREVIEWED = "not reviewed"
# Marks are kept lead by lead for as long as a report prints, and a little longer.
DETAILED_BLOCKS = 64


class Reading(NamedTuple):
    recording: Recording
    markup: Markup
    reader: str = ""
    status: str = UNREVIEWED
    unlabelled: tuple[Span, ...] = ()
    model_titles: Mapping[str, str] = MappingProxyType({})

    @property
    def models(self) -> list[str]:
        """Name the models whose marks these are."""
        titles = self.model_titles
        return [
            f"{titles[one]} ({one})" if one in titles else one
            for one in model_ids(self.markup.waves)
        ]

    def measure(self) -> Measurements:
        markup = self.markup
        return measure_waves(
            self.recording,
            markup.waves,
            markup.unreadable,
            self.unlabelled,
            findings=markup.findings,
            approved=markup.covered,
        )


def model_ids(waves: Sequence[Wave]) -> list[str]:
    """Return the models that placed any of these waves' boundaries."""
    origins = {mark.origin(edge) for wave in waves for mark in wave.present for edge in Edge}
    return sorted(origin.name for origin in origins if origin.source is Source.MODEL)


def file_reading(
    file: EcgFile, model: Model, annotated: bool, progress: Progress = SILENT
) -> Reading:
    """Return the file's own annotations if they are asked for and there, or else the detection."""
    recording = file.recording
    if annotated and file.reference:
        markup = Markup.from_labels(file.reference.labels)
        unlabelled = difference([Span(0, recording.n_samples)], markup.covered)
        return Reading(
            recording, markup, f"Imported: {file.reference.name}", "imported", unlabelled
        )
    numbers, markups = range(len(analysis_blocks(recording.n_samples, recording.fs_hz))), []
    for number, found in zip(
        progress.each(numbers), detect_blocks(model, recording, numbers), strict=True
    ):
        markup = Markup.from_detection(found)
        markups.append(markup if number < DETAILED_BLOCKS else _condensed(markup))
    return Reading(
        recording,
        Markup.joined(markups, len(recording.leads)),
        model_titles={model.id: model.method},
    )


def stored_reading(
    layers: RecordLayers,
    models: ModelStore,
    progress: Progress = SILENT,
    in_full: bool = False,
    reviewer: Reviewer | None = None,
) -> Reading:
    """Return a record as a reader is shown it; by default, the one whose reading stands for it."""
    reviewer = reviewer or leading_reviewer(layers.infos())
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
        markups.append(markup if in_full or first == 0 else _condensed(markup))
    return attributed_reading(
        layers, reviewer, Markup.joined(markups, len(layers.record.leads)), models
    )


def attributed_reading(
    layers: RecordLayers, reviewer: Reviewer, markup: Markup, models: ModelStore
) -> Reading:
    """Say whose marks these are, of those that a reader is shown."""
    own, start = layers.info(reviewer.key), starting_layer(layers, reviewer)
    reading = Reading(layers.record, markup, model_titles=models.titles())
    if own.is_begun:
        return reading._replace(reader=reviewer.key.title, status=own.status.value)
    if start is None:
        return reading
    if start.key.role is not Role.REFERENCE:
        return reading._replace(reader=start.key.title, status=start.status.value)
    # The detection's doubt says nothing about the imported marks that lie over it.
    markup = replace(markup, findings=replace(markup.findings, doubts=()))
    return reading._replace(markup=markup, reader=start.key.title, status="imported")


def _condensed(markup: Markup) -> Markup:
    """Keep only the global marks, which is all that measuring needs, at a fifth of the memory."""
    waves = readable_waves(markup.waves, markup.unreadable)
    return replace(
        markup,
        waves=tuple(Wave(w.kind, tuple(mark and w.overall for mark in w.marks)) for w in waves),
    )
