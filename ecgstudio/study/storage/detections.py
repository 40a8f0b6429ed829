"""Detected blocks, with the model and the summary figures of each."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.layers import MACHINE, LayerKey, RecordLayers


class BeatTimes(NamedTuple):
    """A block's first and last QRS and its longest RR, in samples. None where it has too few."""

    first: int | None = None
    last: int | None = None
    longest_rr: int | None = None


class DetectedBlock(NamedTuple):
    number: int
    model_id: str
    doubt: float | None
    hr_bpm: float | None
    uncertain_waves: int
    content: bytes
    beats: BeatTimes


class BlockSummary(NamedTuple):
    number: int
    hr_bpm: float | None
    doubt: float | None
    approved_samples: int


def block_models(layers: RecordLayers, key: LayerKey, numbers: range) -> dict[int, str]:
    """Return the model that analysed each of these blocks, where one has."""
    sql = "SELECT number, model_id FROM blocks WHERE layer_id = ? AND number >= ? AND number < ?"
    return dict(layers.database.query(sql, [layers.find_id(key), numbers.start, numbers.stop]))


def store_detection(layers: RecordLayers, key: LayerKey, blocks: Sequence[DetectedBlock]) -> None:
    database, model_id = layers.database, blocks[0].model_id
    with database.transaction(is_derived=True):
        layer_id = layers.ensure_id(key)
        for block in blocks:
            sql = "INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?, 0, ?, ?, ?, ?)"
            database.execute(sql, [layer_id, *block[:-1], *block.beats])
        if key == MACHINE:
            layers.note_change()
            sql = "SELECT total(model_id = ?), avg(doubt) FROM blocks WHERE layer_id = ?"
            [(current, mean_doubt)] = database.query(sql, [model_id, layer_id])
            database.execute(
                "UPDATE records SET analysed_by = ?, doubt = ? WHERE id = ?",
                [model_id if current == len(layers.blocks) else None, mean_doubt, layers.record.id],
            )


def stale_records(database: Database, model_id: str, reader: LayerKey) -> list[int]:
    """List the records that the reader has not finished and that the model has not analysed."""
    return database.column(
        "SELECT id FROM records WHERE analysed_by IS NOT ? AND NOT EXISTS (SELECT 1 FROM layers"
        " WHERE record_id = records.id AND role = ? AND name = ?"
        " AND status IN ('approved', 'rejected')) ORDER BY id",
        [model_id, *reader],
    )


def block_summaries(layers: RecordLayers, key: LayerKey, reader: LayerKey) -> list[BlockSummary]:
    rows = layers.database.query(
        "SELECT found.number, found.hr_bpm, found.doubt, coalesce(own.vouched_samples, 0)"
        " FROM blocks found LEFT JOIN blocks own ON own.layer_id = ? AND own.number = found.number"
        " WHERE found.layer_id = ? ORDER BY found.number",
        [layers.find_id(reader), layers.find_id(key)],
    )
    return list(map(BlockSummary._make, rows))


def next_uncertain_block(
    layers: RecordLayers, key: LayerKey, reader: LayerKey, after: int
) -> int | None:
    """Return the first later block that has uncertain waves and is not yet approved."""
    number: int | None = layers.database.value(
        "SELECT min(number) FROM blocks WHERE layer_id = ? AND number > ? AND uncertain_waves AND"
        " number NOT IN (SELECT number FROM blocks WHERE layer_id = ? AND vouched_samples >= ?)",
        [layers.find_id(key), after, layers.find_id(reader), layers.blocks[0].length],
    )
    return number


def block_beats(layers: RecordLayers, key: LayerKey) -> dict[int, tuple[BeatTimes, int]]:
    """Return each analysed block's beat times, and how many of its waves are uncertain."""
    rows = layers.database.query(
        "SELECT number, first_beat, last_beat, longest_rr, uncertain_waves FROM blocks"
        " WHERE layer_id = ?",
        [layers.find_id(key)],
    )
    return {number: (BeatTimes(*times), uncertain) for number, *times, uncertain in rows}
