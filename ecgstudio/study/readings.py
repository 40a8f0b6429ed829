"""A record with the marks to measure or print, and whose marks they are."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.measurements import Measurements, measure_waves
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.waves import Edge, Source, Wave
from ecgstudio.formats.interface import EcgFile
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.analysis import analyse_record
from ecgstudio.study.models import ModelShelf
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.layers import RecordLayers, Role, Status
from ecgstudio.study.versions import best_view

UNREVIEWED = "not reviewed"


class Reading(NamedTuple):
    recording: Recording
    sheet: Sheet
    reader: str = ""
    status: str = UNREVIEWED

    @property
    def model_ids(self) -> list[str]:
        return model_ids(self.sheet.waves)

    def measure(self) -> Measurements:
        return measure_waves(self.recording, self.sheet.waves, self.sheet.unreadable)


def model_ids(waves: Sequence[Wave]) -> list[str]:
    """Return the models that placed any of these waves' boundaries."""
    origins = {mark.origin(edge) for wave in waves for mark in wave.present for edge in Edge}
    return sorted(origin.name for origin in origins if origin.source is Source.MODEL)


def file_reading(
    file: EcgFile, model: Model, annotated: bool, progress: Progress = SILENT
) -> Reading:
    """Return the file's own annotations if they are asked for and there, or else the detection."""
    if annotated and file.reference:
        sheet = Sheet.from_labels(file.reference.labels)
        return Reading(file.recording, sheet, f"Imported: {file.reference.name}", "imported")
    found = detect_waves(model, file.recording, progress)
    return Reading(file.recording, Sheet.of(found.waves, len(found.leads), found.notes))


def stored_reading(
    layers: RecordLayers, models: ModelShelf, progress: Progress = SILENT
) -> Reading:
    if not any(info.status is Status.APPROVED for info in layers.infos()):
        analyse_record(layers, models.in_use(), progress)
    sheet, info = best_view(layers, layers.all_numbers)
    if info is None:
        return Reading(layers.record, sheet)
    status = "imported" if info.key.role is Role.REFERENCE else info.status.value
    return Reading(layers.record, sheet, info.key.title, status)
