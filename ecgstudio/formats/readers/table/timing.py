"""The sampling rate that a column of times shows, and the rows that it skips."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.formats.readers.common import limits

# A step this many times the usual one is a gap, unless it is so common that it is rounding.
_GAP_RATIO, _COMMON = 1.6, 0.02
_LONGEST_GAPS = 100
_FINEST = 2e-9


class Timing(NamedTuple):
    """An even time column: `per_unit` is samples per unit, and `samples` each row's sample."""

    per_unit: float
    tolerance: float
    samples: Ints

    def rate_hz(self, s_per_unit: float) -> float:
        """Return the simplest rate, or interval, that the rounded times allow."""
        fs_hz = self.per_unit / s_per_unit
        candidates = [round(fs_hz, 0), 1 / max(round(1 / fs_hz, 4), 1e-9)]
        candidates += [round(fs_hz, decimals) for decimals in range(1, 10)]
        return next((one for one in candidates if abs(one / fs_hz - 1) <= self.tolerance), fs_hz)

    def evident_s_per_unit(self) -> float | None:
        """Return seconds or ms if the other would be absurd. Steps of 1 may count samples."""
        if limits.MIN_FS_HZ <= self.per_unit <= 20_000:
            return 1.0
        return 1e-3 if 0.05 <= self.per_unit <= 10 and abs(self.per_unit - 1) > 1e-6 else None


def timing_of(times: Floats) -> Timing | None:
    """Return None if the times are not evenly spaced, rounding and gaps aside."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return None
    known = times[rows] - times[rows[0]]
    steps = np.diff(known) / np.diff(rows)
    if (steps < 0).any() or not 0 < known[-1] < np.inf:
        return None
    gaps = steps > _GAP_RATIO * np.median(steps)
    skipped = np.zeros(len(times))
    if (steps > 0).all() and 0 < gaps.sum() <= max(_COMMON * len(steps), 1):
        lengths = np.diff(known)[gaps] / steps[~gaps].mean()
        skipped[rows[1:][gaps]] = np.round(lengths) - np.diff(rows)[gaps]
        if not skipped.sum() <= _LONGEST_GAPS * len(times):
            return None
    samples = np.arange(len(times)) + skipped.cumsum().astype(np.int64)
    counted = samples[rows] - samples[rows[0]]
    step = known[-1] / counted[-1]
    error = np.abs(known - step * counted).max()
    if error > 1.01 * max(step, steps[steps > 0].min()):
        return None
    return Timing(float(1 / step), float(max(2 * error, _FINEST) / known[-1]), samples)
