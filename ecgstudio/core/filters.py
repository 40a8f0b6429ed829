"""Zero-phase filtering for display and beat matching. It needs numpy alone, so it loads at once."""

import numpy as np

from ecgstudio.ecg.arrays import Floats

_PAD_S = 2.0
_NOTCH_HALF_WIDTH_HZ = 1.0


def fill_gaps(signal_mv: Floats) -> Floats:
    """Bridge missing samples with straight lines, so that they do not spread through a filter."""
    filled = np.array(signal_mv)
    for lead in filled:
        known = np.isfinite(lead)
        if not known.all():
            positions = np.arange(len(lead))
            lead[:] = np.interp(positions, positions[known], lead[known]) if known.any() else 0
    return filled


def band_pass(
    signal_mv: Floats,
    fs_hz: float,
    low_hz: float,
    high_hz: float | None = None,
    notches_hz: tuple[float, ...] = (),
) -> Floats:
    """Filter leads × samples with Butterworth magnitudes (−3 dB at each corner) and no delay."""
    n_samples = signal_mv.shape[1]
    if n_samples < 2:
        return np.zeros_like(signal_mv)
    pad = round(_PAD_S * fs_hz)
    padded = np.pad(fill_gaps(signal_mv), ((0, 0), (pad, pad)), mode="reflect")
    # The transform wraps around, so the two ends must meet.
    padded -= np.linspace(padded[:, 0], padded[:, -1], padded.shape[1], axis=1)
    length = -(-padded.shape[1] // 1024) * 1024
    frequency_hz = np.fft.rfftfreq(length, 1 / fs_hz)
    gain = (frequency_hz / low_hz) ** 4 / np.sqrt(1 + (frequency_hz / low_hz) ** 8)
    if high_hz:
        gain /= np.sqrt(1 + (frequency_hz / high_hz) ** 8)
    for notch_hz in notches_hz:
        gain *= 1 - np.exp(-(((frequency_hz - notch_hz) / _NOTCH_HALF_WIDTH_HZ) ** 4))
    spectrum = np.fft.rfft(padded, length) * gain.astype(np.float32)
    filtered = np.fft.irfft(spectrum, length)[:, pad : pad + n_samples]
    return np.where(np.isfinite(signal_mv), filtered, np.nan).astype(np.float32)
