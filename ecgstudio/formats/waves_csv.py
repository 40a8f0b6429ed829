"""The table of waves: a row for each wave in each lead, and one for its global boundaries."""

from collections.abc import Iterator
from typing import Any

from ecgstudio.ecg.waves import Delineation, Edge

WAVE_COLUMNS = (
    *("record", "lead", "wave"),
    *("onset_sample", "peak_sample", "offset_sample"),
    *("onset_s", "peak_s", "offset_s"),
    "confidence",
)


def wave_rows(record_name: str, delineation: Delineation) -> Iterator[list[Any]]:
    """Yield rows under `WAVE_COLUMNS`, with None for a boundary that nobody marked."""
    for lead, kind, mark in delineation.rows():
        points = (mark.known(Edge.ONSET), mark.peak, mark.known(Edge.OFFSET))
        samples = [None if at is None else int(at) for at in points]
        times_s = [None if at is None else round(at / delineation.fs_hz, 6) for at in samples]
        yield [record_name, lead, kind.value, *samples, *times_s, round(float(mark.confidence), 3)]
