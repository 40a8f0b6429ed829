"""Tables in text files and workbooks: recognise them, list their recordings and read one."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import check_size
from ecgstudio.formats.readers.common.matrix import Matrix, MatrixReader
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.samples_matrix import matrix_record
from ecgstudio.formats.readers.common.side_files import Description, json_description
from ecgstudio.formats.readers.common.text import decode, encoding_of
from ecgstudio.formats.readers.table import headings as above
from ecgstudio.formats.readers.table import long_form, one_cell, recorders, workbook
from ecgstudio.formats.readers.table.cells import is_blank, sniff
from ecgstudio.formats.readers.table.columns import table_matrix
from ecgstudio.formats.readers.table.grid import Grid, read_grid

_SUFFIXES = (".csv", ".tsv")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FEWEST_NUMBERS = 250
_HEAD_BYTES = 2**16
_HEADINGS_OF_RESULTS = ("record", "file", "filename", "ecg_id", "patient_id", "subject_id")

_Lines = Callable[[], Iterator[str]]


def recognises(head: bytes, path: Path) -> bool:
    if workbook.is_workbook(head, path):
        return True
    if not is_plain_text(head):
        return False
    text = decode(head).rstrip("\0")
    mostly_digits = sum(map(str.isdecimal, text)) > len("".join(text.split())) / 3
    return mostly_digits or path.suffix.lower() in _SUFFIXES or looks_like_ecg(head)


def is_plain_text(head: bytes) -> bool:
    text = decode(head).rstrip("\0")
    return not (_CONTROL.search(text) or text.lstrip().startswith(("<", "{", "%PDF")))


def looks_like_ecg(head: bytes) -> bool:
    """Tell a signal from the lists, notes and tables of results that lie beside signals."""
    start = decode(head)
    if recorders.is_recorder_text(start) or one_cell.has_samples_in_cell(start):
        return True
    rows, numbers = _first_rows(head)
    if any(map(_is_header_of_signal, rows[:50])):
        return True
    if rows and len(rows[0]) > 2 and rows[0][0].lower() in _HEADINGS_OF_RESULTS:
        return False
    if long_form.looks_like_ecg(start):
        return True
    cells = [cell for row in rows[len(rows) // 4 :] for cell in row if cell]
    if len(cells) < _FEWEST_NUMBERS * 3 // 4 or numbers < 0.9 * len(cells):
        return False
    # A list of records has each whole number once.
    listed = all(map(str.isdecimal, cells)) and len(set(cells)) >= len(cells) - 1
    return not listed or len(rows) < len(cells)


def looks_like_other_table(head: bytes) -> bool:
    rows = _first_rows(head)[0]
    widths = {len(row) for row in rows[:3]}
    regular = len(widths) == 1 and max(widths) > (1 if len(rows) > 2 else 2)
    return regular and not looks_like_ecg(head)


def ecg_sheets(path: Path) -> list[int]:
    """Return the places of a workbook's sheets that look like ECGs."""
    starts = workbook.sheet_starts(path)
    return [at for at, start in enumerate(starts) if looks_like_ecg(start.encode()[:_HEAD_BYTES])]


def read(path: Path, options: ReadOptions) -> EcgFile:
    """Read the first recording."""
    return EcgFile(matrix_record(path, next(iter(recordings(path).values()))(options), options))


def recordings(path: Path) -> dict[int, MatrixReader]:
    """Return a reader for each sheet, block or row of samples, by its place from 1."""
    return {number: partial(_read_matrix, path, lines) for number, lines in tables_in(path).items()}


def tables_in(path: Path) -> dict[int, _Lines]:
    """Return, for each recording, a way to get its lines as those of an ordinary table."""
    head = _head(path)
    if workbook.is_workbook(head, path):
        places = ecg_sheets(path) or [0]
        return {at + 1: partial(_sheet_lines, path, at) for at in places}
    if one_cell.has_samples_in_cell(start := decode(head)):
        rows = one_cell.packed_recordings(list(_text_lines(path)))
        return {at: partial(one_cell.unpacked_lines, row) for at, row in enumerate(rows, 1)}

    def block_lines(block: int) -> Iterator[str]:
        return long_form.widened(recorders.table_lines(start, _text_lines(path), block))

    n_blocks = recorders.count_blocks(_text_lines(path)) if recorders.is_labchart(start) else 1
    return {at + 1: partial(block_lines, at) for at in range(max(n_blocks, 1))}


def matrix_of(
    grid: Grid, side: Description | None, options: ReadOptions, is_whole: bool = True
) -> Matrix:
    n_rows = grid.values.shape[1] if is_whole else None
    return table_matrix(grid, recorders.recorder_description(grid.header, n_rows), side, options)


def _read_matrix(path: Path, lines: _Lines, options: ReadOptions) -> Matrix:
    return matrix_of(read_grid(lines(), options.layout.first_row), json_description(path), options)


def _sheet_lines(path: Path, sheet: int) -> Iterator[str]:
    return long_form.widened(workbook.sheet_lines(path, sheet))


def _head(path: Path) -> bytes:
    check_size(path, limits.MAX_WHOLE_FILE_BYTES)
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _text_lines(path: Path) -> Iterator[str]:
    with path.open(encoding=encoding_of(_head(path)), errors="replace") as file:
        yield from file


def _first_rows(head: bytes) -> tuple[list[list[str]], int]:
    """Return the cells of a file's start, and how many in its last three quarters are numbers."""
    lines = [line for line in decode(head).splitlines() if not is_blank(line)]
    dialect = sniff(lines)
    rows = [dialect.split(line) for line in lines]
    cells = (cell for row in rows[len(rows) // 4 :] for cell in row if cell)
    return rows, sum(dialect.number(cell) is not None for cell in cells)


def _is_header_of_signal(row: list[str]) -> bool:
    names = [above.heading(cell[:200]) for cell in row[:100] if cell]
    leads = sum(ecg_leads_among([name.name for name in names if len(name.name) < 20]))
    return leads > 0 and 2 * (leads + sum(name.is_time for name in names)) > len(names)
