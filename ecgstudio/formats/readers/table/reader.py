"""Decide which columns of a table are leads, and at what rate and scale."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.csv_units import JUDGED_SAMPLES, could_be_mv
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, check_size
from ecgstudio.formats.readers.common.samples_matrix import counts_up, matrix_record
from ecgstudio.formats.readers.common.text import decode, encoding_of
from ecgstudio.formats.readers.table import headings as above
from ecgstudio.formats.readers.table.cells import is_blank, is_clock, sniff
from ecgstudio.formats.readers.table.grid import Grid, read_grid
from ecgstudio.formats.readers.table.headings import Heading
from ecgstudio.formats.readers.table.timing import timing_of

_SUFFIXES = (".csv", ".tsv")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FEWEST_NUMBERS = 250
_HEADINGS_OF_RESULTS = ("record", "file", "filename", "ecg_id", "patient_id", "subject_id")


def recognises(head: bytes, path: Path) -> bool:
    text = decode(head).rstrip("\0")
    if _CONTROL.search(text) or text.lstrip().startswith(("<", "{", "%PDF")):
        return False
    mostly_digits = sum(map(str.isdecimal, text)) > len("".join(text.split())) / 3
    return mostly_digits or path.suffix.lower() in _SUFFIXES or looks_like_ecg(head)


def looks_like_ecg(head: bytes) -> bool:
    """Tell a signal from the lists, notes and tables of results that lie beside signals."""
    rows, numbers = _first_rows(head)
    if any(map(_is_header_of_signal, rows[:50])):
        return True
    if rows and len(rows[0]) > 2 and rows[0][0].lower() in _HEADINGS_OF_RESULTS:
        return False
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


def read(path: Path, options: ReadOptions) -> EcgFile:
    check_size(path, limits.MAX_WHOLE_FILE_BYTES)
    with path.open("rb") as binary:
        encoding = encoding_of(binary.read(2**16))
    with path.open(encoding=encoding, errors="replace") as file:
        grid = read_grid(file)
    names = above.headings(grid.above, len(grid.values), _counting_columns(grid))
    warnings: list[str] = []
    time = _time_column(grid, names)
    leads = _lead_columns(grid, names, time, warnings)
    for column, place in grid.stray_text.items():
        if column == time or column in leads:
            raise Unreadable(f"{place} is not a number.")
    if any(_has_thousands_points(grid.values[column]) for column in leads):
        raise Unreadable("its numbers seem to have thousands separators. Save it without them.")
    values, fs_hz = grid.values[leads], above.stated_rate_hz(grid.above)
    if time is not None:
        clock = any(map(is_clock, grid.first_row[time : time + 1]))
        s_per_unit = 1.0 if clock else names[time].s_per_unit
        values, fs_hz = _timed(values, grid.values[time], s_per_unit, fs_hz, options, warnings)
    scales = [names[at].mv_per_unit or above.stated_scale(grid.above) for at in leads]
    unscaled = [index for index, scale in enumerate(scales) if scale is None]
    timed = time is not None and names[time].s_per_unit
    # `time_s` beside bare lead names is the layout that we write, which is in mV.
    our_layout = timed and unscaled and all(names[leads[index]].is_lead for index in unscaled)
    if our_layout and options.units is None and could_be_mv(values[unscaled, :JUDGED_SAMPLES]):
        scales = [scale or 1.0 for scale in scales]
        if not any(cell.lower() == "time_s" for row in grid.above for cell in row):
            warnings.append(
                "The table gives no unit and is read as mV. If not, say so with --units."
            )
    # Other text above a column may be anything, even the patient's name.
    labels = [names[at].name if names[at].is_lead or names[at].mv_per_unit else "" for at in leads]
    if labels == [""]:
        labels = [above.stated_lead(grid.above)]
    return EcgFile(matrix_record(path, values, labels, fs_hz, scales, options, warnings))


def _first_rows(head: bytes) -> tuple[list[list[str]], int]:
    """Return the cells of a file's start, and how many in its last three quarters are numbers."""
    lines = [line for line in decode(head).splitlines() if not is_blank(line)]
    dialect = sniff(lines)
    rows = [dialect.split(line) for line in lines]
    cells = (cell for row in rows[len(rows) // 4 :] for cell in row if cell)
    return rows, sum(dialect.number(cell) is not None for cell in cells)


def _is_header_of_signal(row: list[str]) -> bool:
    names = [above.heading(cell[:200]) for cell in row[:100] if cell]
    leads = sum(name.is_lead and len(name.name) < 20 for name in names)
    return leads > 0 and 2 * (leads + sum(name.is_time for name in names)) > len(names)


def _counting_columns(grid: Grid) -> int:
    """If the first column numbers the rows, return how many columns from there on count up."""
    numbered = (np.diff(grid.values[0]) == 1).all()
    return len(list(takewhile(counts_up, grid.values))) if numbered else 0


def _has_thousands_points(column: Floats) -> bool:
    """Say whether 1.234 means 1234 here: most values are whole, up to the hundreds."""
    sizes = np.abs(column[np.isfinite(column)])
    fractions, whole = sizes[sizes % 1 > 0], sizes[sizes % 1 == 0]
    few = 0 < len(fractions) < len(whole)
    return bool(few and fractions.min() >= 1 and fractions.max() < 100 <= whole.max() < 1000)


def _time_column(grid: Grid, names: list[Heading]) -> int | None:
    named = [at for at, name in enumerate(names) if name.is_time]
    usable = [at for at in named if at not in grid.text_columns]
    if usable:
        return max(usable, key=lambda at: names[at].s_per_unit is not None)
    if named and names[named[0]].s_per_unit:
        raise Unreadable(f"the times in column {named[0] + 1} are not plain numbers.")
    free = len(names) > 1 and not (names[0].is_lead or names[0].is_index)
    return 0 if free and counts_up(grid.values[0]) else None


def _lead_columns(
    grid: Grid, names: list[Heading], time: int | None, warnings: list[str]
) -> list[int]:
    others = [
        at
        for at, name in enumerate(names)
        if at != time and not (name.is_time or name.is_index or names_other_signal(name.name))
    ]
    named = [at for at in others if names[at].is_lead or names[at].mv_per_unit]
    if wordy := [at for at in named if at in grid.text_columns]:
        raise Unreadable(f"column {wordy[0] + 1} holds text, not samples of a lead.")
    filled = [at for at in others if np.isfinite(grid.values[at]).any()]
    signals = [at for at in filled if at not in named and not counts_up(grid.values[at])]
    if not named:
        if not signals:
            raise Unreadable("no column of the table holds an ECG lead.")
        return signals
    for at in signals:
        if not names[at].name and len(np.unique(grid.values[at, :5000])) > 2:
            raise Unreadable(
                f"column {at + 1} has no heading, so the headings may not fit the columns."
            )
        if len(np.unique(grid.values[at, :5000])) > 20:
            warnings.append(
                f"Column {at + 1} is left out: its heading is not the name of an ECG lead."
            )
    return named


def _timed(
    values: Floats,
    times: Floats,
    s_per_unit: float | None,
    stated_hz: float | None,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[Floats, float | None]:
    """Return the values with skipped rows as missing data, and the rate if the file shows it."""
    timing = timing_of(times)
    if timing is None:
        if len(times) > 1 and not (stated_hz or options.fs_hz):
            raise Unreadable(
                "its times are not evenly spaced. If the samples are, give their rate with --fs HZ."
            )
        warnings.append("The times in the table are not evenly spaced and were not used.")
        return values, stated_hz
    if s_per_unit is None and not (stated_hz or options.fs_hz):
        s_per_unit = timing.evident_s_per_unit()
        if s_per_unit and s_per_unit != 1:
            warnings.append("The table gives no unit of time. Its times are read as milliseconds.")
    if (length := int(timing.samples[-1]) + 1) > len(times):
        assembly.check_fits_memory(length * len(values))
        spread = np.full((len(values), length), np.nan)
        spread[:, timing.samples] = values
        values = spread
    return values, timing.rate_hz(s_per_unit) if s_per_unit else stated_hz
