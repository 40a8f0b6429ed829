"""The table of waves: a row for each wave in each lead, and one for its global boundaries."""

from collections.abc import Iterator
from functools import cache

from ecgstudio.ecg.waves import Delineation, Source
from ecgstudio.formats.writers.csv_text import LINE_END, csv_cells

WAVE_COLUMNS = (
    *("record", "lead", "wave"),
    *("onset_sample", "peak_sample", "offset_sample"),
    *("onset_s", "peak_s", "offset_s"),
    "confidence",
)


def wave_lines(record_name: str, delineation: Delineation) -> Iterator[str]:
    """Yield rows under `WAVE_COLUMNS`, as text. An unmarked boundary is empty.

    A batch has millions of rows, so each name and time is formatted only once.
    """

    @cache
    def names(lead: str, kind: str) -> str:
        return csv_cells([record_name, lead, kind])

    @cache
    def seconds(sample: int | str) -> str:
        return sample if isinstance(sample, str) else str(round(int(sample) / fs_hz, 6))

    fs_hz, unmarked = float(delineation.fs_hz), Source.UNMARKED
    for lead, kind, (start, peak, end, confidence, first, last) in delineation.rows():
        onset: int | str = "" if first.source is unmarked else start
        offset: int | str = "" if last.source is unmarked else end
        yield (
            f"{names(lead, kind)},{onset},{peak},{offset},{seconds(onset)},{seconds(peak)},"
            f"{seconds(offset)},{round(float(confidence), 3)}{LINE_END}"
        )
