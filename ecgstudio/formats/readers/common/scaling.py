"""Find what the numbers of a table or matrix are in mV, so that counts never pass for a voltage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.common.matrix import JUDGED_ROWS, Column, are_whole, smallest_step
from ecgstudio.formats.readers.common.units import means_counts, mv_per_unit, stated_mv_per_unit

_COUNTS = (
    "The numbers seem to be a converter's counts, not a voltage, so amplitudes are not reliable. "
    "Give the counts in 1 mV with --gain."
)
_GAIN_APPLIED = "The numbers are read as counts, with the gain that the file gives."
_GAIN_IGNORED = (
    "The file gives a gain, but its numbers are read as a voltage already. "
    "If they are counts, give the counts in 1 mV with --gain."
)
# From peak to peak.
_USUAL_ECG_MV = (0.1, 25.0)
# Counts lie about the middle of a converter's range, which is at least this.
_LOWEST_MIDDLE = 100
_PART_OF_COUNT = 0.6


class Scaling(NamedTuple):
    """A sample in mV is (number − zero) × scale. A scale is None if nobody has given it."""

    scales_mv: list[float | None]
    zeros: list[float]
    warnings: list[str]


def scaling_of(values: Floats, columns: Sequence[Column], options: ReadOptions) -> Scaling:
    """A layout comes first, then the file, and then the unit given for files that state none."""
    layout, given = options.layout, stated_mv_per_unit(options)
    judged, warnings = values[:, :JUDGED_ROWS], []
    if layout.gain_per_mv or layout.units:
        scales = [given] * len(columns)
        zeros = [(one.zero or 0.0) if layout.gain_per_mv else 0.0 for one in columns]
        is_assumed = not layout.gain_per_mv
        if any(one.is_gain_sure or mv_per_unit(one.unit) not in (None, given) for one in columns):
            warnings.append("The scale that you gave is used instead of the file's own.")
    else:
        units = [mv_per_unit(one.unit) or given for one in columns]
        has_gain = any(one.gain not in (None, 1) for one in columns)
        is_sure = all(one.is_gain_sure for one in columns)
        applies = is_sure or not has_gain or _gain_applies(judged, columns, units)
        if has_gain and not is_sure and are_whole(judged):
            warnings.append(_GAIN_APPLIED if applies else _GAIN_IGNORED)
        scales = [
            unit and unit / ((applies and one.gain) or 1.0)
            for one, unit in zip(columns, units, strict=True)
        ]
        zeros = [(applies and one.zero) or 0.0 for one in columns]
        is_assumed = not has_gain and not all(mv_per_unit(one.unit) for one in columns)
    if is_assumed and _seem_counts(judged, columns):
        warnings.append(_COUNTS)
    return Scaling(
        scales, zeros if layout.offset is None else [layout.offset] * len(zeros), warnings
    )


def _gain_applies(values: Floats, columns: Sequence[Column], units: list[float | None]) -> bool:
    """Believe a gain if the numbers are whole, and give an ECG with it and not without."""
    if not are_whole(values):
        return False
    sizes = np.array([np.ptp(row) if len(row) else 0.0 for row in _finite_rows(values)])
    plain_mv = sizes * [unit or 1.0 for unit in units]
    divided_mv = plain_mv / [one.gain or 1.0 for one in columns]
    low, high = _USUAL_ECG_MV
    # A gain that comes with its zero is WFDB's, which always divides.
    is_needed = columns[0].zero is not None or not low <= np.median(plain_mv) <= high
    # Numbers that differ by less than one count cannot have been converted yet.
    is_needed |= min(map(smallest_step, values)) * (columns[0].gain or 1.0) < _PART_OF_COUNT
    return bool(is_needed and low <= np.median(divided_mv) <= high)


def _seem_counts(values: Floats, columns: Sequence[Column]) -> bool:
    if any(means_counts(one.unit) for one in columns):
        return True
    if not are_whole(values):
        return False
    never_negative = all(
        len(row) and row.min() >= 0 and np.median(row) >= _LOWEST_MIDDLE
        for row in _finite_rows(values)
    )
    return never_negative or any(one.is_counts for one in columns)


def _finite_rows(values: Floats) -> list[Floats]:
    return [row[np.isfinite(row)] for row in values]
