"""Write CSV that a spreadsheet shows as it was meant."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ecgstudio.formats.writers.output import text_output

LINE_END = csv.excel.lineterminator
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    runs = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if runs and not _is_number(cell) else cell


class CsvWriter:
    def __init__(self, file: TextIO) -> None:
        self._file, self._writer = file, csv.writer(file)

    def writerow(self, cells: Iterable[object]) -> None:
        self._writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in cells])

    def write_lines(self, lines: str) -> None:
        """Add rows whose text went through `csv_cells`."""
        self._file.write(lines)


def csv_cells(cells: Iterable[object]) -> str:
    """Return cells as they stand in a row, quoted where need be."""
    CsvWriter(text := io.StringIO()).writerow(cells)
    return text.getvalue().removesuffix(LINE_END)


@contextmanager
def csv_writer(path: Path) -> Iterator[CsvWriter]:
    """Write UTF-8 rows to `path`, whole or not at all. None is an empty cell."""
    with text_output(path) as file:
        yield CsvWriter(file)


def _is_number(cell: str) -> bool:
    return cell[1:].replace(".", "", 1).isdecimal() and cell[0] in "+-"
