"""Each lead's slope at several scales, and their envelopes over the leads."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm.trace import RATE_HZ, Trace, closed_loop, fast_length

FINE, MEDIUM, COARSE, BROAD = range(4)
_SIGMAS_MS = (2.8, 7.0, 13.0, 28.0)
_HIGH_PASS_HZ = 0.5
_LEVEL_WINDOW_S = 2.0


@dataclass(frozen=True, eq=False)
class Slopes:
    """`by_scale` is scales × leads × samples, in units of the usual QRS's envelope at that scale.

    `weights` (leads × samples) sum to 1 over the leads, and `envelopes` is the weighted RMS.
    """

    trace: Trace
    level: Floats
    by_scale: Floats
    units: Floats
    weights: Floats
    envelopes: Floats

    def envelope(self, slope: Floats) -> Floats:
        return _envelope(slope, self.weights)


def slopes_of(trace: Trace) -> Slopes:
    n = trace.signal.shape[1]
    length = fast_length(n + round(1.2 * RATE_HZ))
    spectrum = np.fft.rfft(closed_loop(trace.signal, length))
    filtered = np.fft.irfft(spectrum * _filters(length)[:, None], length)[..., :n]
    level, by_scale = filtered[0], filtered[1:] * trace.live
    weights = _lead_weights(by_scale, trace)
    envelopes = _envelope(by_scale, weights)
    units = np.maximum(usual_peak(envelopes), 1e-9)
    by_scale /= units[:, None, None]
    return Slopes(trace, level, by_scale, units, weights, envelopes / units[:, None])


def smoothed(steps: Floats, units: Floats) -> Floats:
    """Turn differences between neighbouring samples into slopes at all but the broadest scale."""
    n = steps.shape[1]
    length = fast_length(n + 32)
    spectra = np.fft.rfft(steps, length) * _step_filters(length)[:, None]
    return np.fft.irfft(spectra, length)[..., :n] / units[:BROAD, None, None]


def usual_peak(curves: Floats) -> Floats:
    """The median of each curve's maxima over two-second windows, which one artefact cannot move."""
    n = curves.shape[-1]
    count = max(int(n / (_LEVEL_WINDOW_S * RATE_HZ)), 1)
    peaks = np.sort(np.maximum.reduceat(curves, np.arange(count) * n // count, axis=-1))
    empty = (peaks <= 0).sum(axis=-1, keepdims=True)
    return np.take_along_axis(peaks, np.minimum((count + empty) // 2, count - 1), -1)[..., 0]


def _envelope(slope: Floats, weights: Floats) -> Floats:
    envelope: Floats = np.sqrt(np.einsum("...ln,...ln,ln->...n", slope, slope, weights))
    return envelope


def _lead_weights(by_scale: Floats, trace: Trace) -> Floats:
    size = np.abs(by_scale[MEDIUM])
    floor = np.sort(size[:, ::3], axis=1)[:, size.shape[1] // 9]
    floor = floor + 0.003 * usual_peak(size)
    weights = trace.live / (floor**2 + np.median(floor) ** 2 + 1e-18)[:, None]
    shares: Floats = weights / np.maximum(weights.sum(axis=0), 1e-18)
    return shares.astype(np.float32)


@lru_cache(16)
def _filters(length: int) -> Floats:
    """The high-pass alone, then with each Gaussian derivative."""
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    high_pass = hz**4 / (hz**4 + _HIGH_PASS_HZ**4)
    derivatives = 2j * np.pi * hz / RATE_HZ * _gaussians(hz)
    return (np.vstack([np.ones(len(hz)), derivatives]) * high_pass).astype(np.complex64)


@lru_cache(16)
def _step_filters(length: int) -> Floats:
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    # A backward difference lags by half a sample, and droops at high frequencies.
    undo = np.exp(1j * np.pi * hz / RATE_HZ) / np.sinc(hz / RATE_HZ)
    return (undo * _gaussians(hz)[:BROAD]).astype(np.complex64)


def _gaussians(hz: Floats) -> Floats:
    return np.exp(-0.5 * (2e-3 * np.pi * np.outer(_SIGMAS_MS, hz)) ** 2)
