"""The filters that the published methods prescribe. Each takes leads × samples, with no NaN."""

import numpy as np

from ecgstudio.ecg.arrays import Floats

MAINS_HZ = (50.0, 60.0)
_BASELINE_STOP_HZ, _BASELINE_PASS_HZ = 0.5, 1.0
_TAP_RATE_HZ = 50.0
_MAINS_RUN_IN_S = 1.0


def baseline_taps(fs_hz: float) -> Floats:
    """Van Alsté and Schilder's FIR notch: it stops 0 to 0.5 Hz and passes 1 Hz and above.

    Only one tap in 20 ms is not zero, so the notch repeats at every multiple of 50 Hz.
    """
    spacing = max(round(fs_hz / _TAP_RATE_HZ), 1)
    low_pass = _kaiser_low_pass(_BASELINE_STOP_HZ, _BASELINE_PASS_HZ, 40.0, fs_hz / spacing)
    taps = np.zeros((len(low_pass) - 1) * spacing + 1)
    taps[::spacing] = -low_pass
    taps[len(taps) // 2] += 1
    return taps


def remove_baseline(signal_mv: Floats, fs_hz: float) -> Floats:
    """Apply `baseline_taps` without delay."""
    return _convolve_centred(signal_mv, baseline_taps(fs_hz))


def remove_mains(
    signal_mv: Floats, fs_hz: float, mains_hz: float, slew_mv_per_s: float = 0.25
) -> Floats:
    """Furno and Tompkins's learning filter.

    An oscillator predicts the hum, and each sample nudges it by a fixed step towards whatever
    makes the output flatter. A QRS moves it no further than noise does, so it does not ring.
    """
    twice_cosine = 2 * np.cos(2 * np.pi * mains_hz / fs_hz)
    step_mv = slew_mv_per_s / fs_hz
    # Running backwards into the first sample lets the oscillator lock on before the record starts.
    run_in = signal_mv[:, round(_MAINS_RUN_IN_S * fs_hz) : 0 : -1]
    last, before = _track_hum(np.hstack([run_in, signal_mv[:, :1]]), twice_cosine, step_mv)[:-3:-1]
    hum_mv = _track_hum(signal_mv, twice_cosine, step_mv, (twice_cosine * last - before, last))
    filtered_mv: Floats = signal_mv - hum_mv[1:].T
    return filtered_mv


def stronger_mains_hz(signal_mv: Floats, fs_hz: float) -> float:
    """Return 50 or 60, whichever has the taller spectral line."""
    power = (np.abs(np.fft.rfft(np.diff(signal_mv))) ** 2).sum(axis=0)
    frequencies_hz = np.fft.rfftfreq(signal_mv.shape[1] - 1, 1 / fs_hz)
    return max(MAINS_HZ, key=lambda hz: power[np.abs(frequencies_hz - hz) <= 1].max(initial=0))


def kaiser_band_pass(signal_mv: Floats, fs_hz: float, low_hz: float, high_hz: float) -> Floats:
    """A Kaiser-window FIR without delay: half gain at both limits, 40 dB down beyond them."""
    slow = _kaiser_low_pass(0.25 * low_hz, 1.75 * low_hz, 46.0, fs_hz)
    fast = _kaiser_low_pass(0.8 * high_hz, 1.2 * high_hz, 46.0, fs_hz)
    return _convolve_centred(signal_mv, np.pad(fast, (len(slow) - len(fast)) // 2) - slow)


def _track_hum(
    signal_mv: Floats,
    twice_cosine: float,
    step_mv: float,
    start: tuple[Floats, Floats] | None = None,
) -> Floats:
    """Return samples × leads, from one sample before the signal. `start` is the first two rows."""
    hum_mv = np.zeros((signal_mv.shape[1] + 1, len(signal_mv)))
    if start:
        hum_mv[:2] = start
    before, last = hum_mv[:2]
    for row, change_mv in enumerate(np.diff(signal_mv).T, 2):
        predicted = twice_cosine * last - before
        predicted += step_mv * np.sign(change_mv - predicted + last)
        before, last = last, predicted
        hum_mv[row] = predicted
    return hum_mv


def _kaiser_low_pass(pass_hz: float, stop_hz: float, attenuation_db: float, fs_hz: float) -> Floats:
    from scipy.signal import firwin, kaiserord

    count, beta = kaiserord(attenuation_db, (stop_hz - pass_hz) / (fs_hz / 2))
    taps: Floats = firwin(count | 1, (pass_hz + stop_hz) / 2, window=("kaiser", beta), fs=fs_hz)
    return taps


def _convolve_centred(signal_mv: Floats, taps: Floats) -> Floats:
    from scipy.signal import fftconvolve

    padded = np.pad(signal_mv, ((0, 0), (len(taps) // 2,) * 2), "reflect")
    filtered_mv: Floats = fftconvolve(padded, taps[None], "valid", axes=1)
    return filtered_mv
