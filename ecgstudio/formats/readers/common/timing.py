"""The sampling rate that a column of times shows, and the rows that it skips."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.formats.readers.common import limits

# A step this many times the usual one is a gap, unless it is so common that it is rounding.
_GAP_RATIO, _COMMON = 1.6, 0.02
_LONGEST_GAPS = 100
_FINEST = 2e-9
_LARGEST_DRIFT = 0.01
# Clocks begin again after a day, after twelve hours, or after an hour if they show no hours.
_CLOCK_PERIODS_S = (86_400, 43_200, 3_600)
_LONGEST_GAP_AT_TURN_S = 600


class Timing(NamedTuple):
    """An even time column: `per_unit` is samples per unit, and `samples` each row's sample.

    `tolerance` is the relative error of the rate. Times that are `coarse` stay the same for rows.
    """

    per_unit: float
    tolerance: float
    samples: Ints
    coarse: bool = False

    def allows(self, fs_hz: float, s_per_unit: float) -> bool:
        return abs(fs_hz * s_per_unit / self.per_unit - 1) <= self.tolerance

    def rate_hz(self, s_per_unit: float) -> float:
        """Return the simplest rate, or interval, that the rounded times allow."""
        fs_hz = self.per_unit / s_per_unit
        candidates = [round(fs_hz, 0), 1 / max(round(1 / fs_hz, 4), 1e-9)]
        candidates += [round(fs_hz, decimals) for decimals in range(1, 10)]
        return next((one for one in candidates if self.allows(one, s_per_unit)), fs_hz)

    def evident_s_per_unit(self) -> float | None:
        """Return seconds or ms if the other would be absurd. Steps of 1 may count samples."""
        if limits.MIN_FS_HZ <= self.per_unit <= 20_000:
            return 1.0
        return 1e-3 if 0.05 <= self.per_unit <= 10 and abs(self.per_unit - 1) > 1e-6 else None


def unwrapped(times_s: Floats) -> Floats:
    """Return clock times that go on rising past midnight."""
    rows = np.flatnonzero(np.isfinite(times_s))
    steps_s, turns_s = np.diff(times_s[rows]), np.zeros(len(times_s))
    for period_s in _CLOCK_PERIODS_S:
        turned = (steps_s >= -period_s) & (steps_s < _LONGEST_GAP_AT_TURN_S - period_s)
        turns_s[rows[1:][turned]] = period_s
    return np.asarray(times_s + turns_s.cumsum())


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
    if (steps == 0).mean() > _COMMON:
        return _coarse_timing(known, counted, samples)
    return Timing(float(1 / step), float(max(2 * error, _FINEST) / known[-1]), samples)


def _coarse_timing(times: Floats, counted: Ints, samples: Ints) -> Timing | None:
    """Use the rows at which the time changes: only there is it known to within a sample."""
    changes = np.flatnonzero(np.diff(times) > 0) + 1
    if len(changes) < 2:
        return None
    times, counted = times[changes], counted[changes]
    per_unit, start = np.polyfit(times, counted, 1)
    scatter = np.ptp(counted - start - per_unit * times)
    return Timing(float(per_unit), float(max(scatter, 1) / np.ptp(counted)), samples, coarse=True)


def contradictions(times: Floats, fs_hz: float | None) -> list[str]:
    """Warn if times of an unknown unit fit the stated rate in no unit."""
    if not fs_hz or not (timing := timing_of(times)) or not (unit_s := timing.evident_s_per_unit()):
        return []
    errors = (abs(fs_hz * s_per_unit / timing.per_unit - 1) for s_per_unit in (60, 1, 1e-3, 1e-6))
    if min(errors) <= max(timing.tolerance, _LARGEST_DRIFT):
        return []
    return [f"It is read at {fs_hz:g} Hz, but its times suggest {timing.rate_hz(unit_s):g} Hz."]
