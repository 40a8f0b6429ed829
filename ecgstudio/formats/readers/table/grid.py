"""Find the block of numbers in a text file, and the rows of text above it."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import names_ecg_lead
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import NotUnderstood, Unreadable
from ecgstudio.formats.readers.table.cells import (
    SPACES,
    Dialect,
    check_unambiguous,
    is_blank,
    sniff,
)

_SNIFFED_LINES = 600
_CHUNK_LINES = 20_000
_FOOTER_LINES = 5
_SHORTEST_ROW_OF_SAMPLES = 40

_Line = tuple[int, str]


@dataclass(frozen=True)
class Grid:
    """A table's numbers and the text above them. `values` is columns × rows, NaN for text.

    `text_columns` hold mostly text. `stray_text` says where other columns first have some.
    `header` has the lines of `above` as they were written. `start` is the first row's number.
    """

    header: list[str]
    start: int
    above: list[list[str]]
    first_row: list[str]
    text_columns: frozenset[int]
    values: Floats
    stray_text: dict[int, str]


class _Top(NamedTuple):
    """A table's first lines with leads as columns. `place` is what their numbers count."""

    lines: list[_Line]
    rows: list[list[str]]
    dialect: Dialect
    place: str


def first_cells(lines: Iterable[str], first_row: int | None) -> dict[int, list[str]]:
    """Return the cells of the first rows by the rows' numbers, with leads as columns."""
    top = _read_top(_numbered(lines), first_row)
    return {at: row for (at, _), row in zip(top.lines, top.rows, strict=True) if at > 0}


def read_grid(lines: Iterable[str], first_row: int | None = None) -> Grid:
    """Read the numbers from `first_row` on, or from where they seem to begin."""
    numbered = _numbered(lines)
    first, rows, dialect, place = _read_top(numbered, first_row)
    skipped = sum(at < first_row for at, _ in first) if first_row else 0
    text_columns, start = _find_numbers(rows[skipped:], dialect)
    start = skipped if first_row else start
    width = _width(rows, start, dialect)
    if width > limits.MAX_CHANNELS:
        raise Unreadable(f"{width} columns are more than the limit of {limits.MAX_CHANNELS}.")
    check_unambiguous([cell for row in rows[start:] for cell in row if cell])
    body = _RowParser(dialect, width, text_columns, place, {})
    values = body.read(chain(first[start:], numbered))
    header = [line for _, line in first[:start]]
    return Grid(
        header, first[start][0], rows[:start], rows[start], text_columns, values, body.stray_text
    )


def _numbered(lines: Iterable[str]) -> Iterator[_Line]:
    return ((at, line.rstrip("\r\n")) for at, line in enumerate(lines, 1) if not is_blank(line))


def _read_top(numbered: Iterator[_Line], first_row: int | None) -> _Top:
    first = list(islice(numbered, _SNIFFED_LINES + (first_row or 0)))
    body = [line for at, line in first if at >= (first_row or 0)]
    dialect = sniff(body or [line for _, line in first])
    rows = [dialect.split(line) for _, line in first]
    if not _has_leads_as_rows(rows, dialect):
        return _Top(first, rows, dialect, "line")
    if next(numbered, None) or len(rows) > limits.MAX_CHANNELS:
        raise Unreadable(
            "the table is too wide for leads as columns and too long for leads as rows."
        )
    return _Top(*_transposed(rows), Dialect("\t", dialect.decimal_mark), "column")


def _width(rows: list[list[str]], start: int, dialect: Dialect) -> int:
    """The usual row's width, or the headings' if only some rows fill their last columns."""
    usual = statistics.median_low(map(len, rows[start:]))
    n_headings = _used_width(rows[start - 1]) if start and dialect.separator != SPACES else 0
    if usual < max(map(_used_width, rows[start:])) <= n_headings:
        return n_headings
    return min(usual, max(map(_used_width, rows[max(start - 2, 0) :])))


