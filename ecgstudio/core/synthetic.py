"""Generated 12-lead ECGs whose boundaries are known exactly, for the demo and the tests.

The heart is one dipole. Each wave is a sum of smooth bumps that are zero outside the wave,
projected on the leads, so the limb leads obey Einthoven's law.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.leads import LIMB_LEAD_WEIGHTS, STANDARD_LEADS
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind, Mark, Origin, Source, Wave

Rhythm = Literal["sinus", "fibrillation", "bigeminy", "av-block", "bundle-branch-block"]

# Lead directions in (left, down, back) coordinates.
_I, _II = np.array([1.0, 0.0, 0.0]), np.array([0.5, 0.87, 0.0])
_CHEST = [
    (-0.55, 0.1, -0.95),
    (0.05, 0.1, -1.4),
    (0.65, 0.2, -1.2),
    (1.15, 0.25, -0.6),
    (1.2, 0.2, -0.1),
    (1.0, 0.15, 0.3),
]
_LEAD_VECTORS = np.array([a * _I + b * _II for a, b in LIMB_LEAD_WEIGHTS.values()] + _CHEST)
_ORIGIN = Origin(Source.FILE, "synthetic")


class _Bump(NamedTuple):
    """Rises from `start` to `top` and falls to `end`, all as shares of the wave's duration."""

    start: float
    top: float
    end: float
    dipole_mv: tuple[float, float, float]


_Shape = tuple[_Bump, ...]
_P = (_Bump(0, 0.4, 0.75, (0.04, 0.09, -0.05)), _Bump(0.3, 0.65, 1, (0.06, 0.05, 0.03)))
_NARROW_QRS = (
    _Bump(0, 0.2, 0.4, (-0.12, -0.03, -0.2)),
    _Bump(0.18, 0.45, 0.72, (0.9, 0.75, 0.3)),
    _Bump(0.45, 0.68, 1, (-0.15, -0.15, 0.6)),
)
_WIDE_QRS = (_Bump(0, 0.35, 0.7, (0.6, 0.15, 0.9)), _Bump(0.35, 0.68, 1, (0.75, -0.1, 0.6)))
_ECTOPIC_QRS = (_Bump(0, 0.42, 0.85, (-0.4, 1.3, 0.8)), _Bump(0.5, 0.75, 1, (0.2, 0.3, 0.3)))
_UPRIGHT_T = (_Bump(0, 0.6, 1, (0.24, 0.17, -0.17)),)
_DISCORDANT_T = (_Bump(0, 0.58, 1, (-0.22, -0.05, -0.3)),)
_ECTOPIC_T = (_Bump(0, 0.55, 1, (0.12, -0.42, -0.3)),)


class _Event(NamedTuple):
    kind: Kind
    onset_s: float
    duration_s: float
    shape: _Shape


