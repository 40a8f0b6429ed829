"""Find leads that hold only noise, and signals that are outside the detector's range."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Bools
from ecgstudio.ecg.record import Record
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.slopes import MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ, fast_length

AROUND_QRS = np.arange(-round(96 * MS), round(96 * MS) + 1, 2)
_FEWEST_PAIRS = 6
# The correlation between similar beats in one lead: about 0 in noise, and over 0.3 in an ECG.
_NOISE_REPEATS, _HEART_REPEATS = 0.2, 0.6
# A signal that repeats within the first is too fast; within the second, if its beats are missed.
_SHORTEST_CYCLE_S, _SHORT_CYCLE_S = 0.2, 0.3
_SHORTEST_HEART_CYCLE_S, _LONGEST_CYCLE_S = 0.07, 2.0
_SMOOTHING_S = 0.01
# The cycle is the first autocorrelation peak above 0.5 that is within 80 % of the highest.
_LEAST_CORRELATION, _SHARE_OF_HIGHEST = 0.5, 0.8
_BEATS_FOUND = 0.75  # With complexes in a smaller share of the cycles, beats are being missed.


def noise_leads(slopes: Slopes, beats: Beats) -> Bools:
    """True for each lead in which the beats that other leads show do not repeat."""
    index = beats.anchors[:, None] + AROUND_QRS
    shapes = slopes.by_scale[MEDIUM].take(index, axis=1, mode="clip")
    sizes = np.sqrt(np.einsum("lbt,lbt->lb", shapes, shapes))
    shapes /= sizes[..., None] + 1e-9
    same_family = np.triu(beats.families[:, None] == beats.families, 1)
    pairs = ((sizes[:, :, None] * sizes[:, None] > 0) & same_family).sum(axis=(1, 2))
    repeats = (shapes @ shapes.transpose(0, 2, 1) * same_family).sum(axis=(1, 2)) / np.maximum(
        pairs, 1
    )
    noisy: Bools = (pairs >= _FEWEST_PAIRS) & (repeats < _NOISE_REPEATS)
    return noisy if repeats.max() > _HEART_REPEATS else np.zeros_like(noisy)


class FastCycle(NamedTuple):
    """A signal that repeats faster than its beats can be found."""

    rate_bpm: float
    is_sine: bool


def fast_cycle(record: Record, slopes: Slopes, n_complexes: int) -> FastCycle | None:
    """Find too fast a cycle in the raw record: cleaning takes a rodent's QRS for a pacing spike."""
    lead, fs_hz = int(slopes.peaks.argmax()), record.fs_hz
    signal_mv = record.signal_mv[slopes.trace.rows[lead]].astype(float)
    steps = np.diff(signal_mv[np.isfinite(signal_mv)])
    longest = round(_LONGEST_CYCLE_S * fs_hz)
    length = fast_length(len(steps) + longest)
    smoothing = np.exp(-np.square(2 * np.pi * _SMOOTHING_S * np.fft.rfftfreq(length, 1 / fs_hz)))
    products = np.fft.irfft(np.square(np.abs(np.fft.rfft(steps, length))) * smoothing, length)
    alike = products[:longest] / (products[0] + 1e-300)
    lags = np.flatnonzero((alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:])) + 1
    lags = lags[
        alike[lags] > max(_LEAST_CORRELATION, _SHARE_OF_HIGHEST * alike[lags].max(initial=0))
    ]
    cycle_s = lags[0] / fs_hz if len(lags) else np.inf
    if not _SHORTEST_HEART_CYCLE_S <= cycle_s < _SHORT_CYCLE_S:
        return None
    cycles = slopes.trace.live[lead].sum() / RATE_HZ / cycle_s
    if cycle_s >= _SHORTEST_CYCLE_S and n_complexes >= _BEATS_FOUND * cycles:
        return None
    return FastCycle(60 / cycle_s, bool(alike[lags[0] // 2] < -_SHARE_OF_HIGHEST * alike[lags[0]]))
