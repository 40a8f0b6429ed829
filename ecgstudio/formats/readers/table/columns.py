"""Decide what each column of a table is, and at what rate its rows follow each other."""

from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.formats.csv_units import JUDGED_SAMPLES, could_be_mv
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import NotUnderstood
from ecgstudio.formats.readers.common.lead_columns import named_as_leads
from ecgstudio.formats.readers.common.matrix import (
    Column,
    Matrix,
    are_whole,
    counts_up,
    smallest_step,
)
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import Description
from ecgstudio.formats.readers.common.timing import contradictions, timing_of, unwrapped
from ecgstudio.formats.readers.common.units import mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.table import headings as above
from ecgstudio.formats.readers.table.cells import is_clock
from ecgstudio.formats.readers.table.grid import Grid
from ecgstudio.formats.readers.table.header_block import HeaderBlock, count_signals, header_block
from ecgstudio.formats.readers.table.headings import Heading
from ecgstudio.formats.readers.table.stated_rate import stated_rates_hz

# A rate that rounded times leave more uncertain than this is asked for.
_LARGEST_TOLERANCE = 0.005
_FEWEST_UNNAMED_ROWS = 10


class _Named(NamedTuple):
    """`doubt` says why the names may not fit the columns."""

    headings: list[Heading]
    columns: list[Column]
    doubt: str = ""


def table_matrix(
    grid: Grid, recorder: Description | None, side: Description | None, options: ReadOptions
) -> Matrix:
    """Describe a table by its recorder's header, or else by its own text and a side file's."""
    rates_hz = [] if recorder else stated_rates_hz(grid.above)
    if recorder:
        names, columns, doubt = _described(grid, recorder.columns)
        stated_hz, warnings = recorder.fs_hz, recorder.warnings
    else:
        names, columns, doubt = _headed(grid, side.columns if side else [])
        stated_hz = rates_hz[0] if len(rates_hz) == 1 else side.fs_hz if side else None
        warnings = ()
    time = _time_column(grid, names)
    columns = [
        replace(column, is_auxiliary=True)
        if at == time or name.is_time or name.is_index
        else column
        for at, (name, column) in enumerate(zip(names, columns, strict=True))
    ]
    if grid.values.shape[1] < _FEWEST_UNNAMED_ROWS and not above.count_known(names):
        doubt = "it has too few rows of numbers to be an ECG."
    matrix = Matrix(grid.values, columns, stated_hz, warnings, grid.start, _faults(grid), doubt)
    if len(rates_hz) > 1:
        listed = " and ".join(f"{fs_hz:g}" for fs_hz in rates_hz[:4])
        why = f"it states more than one rate, {listed} Hz. Give the ECG's with --fs HZ."
        matrix = replace(matrix, why_no_rate=why)
    if time is None:
        return matrix
    if time in grid.stray_text:
        raise NotUnderstood(matrix.faults[time])
    s_per_unit = 1.0 if any(map(is_clock, grid.first_row[time : time + 1])) else None
    matrix = _timed(matrix, time, s_per_unit or names[time].s_per_unit, options)
    if names[time].s_per_unit and stated_mv_per_unit(options) is None:
        return _in_mv_if_evident(matrix, grid)
    return matrix


def _headed(grid: Grid, beside: list[Column]) -> _Named:
    width = len(grid.values)
    block = header_block(grid.header, width)
    rows = [row for at, row in enumerate(grid.above) if at not in block.lines]
    try:
        names, doubt = above.headings(rows, width, _counting_columns(grid)), ""
    except NotUnderstood as error:
        names, doubt = [Heading()] * width, str(error)
    columns = [Column(one.name, one.unit, is_extra_lead=bool(one.mv_per_unit)) for one in names]
    labels = [one.name for one in names]
    n_known = count_signals(labels)
    listed = _listed(block) or beside
    # A title such as "ECG export" does not outweigh a list of the channels.
    is_title = n_known == 1 and (
        count_signals([one.label for one in listed]) > 1 or not all(labels)
    )
    if listed and (not n_known or is_title):
        own = names
        names, columns, doubt = _described(grid, listed)
        for at, name in enumerate(own):
            names[at] = name if name.is_time else names[at]
            columns[at] = replace(columns[at], unit=columns[at].unit or name.unit)
    elif not n_known and (lead := above.stated_lead(grid.above)):
        signals = [at for at, one in enumerate(names) if not (one.is_time or one.is_index)]
        if len(signals) == 1:
            columns[signals[0]] = replace(columns[signals[0]], label=lead)
    if len(block.scales) > 1 and width - len(block.scales) not in (0, 1):
        doubt = f"its header gives {len(block.scales)} gains, but it has {width} columns."
    return _Named(names, _with_units(grid, columns, block, beside), doubt)