def _used_width(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _has_leads_as_rows(rows: list[list[str]], dialect: Dialect) -> bool:
    # A long remark is no row of samples.
    width = max((_used_width(row) for row in rows if not _is_comment(row[0], dialect)), default=0)
    labelled = [row for row in rows if len(row) > 2 and names_ecg_lead(row[0])]
    named = labelled and all(dialect.number(row[2]) is not None for row in labelled)
    return width > len(rows) and (width >= _SHORTEST_ROW_OF_SAMPLES or bool(named))


def _transposed(rows: list[list[str]]) -> tuple[list[_Line], list[list[str]]]:
    """Swap rows and columns. Titles and details, which are short, stay above."""
    width = max(map(_used_width, rows))
    start = next(index for index, row in enumerate(rows) if _used_width(row) > width / 2)
    titles = [[" ".join(row)] for row in rows[:start]]
    table = [row for row in rows[start:] if _used_width(row) > 2]
    swapped = titles + [list(cells) for cells in zip_longest(*table, fillvalue="") if any(cells)]
    return [(at, "\t".join(row)) for at, row in enumerate(swapped, 1 - start)], swapped


def _find_numbers(rows: list[list[str]], dialect: Dialect) -> tuple[frozenset[int], int]:
    """Return the columns that hold text, and the first row of samples."""
    values = [[dialect.number(cell) for cell in row] for row in rows]
    text_columns = set()
    tail = values[len(values) // 2 :][-100:]
    for index, column in enumerate(zip_longest(*tail, fillvalue=math.nan)):
        if column.count(None) > sum(value is not None and value == value for value in column):
            text_columns.add(index)

    usual_width = statistics.median_low(map(len, tail or [[]]))

    def holds_samples(row: list[float | None]) -> bool:
        own = [value for index, value in enumerate(row) if index not in text_columns]
        texts = own.count(None)
        mostly_numbers = not texts or sum(one == one for one in own) > 2 * texts
        return bool(own) and mostly_numbers and 2 * len(row) > usual_width

    likely = [
        holds_samples(row) and not _is_comment(cells[0], dialect)
        for row, cells in zip(values, rows, strict=True)
    ]
    # A rule of dashes under the header is no row of missing samples.
    likely = [
        ok and not all(set(cell) <= set("-:") for cell in row)
        for ok, row in zip(likely, rows, strict=True)
    ]
    start = next((at for at in range(len(rows)) if all(likely[at : at + 3])), None)
    if start is None or not any(
        value == value for row in values[start:] for value in row if value is not None
    ):
        raise Unreadable("the file holds no rows of numbers.")
    numbers = [value for value in values[start] if value == value]
    if (
        (len(numbers) > 2 or (not rows[0][0] and bool(numbers)))
        and not start
        and numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    ):
        # Data frames number their columns, and leave the cell above their rows' numbers empty.
        start += len(rows) > 1
    return frozenset(text_columns), start


def _is_comment(first_cell: str, dialect: Dialect) -> bool:
    return first_cell.startswith(("#", "%", "//")) and (
        first_cell == "#" or dialect.number(first_cell) is None
    )


@dataclass(frozen=True)
class _RowParser:
    """Parses the rows of samples, and notes in `stray_text` where a column first has text."""

    dialect: Dialect
    width: int
    text_columns: frozenset[int]
    place: str
    stray_text: dict[int, str]

    def read(self, lines: Iterator[_Line]) -> Floats:
        blocks, n_rows = [], 0
        chunk = list(islice(lines, _CHUNK_LINES))
        while chunk:
            following = list(islice(lines, _CHUNK_LINES))
            if len(following) < _FOOTER_LINES:
                chunk, following = self._without_footer(chunk + following), []
            block = self._quickly([line for _, line in chunk])
            blocks.append(self._carefully(chunk) if block is None else block)
            assembly.check_fits_memory((n_rows := n_rows + len(chunk)) * self.width)
            chunk = following
        return np.concatenate(blocks).T

    def _without_footer(self, chunk: list[_Line]) -> list[_Line]:
        """Drop a total or a closing remark: the last lines, if they start with a word."""
        for _ in range(min(_FOOTER_LINES, len(chunk) - 1)):
            cells = self.dialect.split(chunk[-1][1])
            own = [cell for at, cell in enumerate(cells) if cell and at not in self.text_columns]
            if own and (self.dialect.number(own[0]) is not None or not own[0][0].isalpha()):
                break
            chunk.pop()
        return chunk

    def _quickly(self, lines: list[str]) -> Floats | None:
        """Let NumPy parse plain numbers, or return None if there is anything else."""
        separator = self.dialect.separator
        if self.dialect.decimal_mark == ",":
            if separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            delimiter = None if separator == SPACES else separator
            block = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return None
        return block if block.shape[1] == self.width else None

    def _carefully(self, lines: list[_Line]) -> Floats:
        rows = []
        for at, line in lines:
            cells = self.dialect.split(line)
            if _is_comment(cells[0], self.dialect):
                continue
            # Between spaces, nothing shows which cell is the missing one.
            short = self.dialect.separator == SPACES and len(cells) < self.width
            if any(cells[self.width :]) or (short and not self.text_columns and at != lines[-1][0]):
                raise NotUnderstood(f"{self.place} {at} has {len(cells)} cells, not {self.width}.")
            row = [math.nan] * self.width
            for index, cell in enumerate(cells[: self.width]):
                if index not in self.text_columns:
                    if (value := self.dialect.number(cell)) is None:
                        self.stray_text.setdefault(index, f"cell {index + 1} of {self.place} {at}")
                    else:
                        row[index] = value
            rows.append(row)
        return np.array(rows).reshape(-1, self.width)
