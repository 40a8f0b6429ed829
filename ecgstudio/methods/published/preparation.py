"""Bring any record to the papers' 500 Hz, and set aside what holds no ECG."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.record import Record
from ecgstudio.methods.interface import Stage

RATE_HZ = 500.0
_LEAST_RATE_HZ = 50.0
_LEAST_DURATION_S = 1.0
# A lead's activity is the envelope of its 8 to 30 Hz band, which QRS complexes dominate.
_FLAT_BELOW_MV = 0.003
# White noise has a contrast near 2.3, which scatters more widely in a short record.
_LEAD_CONTRAST = 2.6
_RECORD_CONTRAST, _EXTRA_CONTRAST_IN_1_S = 3.3, 3.5
_STUCK_S = 1.5


@dataclass(frozen=True, eq=False)
class Prepared:
    """A record at the working rate. Gaps are bridged in `signal_mv` and flagged in `usable`."""

    record: Record
    signal_mv: Floats
    usable: Bools
    notes: tuple[str, ...]

    @cached_property
    def ratio(self) -> float:
        """Working samples per sample of the record."""
        return float(_ratio(self.record.fs_hz))

    @property
    def live_leads(self) -> Ints:
        return np.flatnonzero(self.usable.any(axis=1))

    def lead_index(self, name: str) -> int:
        if name not in self.record.leads:
            raise EcgStudioError(f"{self.record.name} has no lead {name}.")
        return self.record.leads.index(name)

    def masked(self, curves: Floats) -> Floats:
        """Return leads × samples with NaN wherever the record is not usable."""
        return np.where(self.usable, curves, np.nan)


def samples(duration_ms: float) -> int:
    """Return a duration in working samples."""
    return round(duration_ms * RATE_HZ / 1000)


def moving_average(curves: Floats, width_ms: float) -> Floats:
    """A centred mean along the last axis."""
    from scipy.ndimage import uniform_filter1d

    smooth: Floats = uniform_filter1d(curves, samples(width_ms) | 1, mode="nearest")
    return smooth


def prepare(record: Record) -> Prepared:
    """Resample a record. If it has no live lead, the notes say why."""
    from scipy.signal import resample_poly

    if record.fs_hz < _LEAST_RATE_HZ:
        return _nothing(record, f"Finding waves needs a rate of {_LEAST_RATE_HZ:g} Hz or more.")
    if record.duration_s < _LEAST_DURATION_S:
        return _nothing(record, f"The record is too short: under {_LEAST_DURATION_S:g} s.")
    known = np.isfinite(record.signal_mv)
    for lead, trace in enumerate(record.signal_mv):
        known[lead] &= ~_stuck(trace, record.fs_hz)
    known[known.sum(axis=1) < _LEAST_DURATION_S * record.fs_hz] = False
    if not known.any():
        return _nothing(record, "The signal is flat or missing in every lead.")
    bridged_mv = np.zeros(known.shape)
    for lead in np.flatnonzero(known.any(axis=1)).tolist():
        where = np.flatnonzero(known[lead])
        trace = np.interp(np.arange(record.n_samples), where, record.signal_mv[lead, where])
        bridged_mv[lead] = trace - np.median(trace)
    ratio = _ratio(record.fs_hz)
    signal_mv = resample_poly(bridged_mv, ratio.numerator, ratio.denominator, 1, padtype="edge")
    nearest = np.rint(np.arange(signal_mv.shape[1]) / float(ratio)).astype(int)
    usable = known[:, np.minimum(nearest, record.n_samples - 1)]
    peak_mv, contrast = _activity(signal_mv, usable)
    live = (peak_mv >= _FLAT_BELOW_MV) & (contrast >= _LEAD_CONTRAST)
    known_s = known.sum(axis=1) / record.fs_hz
    needed = _RECORD_CONTRAST + _EXTRA_CONTRAST_IN_1_S / np.maximum(known_s, 1)
    if not (live & (contrast >= needed)).any():
        return _nothing(record, "No heartbeats stand out: the signal is flat or only noise.")
    notes = []
    if not live.all():
        dead = ", ".join(name for name, ok in zip(record.leads, live, strict=True) if not ok)
        notes.append(f"Flat, missing or only noise, so left out: {dead}.")
    if not usable[live].all():
        notes.append("No waves are marked where the signal is missing or flat.")
    return Prepared(record, signal_mv, usable & live[:, None], tuple(notes))


def lead_stage(
    prepared: Prepared, lead: int, title: str, curves: dict[str, Floats], unit: str
) -> Stage:
    """Return a stage of curves at the working rate, NaN where the lead is unusable."""
    masked = {name: np.where(prepared.usable[lead], y, np.nan) for name, y in curves.items()}
    return Stage(title, prepared.record.fs_hz * prepared.ratio, masked, unit)


def _ratio(fs_hz: float) -> Fraction:
    return Fraction(RATE_HZ / fs_hz).limit_denominator(max(200, round(fs_hz / 10)))


def _nothing(record: Record, reason: str) -> Prepared:
    shape = (len(record.leads), 0)
    return Prepared(record, np.zeros(shape), np.zeros(shape, bool), (reason,))


def _stuck(trace: Floats, fs_hz: float) -> Bools:
    """Find long stretches of one value, as when an electrode is off."""
    starts = np.flatnonzero(np.r_[True, trace[1:] != trace[:-1]])
    lengths = np.diff(starts, append=len(trace))
    return np.repeat(lengths >= _STUCK_S * fs_hz, lengths)


def _activity(signal_mv: Floats, usable: Bools) -> tuple[Floats, Floats]:
    """Return each lead's peak activity, and how many times its quiet level that is."""
    from scipy.signal import butter, sosfiltfilt

    band_mv = sosfiltfilt(butter(3, (8, 30), "bandpass", fs=RATE_HZ, output="sos"), signal_mv)
    envelope_mv = moving_average(np.abs(band_mv), 100)
    levels_mv = np.zeros((len(signal_mv), 2))
    for lead in np.flatnonzero(usable.any(axis=1)):
        levels_mv[lead] = np.percentile(envelope_mv[lead, usable[lead]], [20, 97])
    return levels_mv[:, 1], levels_mv[:, 1] / np.maximum(levels_mv[:, 0], 1e-9)
