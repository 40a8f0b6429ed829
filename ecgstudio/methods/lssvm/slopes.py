"""Each lead's slope at several scales, and their envelopes over the leads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.methods.lssvm.trace import RATE_HZ, Trace, fast_length, made_periodic, spectrum_of

FINE, MEDIUM, COARSE, BROAD = range(4)
_SIGMAS_MS = (2.8, 7.0, 13.0, 28.0)  # Of the Gaussian derivative at each of those scales.
_HIGH_PASS_HZ = 0.5
_LEVEL_WINDOW_S = 2.0

# Gives, for each curve of steepness, the height that a QRS is taken to have in it.
QrsPeak = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Slopes:
    """A trace's slopes, scaled so that the usual QRS's envelope peaks at 1 at each scale.

    `by_scale` is scales × leads × samples, already divided by `units`. `envelopes` (scales ×
    samples) is its RMS over the leads, whose `weights` (leads × samples) favour the quiet ones.
    `peaks` is each lead's usual steepest slope at the medium scale, `level` the high-passed signal.
    """

    trace: Trace
    level: Floats
    by_scale: Floats
    units: Floats
    weights: Floats
    envelopes: Floats
    peaks: Floats

    @property
    def n_samples(self) -> int:
        return int(self.level.shape[1])

    @property
    def log_lead_count(self) -> float:
        """A feature. It stops at 8, the number of independent leads among the standard 12."""
        return float(np.log(min(len(self.level), 8)))


def usual_peak(curves: Floats) -> Floats:
    """The median of each curve's maxima over two-second windows, which one artefact cannot move."""
    n = curves.shape[-1]
    count = max(int(n / (_LEVEL_WINDOW_S * RATE_HZ)), 1)
    peaks = np.sort(np.maximum.reduceat(curves, np.arange(count) * n // count, axis=-1))
    empty = (peaks <= 0).sum(axis=-1, keepdims=True)
    return np.take_along_axis(peaks, np.minimum((count + empty) // 2, count - 1), -1)[..., 0]


def highest_peak(curves: Floats) -> Floats:
    highest: Floats = curves.max(axis=-1)
    return highest


def slopes_of(trace: Trace, qrs_peak: QrsPeak = usual_peak) -> Slopes:
    """Filter a trace at each scale, and divide by the height that `qrs_peak` gives the QRS."""
    n = trace.signal.shape[1]
    length = fast_length(n + round(1.2 * RATE_HZ))  # Padding, since the filters wrap around.
    spectrum = spectrum_of(made_periodic(trace.signal, length), length, trace.is_precise)
    filtered = np.fft.irfft(spectrum * _filters(length)[:, None], length)[..., :n]
    level, by_scale = filtered[0], filtered[1:] * trace.live
    size = np.abs(by_scale[MEDIUM])
    peaks = qrs_peak(size)
    weights = _lead_weights(size, peaks, trace.live)
    envelopes = envelope(by_scale, weights)
    units = np.maximum(qrs_peak(envelopes), 1e-9)
    by_scale /= units[:, None, None]
    return Slopes(
        trace, level, by_scale, units, weights, envelopes / units[:, None], peaks / units[MEDIUM]
    )


def smoothed(steps: Floats, slopes: Slopes) -> Floats:
    """Turn differences between neighbouring samples into slopes at all but the broadest scale."""
    n = steps.shape[1]
    length = fast_length(n + 32)
    spectra = spectrum_of(steps, length, slopes.trace.is_precise) * _step_filters(length)[:, None]
    return np.fft.irfft(spectra, length)[..., :n] / slopes.units[:BROAD, None, None]


def envelope(slope: Floats, weights: Floats) -> Floats:
    """The weighted RMS over the leads."""
    sizes: Floats = np.sqrt(np.einsum("...ln,...ln,ln->...n", slope, slope, weights))
    return sizes


def _lead_weights(size: Floats, peaks: Floats, live: Bools) -> Floats:
    """Return leads × samples: the inverse of each lead's noise power, second by second."""
    n = size.shape[1]
    count = max(round(n / RATE_HZ), 1)
    seconds = np.sort(size[:, : n // count * count].reshape(len(size), count, -1)[..., ::2])
    # The noise is the 40th percentile of the slope. The floors limit a very quiet lead's weight.
    local = seconds[..., seconds.shape[2] * 2 // 5] + 0.003 * peaks[:, None]
    usual = np.sort(local)[:, count // 2, None]
    noise_power = np.maximum(local, usual) ** 2 + np.sort(usual[:, 0])[len(size) // 2] ** 2 + 1e-18
    weights = (1 / noise_power) @ _tents(count, n) * live
    # The usual QRS keeps its size in the envelope, whichever leads carry it.
    total = np.square(peaks) @ weights
    scaled: Floats = weights * (np.square(peaks).mean() / np.maximum(total, 1e-18))
    return scaled


@lru_cache(8)
def _tents(count: int, n: int) -> Floats:
    """Interpolates linearly between the middles of `count` equal windows."""
    at = np.clip((np.arange(n) + 0.5) * count / n - 0.5, 0, count - 1)
    tents: Floats = np.maximum(1 - np.abs(at - np.arange(count)[:, None]), 0).astype(np.float32)
    return tents


@lru_cache(16)
def _filters(length: int) -> NDArray[np.complex64]:
    """The high-pass alone, then with each Gaussian derivative."""
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    high_pass = hz**4 / (hz**4 + _HIGH_PASS_HZ**4)
    derivatives = 2j * np.pi * hz / RATE_HZ * _gaussians(hz)
    return np.asarray(np.vstack([np.ones(len(hz)), derivatives]) * high_pass, np.complex64)


@lru_cache(16)
def _step_filters(length: int) -> NDArray[np.complex64]:
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    # A backward difference lags by half a sample, and droops at high frequencies.
    undo = np.exp(1j * np.pi * hz / RATE_HZ) / np.sinc(hz / RATE_HZ)
    return np.asarray(undo * _gaussians(hz)[:BROAD], np.complex64)


def _gaussians(hz: Floats) -> Floats:
    gains: Floats = np.exp(-0.5 * (2e-3 * np.pi * np.outer(_SIGMAS_MS, hz)) ** 2)
    return gains
