"""The start of a table or matrix, held in memory so that layouts can be tried on it at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Protocol

from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common.matrix import Matrix
from ecgstudio.formats.readers.common.side_files import Description, json_description
from ecgstudio.formats.readers.locating import located
from ecgstudio.formats.readers.recordings import chosen_recording, holds_matrices
from ecgstudio.formats.readers.registry import TABLE
from ecgstudio.formats.readers.table import reader as table
from ecgstudio.formats.readers.table.grid import Grid, first_cells, read_grid

_ROWS = 5000
_SHOWN_ROWS = 600
# A row this long holds a whole lead, of which the start will do.
_LONGEST_LINE = 40_000


class FileStart(Protocol):
    def cells(self, first_row: int | None) -> dict[int, list[str]]:
        """Return the first rows as text, by their numbers. They may name the patient."""

    def matrix(self, options: ReadOptions) -> Matrix: ...


def file_start(path: Path) -> FileStart | None:
    """Return None for a file of another format, which says itself how it is laid out."""
    with located(path, text_is_table=True) as where:
        if not holds_matrices(where.format):
            return None
        number, read_matrix = chosen_recording(where.file, where.format, where.recording)
        if where.format is not TABLE:
            whole = read_matrix(ReadOptions())
            return _ArrayStart(replace(whole, values=whole.values[:, :_ROWS].copy()))
        lines = _first_lines(table.tables_in(where.file)[number]())
        return _TableStart(lines, json_description(where.file))


def _first_lines(lines: Iterator[str]) -> list[str]:
    kept, n_filled = [], 0
    for line in lines:
        kept.append(line[:_LONGEST_LINE])
        if (n_filled := n_filled + bool(line.strip())) >= _ROWS:
            break
    return kept


@dataclass(frozen=True)
class _TableStart:
    lines: list[str]
    side: Description | None
    _grids: dict[int | None, Grid] = field(default_factory=dict)

    def cells(self, first_row: int | None) -> dict[int, list[str]]:
        rows = first_cells(self.lines, first_row).items()
        return dict(islice(rows, (first_row or 0) + _SHOWN_ROWS))

    def matrix(self, options: ReadOptions) -> Matrix:
        if (first_row := options.layout.first_row) not in self._grids:
            self._grids.clear()
            self._grids[first_row] = read_grid(self.lines, first_row)
        return table.matrix_of(self._grids[first_row], self.side, options, is_whole=False)


@dataclass(frozen=True)
class _ArrayStart:
    whole: Matrix

    def cells(self, first_row: int | None) -> dict[int, list[str]]:
        rows = self.whole.values[:, : (first_row or 0) + _SHOWN_ROWS].T.tolist()
        numbers = {at: [f"{value:.6g}" for value in row] for at, row in enumerate(rows, 1)}
        labels = [column.label for column in self.whole.columns]
        return ({0: labels} if any(labels) else {}) | numbers

    def matrix(self, options: ReadOptions) -> Matrix:
        return self.whole.from_row(options.layout.first_row or 1)
