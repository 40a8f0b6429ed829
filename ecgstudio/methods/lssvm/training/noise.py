"""Generated noise for training: leads × samples at 250 Hz, with an amplitude of about 1."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm.trace import RATE_HZ, fast_length

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def band(rng: Rng, shape: tuple[int, int], low_hz: float, high_hz: float, order: int = 2) -> Floats:
    """Gaussian noise of SD 1 that falls off outside a band."""
    length = fast_length(shape[1])
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    gain = hz**2 / (hz**2 + low_hz**2) / np.sqrt(1 + (hz / high_hz) ** (2 * order))
    white = rng.standard_normal((shape[0], 2 * len(hz)), np.float32).view(np.complex64)
    noise = np.fft.irfft(white * gain.astype(np.float32), length)[:, : shape[1]]
    scaled: Floats = noise / noise.std()
    return scaled


def muscle(rng: Rng, shape: tuple[int, int]) -> Floats:
    sources = (min(shape[0], 4), shape[1])
    hiss = band(rng, sources, log_uniform(rng, 2, 25), rng.uniform(30, 100))
    return _spread(rng, hiss * _bursts(rng, sources, rng.uniform(0, 0.9)), shape[0])


def motion(rng: Rng, shape: tuple[int, int]) -> Floats:
    """Electrode movement: slow swings, and jerks as steep as a QRS."""
    sources = (min(shape[0], 3), shape[1])
    swings = band(rng, sources, log_uniform(rng, 0.4, 2), log_uniform(rng, 2, 9))
    jerks = band(rng, sources, 1, log_uniform(rng, 6, 25)) * _bursts(rng, sources, 1.0, 6.0)
    mixed = (swings + rng.uniform(0, 0.35) * jerks) * _bursts(rng, sources, rng.uniform(0, 0.9))
    return _spread(rng, mixed, shape[0])


def wander(rng: Rng, shape: tuple[int, int]) -> Floats:
    drift = band(rng, (min(shape[0], 3), shape[1]), 0.05, log_uniform(rng, 0.15, 0.6))
    return _spread(rng, drift, shape[0])


def pops(rng: Rng, shape: tuple[int, int]) -> Floats:
    """A few sudden steps and blips, each mostly in one lead."""
    noise = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 7)):
        time_s = (np.arange(shape[1]) - rng.integers(shape[1])) / RATE_HZ
        rise = 0.5 + 0.5 * np.tanh(time_s / log_uniform(rng, 0.003, 0.03))
        pop = rise * np.exp(-np.maximum(time_s, 0) / log_uniform(rng, 0.01, 0.6))
        noise += np.outer(rng.standard_normal(shape[0]) * (rng.random(shape[0]) < 0.5), pop)
    return noise


def atrial_waves(rng: Rng, shape: tuple[int, int], flutter_period: float | None) -> Floats:
    """The sawtooth of flutter, with this period in samples, or else the f waves of fibrillation."""
    sources = (min(shape[0], 2), shape[1])
    gain = _bursts(rng, sources, 0.0 if flutter_period else 0.4, 1.5)
    if flutter_period:
        turns = np.arange(shape[1]) / flutter_period
    else:
        rate_hz = rng.uniform(4.0, 8.5) + band(rng, sources, 0.1, 1.5) * rng.uniform(0.4, 1.2)
        turns = np.cumsum(rate_hz, axis=1) / RATE_HZ
    phase = (2 * np.pi * (turns + rng.random((sources[0], 1)))).astype(np.float32)
    waves = np.sin(phase) + 0.4 * np.sin(2 * phase + rng.normal()) + 0.15 * np.sin(3 * phase)
    if flutter_period and rng.random() < 0.6:
        # In V1, and in atypical flutter, separate humps stand on a level line, much like P waves.
        humps = np.exp(rng.uniform(1, 3) * (np.cos(phase[-1]) - 1))
        waves[-1] = 2.5 * (humps - humps.mean())
    return _spread(rng, waves * gain, shape[0])


def ventricular_fibrillation(rng: Rng, shape: tuple[int, int]) -> Floats:
    """Waves of 3 to 8 Hz with no baseline between them, from nearly regular to chaotic."""
    sources, centre_hz = (min(shape[0], 3), shape[1]), rng.uniform(3.2, 7.5)
    disorder = log_uniform(rng, 0.03, 0.3)
    rate_hz = centre_hz * (1 + disorder * band(rng, sources, 0.1, rng.uniform(0.7, 3)))
    phase = 2 * np.pi * (np.cumsum(rate_hz, axis=1) / RATE_HZ + rng.random((sources[0], 1)))
    waves = np.sin(phase)
    for harmonic, most in ((2, 0.5), (3, 0.2)):
        waves += rng.uniform(0, most) * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi))
    waves *= _bursts(rng, sources, rng.uniform(0.1, 0.5), rng.uniform(0.4, 2))
    waves += band(rng, sources, 2, rng.uniform(5, 12)) * disorder * rng.uniform(0.3, 2)
    return _spread(rng, waves, shape[0])


def _bursts(rng: Rng, shape: tuple[int, int], depth: float, rate_hz: float = 0.6) -> Floats:
    """A gain that swells and fades."""
    knots = rng.standard_normal((shape[0], round(2 * rate_hz * shape[1] / RATE_HZ) + 2))
    at = np.linspace(0, knots.shape[1] - 1, shape[1])
    curves = [np.interp(at, np.arange(knots.shape[1]), row) for row in knots]
    gain: Floats = np.exp(depth * np.array(curves, np.float32) - depth**2 / 2)
    return gain


def _spread(rng: Rng, sources: Floats, n_leads: int) -> Floats:
    """Mix a few sources into the leads, as electrodes are shared between them."""
    mixing = rng.standard_normal((n_leads, len(sources))) ** 3
    mixing *= rng.lognormal(0, 0.5, (n_leads, 1)) / np.linalg.norm(mixing, axis=1, keepdims=True)
    mixed: Floats = mixing.astype(np.float32) @ sources.astype(np.float32)
    return mixed