def _listed(block: HeaderBlock) -> list[Column]:
    return [Column(one.name, one.unit) for one in map(above.heading, block.labels)]


def _described(grid: Grid, listed: list[Column]) -> _Named:
    """Line a list of channels up with the columns. Times and dates before them need no entry."""
    width = len(grid.values)
    n_before, doubt = width - len(listed), ""
    if not listed:
        return _Named([Heading()] * width, [Column()] * width)
    if n_before < 0 or not all(_is_time_like(grid, at) for at in range(n_before)):
        doubt = f"its header lists {len(listed)} channels, but it has {width} columns."
        return _Named([Heading()] * width, [Column()] * width, doubt)
    columns = [Column(is_auxiliary=True)] * n_before + listed
    return _Named([Heading(one.label, one.unit) for one in columns], columns)


def _is_time_like(grid: Grid, at: int) -> bool:
    is_text = at in grid.text_columns or any(map(is_clock, grid.first_row[at : at + 1]))
    return is_text or counts_up(grid.values[at])


def _with_units(
    grid: Grid, columns: list[Column], block: HeaderBlock, beside: list[Column]
) -> list[Column]:
    """Fill in the units and the gain that the lines above the table, or a side file, give."""
    n_before = len(columns) - len(block.units)
    is_list = len(set(block.units)) > 1
    listed = dict(enumerate(block.units, n_before)) if is_list and n_before in (0, 1) else {}
    by_label = {one.label: one.unit for one in beside}
    common = "" if is_list else above.stated_unit(grid.above)
    described = []
    for at, column in enumerate(columns):
        shared = block.scale_of(at, len(columns))
        unit = column.unit or listed.get(at) or by_label.get(column.label) or common
        column = replace(column, unit=unit, is_counts=shared.is_counts)
        scale, own_scale = mv_per_unit(shared.unit), mv_per_unit(unit)
        if shared.gain and are_whole(grid.values[at]):
            # A column with a unit of its own, or in large steps, may have been converted already.
            column = replace(
                column,
                unit=unit if own_scale else shared.unit,
                gain=shared.gain * (own_scale / scale if own_scale and scale else 1),
                zero=shared.zero,
                is_gain_sure=shared.is_gain_sure
                and not own_scale
                and smallest_step(grid.values[at]) < 3,
            )
        described.append(column)
    return described


def _counting_columns(grid: Grid) -> int:
    """If the first column numbers the rows, return how many columns from there on count up."""
    numbered = (np.diff(grid.values[0]) == 1).all()
    return len(list(takewhile(counts_up, grid.values))) if numbered else 0


def _faults(grid: Grid) -> dict[int, str]:
    faults = {
        at: "its numbers seem to have thousands separators. Save it without them."
        for at, column in enumerate(grid.values)
        if _has_thousands_points(column)
    }
    faults |= {at: f"{place} is not a number." for at, place in grid.stray_text.items()}
    wordy = {at: f"column {at + 1} holds text, not samples of a lead." for at in grid.text_columns}
    return faults | wordy


def _has_thousands_points(column: Floats) -> bool:
    """Say whether 1.234 means 1234 here: most values are whole, up to the hundreds."""
    sizes = np.abs(column[np.isfinite(column)])
    fractions, whole = sizes[sizes % 1 > 0], sizes[sizes % 1 == 0]
    few = 0 < len(fractions) < len(whole)
    return bool(few and fractions.min() >= 1 and fractions.max() < 100 <= whole.max() < 1000)


