"""A record with the marks to measure or print, and whose marks they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.measurements import Measurements, measure_waves, readable_waves
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Edge, Source, Wave
from ecgstudio.formats.interface import EcgFile
from ecgstudio.methods.detection import analysis_blocks, detect_blocks
from ecgstudio.study.analysis import analyse_record
from ecgstudio.study.models import ModelShelf
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.layers import RecordLayers, Role, Status
from ecgstudio.study.versions import Seat, leading_seat, reader_view, starting_layer

UNREVIEWED = "not reviewed"
# Marks are kept lead by lead for as long as a report prints, and a little longer.
DETAILED_BLOCKS = 64


class Reading(NamedTuple):
    recording: Recording
    sheet: Sheet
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
            for one in model_ids(self.sheet.waves)
        ]

    def measure(self) -> Measurements:
        sheet = self.sheet
        return measure_waves(
            self.recording,
            sheet.waves,
            sheet.unreadable,
            self.unlabelled,
            findings=sheet.findings,
            approved=sheet.covered,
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
        sheet = Sheet.from_labels(file.reference.labels)
        unlabelled = difference([Span(0, recording.n_samples)], sheet.covered)
        return Reading(recording, sheet, f"Imported: {file.reference.name}", "imported", unlabelled)
    numbers, sheets = range(len(analysis_blocks(recording.n_samples, recording.fs_hz))), []
    for number, found in zip(
        progress.each(numbers), detect_blocks(model, recording, numbers), strict=True
    ):
        sheet = Sheet.from_detection(found)
        sheets.append(sheet if number < DETAILED_BLOCKS else _condensed(sheet))
    return Reading(
        recording, Sheet.joined(sheets, len(recording.leads)), model_titles={model.id: model.method}
    )


def stored_reading(
    layers: RecordLayers,
    models: ModelShelf,
    progress: Progress = SILENT,
    in_full: bool = False,
    seat: Seat | None = None,
) -> Reading:
    """Return a record as a reader is shown it; by default, the one whose reading stands for it."""
    seat = seat or leading_seat(layers.infos())
    if layers.info(seat.key).status is not Status.APPROVED:
        model = models.load(models.key_for(layers.record.id, seat.blind))
        analyse_record(layers, model, progress, seat.detection)
    sheets = []
    for first in layers.all_numbers[::DETAILED_BLOCKS]:
        sheet = reader_view(layers, seat, layers.all_numbers[first : first + DETAILED_BLOCKS])
        # A wave on a seam belongs to the part in which it starts.
        own = tuple(wave for wave in sheet.waves if wave.extent.start >= layers.blocks[first].start)
        sheet = replace(sheet, waves=own)
        sheets.append(sheet if in_full or first == 0 else _condensed(sheet))
    return seat_reading(layers, seat, Sheet.joined(sheets, len(layers.record.leads)), models)


def seat_reading(layers: RecordLayers, seat: Seat, sheet: Sheet, models: ModelShelf) -> Reading:
    """Say whose marks these are, of those that a reader is shown."""
    own, start = layers.info(seat.key), starting_layer(layers, seat)
    reading = Reading(layers.record, sheet, model_titles=models.titles())
    if own.is_begun:
        return reading._replace(reader=seat.key.title, status=own.status.value)
    if start is None:
        return reading
    if start.key.role is not Role.REFERENCE:
        return reading._replace(reader=start.key.title, status=start.status.value)
    # The detection's doubt says nothing about the imported marks that lie over it.
    sheet = replace(sheet, findings=replace(sheet.findings, doubts=()))
    return reading._replace(sheet=sheet, reader=start.key.title, status="imported")


def _condensed(sheet: Sheet) -> Sheet:
    """Keep only the global marks, which is all that measuring needs, at a fifth of the memory."""
    waves = readable_waves(sheet.waves, sheet.unreadable)
    return replace(
        sheet,
        waves=tuple(Wave(w.kind, tuple(mark and w.overall for mark in w.marks)) for w in waves),
    )
