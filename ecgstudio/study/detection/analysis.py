"""Keep a record's stored detection up to date with a model."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import Doubt, Findings, Remark
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.waves import Delineation, Kind, is_uncertain
from ecgstudio.methods import get_method
from ecgstudio.methods.detection import analysis_window, detect_blocks
from ecgstudio.study.storage.database import StudyError
from ecgstudio.study.storage.detections import (
    BeatTimes,
    DetectedBlock,
    block_models,
    store_detection,
)
from ecgstudio.study.storage.layers import MACHINE, LayerKey, RecordLayers
from ecgstudio.study.storage.packing import pack

BLOCKS_PER_STEP = 24


def next_stale_run(
    layers: RecordLayers, model: Model, numbers: range, longest: int, key: LayerKey = MACHINE
) -> range:
    """Return the first neighbouring blocks that the model has not seen and that are imported."""
    record, done = layers.record, block_models(layers, key, numbers)
    stored_samples = record.stored_samples

    def is_due(number: int) -> bool:
        # Handing over at a seam looks into the next block.
        following = layers.blocks[min(number + 1, len(layers.blocks) - 1)]
        needed = analysis_window(following, record.n_samples, record.fs_hz).stop
        return number in numbers and needed <= stored_samples and done.get(number) != model.id

    first = next((n for n in numbers if done.get(n) != model.id), numbers.stop)
    return range(
        first,
        next(n for n in range(first, first + longest + 1) if n == first + longest or not is_due(n)),
    )


def analyse_run(
    layers: RecordLayers,
    model: Model,
    run: range,
    progress: Progress = SILENT,
    key: LayerKey = MACHINE,
) -> None:
    """Detect and store these blocks. Readers' layers are never touched."""
    rows, unsought = [], frozenset(Kind) - get_method(model.method).kinds
    for number, found in zip(run, _detected(layers, model, run), strict=True):
        found = replace(found, findings=replace(found.findings, unsought=unsought))
        content = pack(Markup.from_detection(found))
        uncertain = sum(map(is_uncertain, found.waves))
        beats = _beat_times(found)
        rate_bpm, doubt = _heart_rate_bpm(found), found.findings.doubt
        rows.append(DetectedBlock(number, model.id, doubt, rate_bpm, uncertain, content, beats))
        progress.update(len(rows) / len(run))
    store_detection(layers, key, rows)


def analyse_record(
    layers: RecordLayers, model: Model, progress: Progress = SILENT, key: LayerKey = MACHINE
) -> None:
    total, numbers = len(layers.blocks), layers.all_numbers
    while run := next_stale_run(layers, model, numbers, BLOCKS_PER_STEP, key):
        analyse_run(layers, model, run, progress.part(run.start / total, run.stop / total), key)
        numbers = range(run.stop, total)


def _detected(layers: RecordLayers, model: Model, run: range) -> Iterator[Delineation]:
    """A record that the method refuses gets no waves and the reason, and can be marked by hand."""
    record, done = layers.record, 0
    try:
        for found in detect_blocks(model, record, run):
            yield found
            done += 1
    except StudyError:
        raise
    except EcgStudioError as error:
        for number in run[done:]:
            block = layers.blocks[number]
            findings = Findings((Remark(str(error), block),), doubts=(Doubt(block, 1.0),))
            yield Delineation(record.leads, record.fs_hz, (), findings)


def _beat_times(found: Delineation) -> BeatTimes:
    onsets = [wave.extent.start for wave in found.of_kind(Kind.QRS)]
    longest = max((b - a for a, b in pairwise(onsets)), default=None)
    return BeatTimes(onsets[0], onsets[-1], longest) if onsets else BeatTimes()


def _heart_rate_bpm(found: Delineation) -> float | None:
    peaks = [mark.peak for mark in found.marks(Kind.QRS)]
    if len(peaks) < 2:
        return None
    return 60 * found.fs_hz * (len(peaks) - 1) / (peaks[-1] - peaks[0])