def synthetic_example(
    rhythm: Rhythm = "sinus",
    *,
    heart_rate_bpm: float = 68.0,
    duration_s: float = 10.0,
    fs_hz: float = 500.0,
    noise_mv: float = 0.006,
    seed: int = 0,
) -> Example:
    """Generate a record and its true waves. In AV block `heart_rate_bpm` is the atrial rate."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    lead_vectors = _LEAD_VECTORS @ (np.eye(3) + rng.normal(0, 0.08, (3, 3)))
    signal_mv = _background(time_s, rhythm, noise_mv, lead_vectors, rng)
    waves = []
    for kind, onset_s, wave_s, shape in _events(rhythm, 60 / heart_rate_bpm, duration_s, rng):
        onset, offset = round(onset_s * fs_hz), round((onset_s + wave_s) * fs_hz)
        curve_mv = lead_vectors @ _dipole(shape, offset - onset + 1)
        first, last = np.clip([onset, offset + 1], 0, len(time_s))
        if first < last:
            signal_mv[:, first:last] += curve_mv[:, first - onset : last - onset]
        if onset >= 0 and offset < len(time_s):
            peaks = (onset + np.abs(curve_mv).argmax(axis=1)).tolist()
            marks = (Mark(onset, peak, offset, 1.0, _ORIGIN, _ORIGIN) for peak in peaks)
            waves.append(Wave(kind, tuple(marks)))
    record = Record(f"synthetic-{rhythm}-{seed}", signal_mv, fs_hz, STANDARD_LEADS)
    delineation = Delineation(STANDARD_LEADS, fs_hz, tuple(waves))
    return Example(record, Labels.complete(delineation, len(time_s)), record.name)


def _events(
    rhythm: Rhythm, rr_s: float, duration_s: float, rng: np.random.Generator
) -> Iterator[_Event]:
    # Waves and intervals shorten with the rate, as they do in a heart.
    squeeze = min(1.0, (rr_s / 0.6) ** 0.6)
    p_s, pr_s = 0.1 * squeeze, rng.uniform(0.15, 0.18) * squeeze
    qt_s = min(rng.uniform(0.39, 0.42) * rr_s**0.5, 0.52)
    wide = rhythm == "bundle-branch-block"
    qrs_s = 0.15 if wide else 0.092 * squeeze**0.4
    beat_s, count = rng.uniform(0.3, 0.5) * rr_s - rr_s, 0
    while beat_s < duration_s + pr_s:
        if rhythm != "fibrillation":
            yield _Event(Kind.P, beat_s - pr_s, p_s, _P)
        if wide:
            yield from _ventricles(beat_s, qrs_s, qt_s + 0.04, _WIDE_QRS, _DISCORDANT_T)
        elif rhythm != "av-block" or count % 3 != 2:
            yield from _ventricles(beat_s, qrs_s, qt_s, _NARROW_QRS, _UPRIGHT_T)
        if rhythm == "bigeminy":
            early_s = beat_s + max(0.6 * rr_s, qt_s + 0.06)
            yield from _ventricles(early_s, 0.15, qt_s + 0.04, _ECTOPIC_QRS, _ECTOPIC_T)
            beat_s += rr_s
        scatter = rng.uniform(0.65, 1.35) if rhythm == "fibrillation" else rng.normal(1, 0.015)
        beat_s += max(rr_s * scatter, qt_s + 0.02)
        count += 1


def _ventricles(onset_s: float, qrs_s: float, qt_s: float, qrs: _Shape, t: _Shape) -> list[_Event]:
    t_s = 0.68 * (qt_s - qrs_s)
    return [_Event(Kind.QRS, onset_s, qrs_s, qrs), _Event(Kind.T, onset_s + qt_s - t_s, t_s, t)]


def _dipole(shape: _Shape, n_samples: int) -> Floats:
    phase = np.linspace(0, 1, n_samples)
    dipole_mv = np.zeros((3, n_samples))
    for bump in shape:
        ramp = np.interp(phase, [bump.start, bump.top, bump.end], [0, 1, 0])
        dipole_mv += np.outer(bump.dipole_mv, np.sin(ramp * np.pi / 2) ** 1.6)
    return dipole_mv


def _background(
    time_s: Floats, rhythm: Rhythm, noise_mv: float, lead_vectors: Floats, rng: np.random.Generator
) -> Floats:
    """Breathing, amplifier noise and, in fibrillation, f waves."""
    dipole_mv = 0.02 * np.sin(2 * np.pi * 0.22 * time_s + rng.uniform(0, 2 * np.pi, (3, 1)))
    if rhythm == "fibrillation":
        for frequency_hz in rng.uniform(5, 8, 4):
            phases = rng.uniform(0, 2 * np.pi, (3, 1))
            dipole_mv += 0.011 * np.sin(2 * np.pi * frequency_hz * time_s + phases)
    noise = rng.normal(0, noise_mv, (8, len(time_s)))
    limb_noise = np.array(list(LIMB_LEAD_WEIGHTS.values())) @ noise[:2]
    background_mv: Floats = lead_vectors @ dipole_mv + np.vstack([limb_noise, noise[2:]])
    return background_mv
