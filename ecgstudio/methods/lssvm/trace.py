"""A record made ready for analysis: 250 Hz, with gaps bridged and mains hum removed."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.leads import standard_lead_name
from ecgstudio.ecg.record import Record
from ecgstudio.methods.lssvm import interference

RATE_HZ = 250.0
MS = RATE_HZ / 1000  # Samples in a millisecond, so `80 * MS` is 80 ms in samples.
SHORTEST_S = 0.3
SLOWEST_HZ = 25.0
# What is left of a record that held nothing but hum or spikes, as a share of it.
_NOTHING_LEFT = 0.003
_ABSURD_MV = 1e12  # A larger value counts as missing, as NaN does.
_ALIASES = {"MLII": "II", "ML2": "II", "MLIII": "III", "MLI": "I"}


@dataclass(frozen=True, eq=False)
class Trace:
    """The leads that hold a signal, in an order that does not depend on the record's.

    `signal` is leads × samples, in units of `unit_mv`. `rows` gives each lead's index in the
    record, and `names` its standard name or "".
    `live` is false where data is missing. A sample here is `step` samples of the record.
    `is_precise` asks for spectra in double precision, with which format-1 models were released.
    """

    signal: Floats
    live: Bools
    names: tuple[str, ...]
    rows: tuple[int, ...]
    step: float
    unit_mv: float = 1.0
    is_precise: bool = False

    def only(self, leads: Ints) -> "Trace":
        names, rows = (self.names[lead] for lead in leads), (self.rows[lead] for lead in leads)
        signal, live = self.signal[leads], self.live[leads]
        return replace(self, signal=signal, live=live, names=tuple(names), rows=tuple(rows))


def trace_of(record: Record, is_format_1: bool = False) -> Trace | None:
    """Clean and resample a record. Return None if no lead holds a signal."""
    if record.duration_s < SHORTEST_S or record.fs_hz < SLOWEST_HZ or not record.leads:
        return None
    order = np.array(sorted(range(len(record.leads)), key=record.leads.__getitem__), int)
    signal = record.signal_mv[order]
    live = np.abs(signal) < _ABSURD_MV
    signal[~live] = 0
    live &= ~interference.flat_stretches(signal, record.fs_hz)
    live &= ~interference.calibration_pulses(signal, record.fs_hz)
    used = live.sum(axis=1) >= max(SHORTEST_S * record.fs_hz, 8)
    if not used.any():
        return None
    signal, live, order = signal[used], live[used], order[used]
    for lead in np.flatnonzero(~live.all(axis=1)):
        known = np.flatnonzero(live[lead])
        signal[lead] = np.interp(np.arange(record.n_samples), known, signal[lead, known])
    unit_mv = max(float(np.abs(signal).max()), 1e-30)
    signal /= unit_mv
    signal -= signal.mean(axis=1, keepdims=True)
    swing = np.ptp(signal)
    interference.remove_hum(signal, record.fs_hz)
    interference.remove_spikes(signal, record.fs_hz, spares_fast_beats=not is_format_1)
    if np.ptp(signal) <= _NOTHING_LEFT * swing:
        return None
    signal, step = _resampled(signal, record.fs_hz, is_precise=is_format_1)
    nearest = np.minimum(np.rint(np.arange(signal.shape[1]) * step), record.n_samples - 1)
    labels = (record.leads[row] for row in order)
    names = tuple(standard_lead_name(name) or _ALIASES.get(name.upper(), "") for name in labels)
    live = live.take(nearest.astype(int), axis=1)
    return Trace(signal, live, names, tuple(order.tolist()), step, unit_mv, is_precise=is_format_1)


def fast_length(least: int) -> int:
    """The next length whose Fourier transform is quick: a power of two times a small odd number."""
    return min(odd << max(-(-least // odd) - 1, 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 45))


def spectrum_of(signal: Floats, length: int, is_precise: bool) -> NDArray[np.complex64]:
    """Return each lead's Fourier transform. Single precision is five times as quick."""
    if is_precise:
        return np.asarray(np.fft.rfft(signal, length), np.complex64)
    # NumPy stays in single precision only when it has to scale the result.
    spectrum = np.asarray(np.fft.rfft(signal, length, norm="forward"), np.complex64)
    spectrum *= length
    return spectrum


def made_periodic(signal: Floats, length: int) -> Floats:
    """Extend each lead with a smooth return to its start, as a Fourier transform expects."""
    n = signal.shape[1]
    looped = np.empty((len(signal), length), np.float32)
    looped[:, :n] = signal
    looped[:, n:] = signal[:, -1:] + (signal[:, :1] - signal[:, -1:]) * _ramp(length - n)
    return looped


@lru_cache(16)
def _ramp(length: int) -> Floats:
    ramp: Floats = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, length))).astype(np.float32)
    return ramp


def _resampled(signal: Floats, fs_hz: float, is_precise: bool) -> tuple[Floats, float]:
    if fs_hz == RATE_HZ:
        return signal, 1.0
    n = signal.shape[1]
    length = fast_length(n + round(0.2 * fs_hz))
    new_length = round(length * RATE_HZ / fs_hz)
    spectrum = spectrum_of(made_periodic(signal, length), length, is_precise)
    spectrum = spectrum[:, : new_length // 2 + 1]
    # Tapering the top quarter of the band keeps sharp complexes from ringing.
    share = np.linspace(0, 1, spectrum.shape[1], dtype=np.float32)
    spectrum *= np.sin(np.pi / 2 * np.minimum((1 - share) / 0.25, 1)) ** 2 * (new_length / length)
    step = length / new_length
    return np.fft.irfft(spectrum, new_length)[:, : int((n - 1) / step) + 1], step


def sampled(signal: Floats, positions: Floats) -> Floats:
    """Read each lead between its samples, by cubic interpolation."""
    whole = np.floor(positions).astype(int)
    part = (positions - whole).astype(np.float32)
    a, b, c, d = (signal.take(whole + shift, axis=1, mode="clip") for shift in (-1, 0, 1, 2))
    cubic = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
    values: Floats = b + 0.5 * part * (c - a + part * cubic)
    return values