def _time_column(grid: Grid, names: list[Heading]) -> int | None:
    named = [at for at, name in enumerate(names) if name.is_time]
    if usable := [at for at in named if at not in grid.text_columns]:
        return max(usable, key=lambda at: names[at].s_per_unit is not None)
    if named and names[named[0]].s_per_unit:
        raise NotUnderstood(f"the times in column {named[0] + 1} are not plain numbers.")
    if clocks := [at for at, cell in enumerate(grid.first_row[: len(names)]) if is_clock(cell)]:
        return clocks[0]
    free = len(names) > 1 and not (names[0].is_lead or names[0].is_index)
    return 0 if free and counts_up(grid.values[0]) else None


def _timed(matrix: Matrix, time: int, s_per_unit: float | None, options: ReadOptions) -> Matrix:
    """Make skipped rows missing data, and take the rate from the times if they show it."""
    times, warnings = matrix.values[time], list(matrix.warnings)
    timing = timing_of(unwrapped(times) if s_per_unit == 1 else times)
    known_hz = matrix.fs_hz or options.layout.fs_hz or options.fs_hz
    if timing is None:
        warnings.append("The times in the table are not evenly spaced and were not used.")
        why = "its times are not evenly spaced. If the samples are, give their rate with --fs HZ."
        return replace(matrix, warnings=warnings, why_no_rate=why if len(times) > 1 else "")
    if s_per_unit is None and not known_hz:
        s_per_unit = timing.evident_s_per_unit()
        if s_per_unit and s_per_unit != 1:
            warnings.append("The table gives no unit of time. Its times are read as milliseconds.")
    if (length := int(timing.samples[-1]) + 1) > len(times):
        assembly.check_fits_memory(length * len(matrix.values))
        spread = np.full((len(matrix.values), length), np.nan)
        spread[:, timing.samples] = matrix.values
        matrix = replace(matrix, values=spread)
    if not s_per_unit:
        warnings += contradictions(times, known_hz)
    if not s_per_unit or (known_hz and timing.allows(known_hz, s_per_unit)):
        return replace(matrix, warnings=warnings)
    fs_hz = timing.rate_hz(s_per_unit)
    if timing.coarse and timing.tolerance > _LARGEST_TOLERANCE:
        why = "its times are rounded too much to show the sampling rate. Give it with --fs HZ."
        return replace(matrix, warnings=warnings, why_no_rate=why)
    if matrix.fs_hz and abs(matrix.fs_hz / fs_hz - 1) > _LARGEST_TOLERANCE:
        warnings.append(
            f"The header says {matrix.fs_hz:g} Hz, but the times show {fs_hz:g} Hz, which is used."
        )
    elif timing.coarse:
        warnings.append(f"The times are rounded, so the rate of {fs_hz:g} Hz is an estimate.")
    return replace(matrix, fs_hz=fs_hz, warnings=warnings)


def _in_mv_if_evident(matrix: Matrix, grid: Grid) -> Matrix:
    """`time_s` beside bare lead names is the layout that we write, which is in mV."""
    labels = [column.label for column in matrix.columns]
    has_units = any(mv_per_unit(column.unit) for column in matrix.columns)
    # We write no units, and Frank's leads in capitals.
    is_foreign = has_units or "x" in labels
    is_lead = named_as_leads(matrix.columns) if is_foreign else ecg_leads_among(labels)
    bare = [at for at, column in enumerate(matrix.columns) if is_lead[at] and not column.unit]
    if not bare or not could_be_mv(matrix.values[bare, :JUDGED_SAMPLES]):
        return matrix
    columns = [
        replace(one, unit="mV") if at in bare else one for at, one in enumerate(matrix.columns)
    ]
    warnings = list(matrix.warnings)
    if not any(cell.lower() == "time_s" for row in grid.above for cell in row):
        warnings.append("The table gives no unit and is read as mV. If not, say so with --units.")
    return replace(matrix, columns=columns, warnings=warnings)
