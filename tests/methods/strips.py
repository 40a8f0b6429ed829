"""ECGs of Gaussian waves. Nothing in training is made this way, so they are new to every model."""

from dataclasses import replace

import numpy as np

from ecgstudio.ecg.record import Record

# Each wave: its centre from the R peak in s, its SD in s, and its height in mV.
P = (-0.16, 0.022, 0.13)
NARROW = ((-0.024, 0.008, -0.1), (0, 0.01, 1.0), (0.026, 0.009, -0.22))
WIDE = ((-0.02, 0.022, 0.7), (0.03, 0.02, 0.8))
T = (0.27, 0.045, 0.28)
SINUS = (P, *NARROW, T)
ECTOPIC = ((0, 0.028, -2.4), (0.06, 0.02, -0.5), (0.27, 0.06, 0.9))
PACED = ((-0.07, 0.0015, 1.5), (0, 0.034, -0.7), (0.3, 0.065, 0.3))


def every(interval_s, start_s=0.5, stop_s=9.6):
    return np.arange(start_s, stop_s, interval_s)


def irregular(start_s, stop_s, seed):
    times_s = start_s + np.cumsum(np.random.default_rng(seed).uniform(0.45, 1.0, 100))
    return times_s[times_s < stop_s]


def beats(times_s, waves):
    return [(time_s + at_s, sd_s, mv) for time_s in times_s for at_s, sd_s, mv in waves]


def strip(waves, duration_s=10, fs_hz=500, leads=("II",), noise_mv=0.008, seed=0):
    """A second lead shows each wave smaller, and the narrow ones inverted."""
    time_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    signal_mv = np.random.default_rng(seed).normal(0, noise_mv, (len(leads), len(time_s)))
    for centre_s, sd_s, mv in waves:
        gains = np.array([1, -0.6 if sd_s < 0.015 else 0.5])[: len(leads), None]
        signal_mv += gains * mv * np.exp(-0.5 * ((time_s - centre_s) / sd_s) ** 2)
    return Record("strip", signal_mv, fs_hz, leads)


def plus(record, added_mv, start_s=0, stop_s=np.inf):
    """`added_mv` is a function of the time in s."""
    time_s = np.arange(record.n_samples) / record.fs_hz
    during = (start_s <= time_s) & (time_s < stop_s)
    return replace(record, signal_mv=record.signal_mv + added_mv(time_s) * during)


def _wandering_sine(time_s, hz, swing_hz):
    rate_hz = hz + swing_hz * (np.sin(2.1 * time_s) + np.sin(5.3 * time_s + 1))
    return np.sin(2 * np.pi * np.cumsum(rate_hz) * time_s[1])


def f_waves(time_s):
    return 0.03 * _wandering_sine(time_s, 6.5, 1) + 0.02 * _wandering_sine(time_s, 5.1, 0.8)


def flutter_waves(time_s):
    phase = 2 * np.pi * time_s / 0.21
    return 0.1 * (np.sin(phase) + 0.4 * np.sin(2 * phase) + 0.15 * np.sin(3 * phase))


def ventricular_fibrillation(time_s, hz=5):
    swell = 0.5 + 0.2 * np.sin(3.1 * time_s) + 0.1 * np.sin(7.7 * time_s)
    return swell * _wandering_sine(time_s, hz, 0.6) + 0.15 * _wandering_sine(time_s, 1.5 * hz, 1)


def fibrillating(leads=("II",)):
    return plus(strip(beats(irregular(0, 9.6, 1), (*NARROW, T)), leads=leads), f_waves)
