"""Keep a record's stored detection up to date with a model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import Doubt, Findings, Remark
from ecgstudio.ecg.waves import Delineation, Kind, is_uncertain
from ecgstudio.methods import get_method
from ecgstudio.methods.detection import analysis_window, detect_blocks
from ecgstudio.study.sheet import Sheet
from ecgstudio.study.storage.database import Database, StudyError
from ecgstudio.study.storage.layers import MACHINE, LayerKey, RecordLayers
from ecgstudio.study.storage.packing import pack
from ecgstudio.study.versions import Seat

BLOCKS_PER_STEP = 24


class BlockSummary(NamedTuple):
    number: int
    hr_bpm: float | None
    doubt: float | None
    vouched_samples: int


def block_models(layers: RecordLayers, key: LayerKey, numbers: range) -> dict[int, str]:
    """Return the model that analysed each of these blocks, where one has."""
    return dict(
        layers.database.query(
            "SELECT number, model_id FROM blocks WHERE layer_id = ? AND number >= ? AND number < ?",
            [layers.find_id(key), numbers.start, numbers.stop],
        )
    )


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
        sheet = pack(Sheet.from_detection(found))
        uncertain = sum(map(is_uncertain, found.waves))
        rows.append(
            [number, model.id, found.findings.doubt, _heart_rate_bpm(found), uncertain, sheet]
        )
        progress.update(len(rows) / len(run))
    database = layers.database
    with database.transaction(is_derived=True):
        layer_id = layers.ensure_id(key)
        for row in rows:
            database.execute(
                "INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?, 0, ?)", [layer_id, *row]
            )
        if key != MACHINE:
            return
        [(current, mean_doubt)] = database.query(
            "SELECT total(model_id = ?), avg(doubt) FROM blocks WHERE layer_id = ?",
            [model.id, layer_id],
        )
        database.execute(
            "UPDATE records SET analysed_by = ?, doubt = ? WHERE id = ?",
            [model.id if current == len(layers.blocks) else None, mean_doubt, layers.record.id],
        )


def analyse_record(
    layers: RecordLayers, model: Model, progress: Progress = SILENT, key: LayerKey = MACHINE
) -> None:
    total, numbers = len(layers.blocks), layers.all_numbers
    while run := next_stale_run(layers, model, numbers, BLOCKS_PER_STEP, key):
        analyse_run(layers, model, run, progress.part(run.start / total, run.stop / total), key)
        numbers = range(run.stop, total)


def stale_records(database: Database, model: Model, reader: LayerKey) -> list[int]:
    """List the records that the reader has not finished and that the model has not been over."""
    return database.column(
        "SELECT id FROM records WHERE analysed_by IS NOT ? AND NOT EXISTS (SELECT 1 FROM layers"
        " WHERE record_id = records.id AND role = ? AND name = ?"
        " AND status IN ('approved', 'rejected')) ORDER BY id",
        [model.id, *reader],
    )


def block_summaries(layers: RecordLayers, seat: Seat) -> list[BlockSummary]:
    rows = layers.database.query(
        "SELECT found.number, found.hr_bpm, found.doubt, coalesce(own.vouched_samples, 0)"
        " FROM blocks found LEFT JOIN blocks own ON own.layer_id = ? AND own.number = found.number"
        " WHERE found.layer_id = ? ORDER BY found.number",
        [layers.find_id(seat.key), layers.find_id(seat.detection)],
    )
    return list(map(BlockSummary._make, rows))


def vouched_blocks(layers: RecordLayers, key: LayerKey) -> list[int]:
    sql = "SELECT number FROM blocks WHERE layer_id = ? AND vouched_samples"
    return layers.database.column(sql, [layers.find_id(key)])


def next_uncertain_block(layers: RecordLayers, seat: Seat, after: int) -> int | None:
    """Return the first later block that has uncertain waves and is not yet approved."""
    number: int | None = layers.database.value(
        "SELECT min(number) FROM blocks WHERE layer_id = ? AND number > ? AND uncertain_waves"
        " AND number NOT IN (SELECT number FROM blocks WHERE layer_id = ? AND "
        "vouched_samples >= ?)",
        [layers.find_id(seat.detection), after, layers.find_id(seat.key), layers.blocks[0].length],
    )
    return number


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


def _heart_rate_bpm(found: Delineation) -> float | None:
    peaks = [mark.peak for mark in found.marks(Kind.QRS)]
    if len(peaks) < 2:
        return None
    return 60 * found.fs_hz * (len(peaks) - 1) / (peaks[-1] - peaks[0])
