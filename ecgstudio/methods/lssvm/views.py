"""Variations of a labelled record: fewer leads, other speeds and rhythms, added noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgstudio.methods.lssvm import noise
from ecgstudio.methods.lssvm.noise import Rng, log_uniform
from ecgstudio.methods.lssvm.rhythms import pieces_of, recomposed
from ecgstudio.methods.lssvm.slopes import usual_peak
from ecgstudio.methods.lssvm.trace import RATE_HZ, Trace, closed_loop, fast_length, sampled
from ecgstudio.methods.lssvm.truth import Truth

View = tuple[Trace, Truth]

# Each kind of noise: how often it is added, and its least and greatest size as a share of the QRS.
_NOISES = (
    (noise.wander, 0.35, 0.03, 0.5),
    (noise.muscle, 0.4, 0.004, 0.09),
    (noise.motion, 0.35, 0.01, 0.35),
    (noise.pops, 0.25, 0.15, 1.5),
)
_NOISE_ONLY_SHARE = 0.02


def variations(
    trace: Trace, truth: Truth, count: int, recomposed_share: float, rng: Rng
) -> Iterator[View]:
    pieces = pieces_of(trace, truth) if recomposed_share else None
    for _ in range(count):
        if pieces and rng.random() < recomposed_share:
            view = _fewer_leads(*recomposed(trace, pieces, rng), rng)
        else:
            view = _stretched(*_fewer_leads(trace, truth, rng), rng)
        if view[1].valid.any():
            yield _noisy(*view, rng)


def _fewer_leads(trace: Trace, truth: Truth, rng: Rng) -> View:
    n_leads = len(trace.names)
    count = min(int(rng.choice([1, 2, 3, 6, 8, 99], p=[0.2, 0.3, 0.07, 0.06, 0.1, 0.27])), n_leads)
    # Lead II is the one most often recorded alone.
    chances = np.array([6.0 if name == "II" else 1.0 for name in trace.names])
    leads = np.sort(rng.choice(n_leads, count, replace=False, p=chances / chances.sum()))
    trace = trace.only(leads)
    if rng.random() < (0.5 if count <= 3 else 0.1):
        signs = rng.choice(np.array([1, 1, 1, -1], np.float32), (count, 1))
        trace = replace(trace, names=("",) * count, signal=trace.signal * signs)
    return trace, Truth(
        tuple(at[:, leads] for at in truth.marks), truth.valid[leads], truth.kinds
    ).tidy()


def _stretched(trace: Trace, truth: Truth, rng: Rng) -> View:
    """Play the record faster or slower, and sometimes start or stop in mid-beat."""
    speed = log_uniform(rng, 0.8, 1.3) if rng.random() < 0.8 else log_uniform(rng, 0.55, 2.0)
    last = trace.signal.shape[1] - 1
    start, stop = rng.uniform([0, 0.75], [0.25, 1]) * last if rng.random() < 0.4 else (0, last)
    positions = np.arange(start, stop, speed)
    nearest = np.rint(positions).astype(int)
    marks = tuple((at - start) / speed for at in truth.marks)
    return (
        replace(trace, signal=sampled(trace.signal, positions), live=trace.live[:, nearest]),
        Truth(marks, truth.valid[:, nearest], truth.kinds),
    )


def _noisy(trace: Trace, truth: Truth, rng: Rng) -> View:
    shape = (len(trace.signal), trace.signal.shape[1])
    swings = usual_peak(np.abs(trace.signal[:, 10:] - trace.signal[:, :-10]))[:, None]
    size = np.sqrt(swings * swings.mean()) if rng.random() < 0.5 else swings.mean()
    signal = trace.signal.copy()
    if rng.random() < _NOISE_ONLY_SHARE:
        signal = noise.band(rng, shape, log_uniform(rng, 0.3, 5), log_uniform(rng, 3, 100)) * size
        truth = Truth(tuple(at[..., :0] for at in truth.marks), trace.live, (True,) * 3)
    for make, share, least, most in _NOISES:
        if rng.random() < share:
            signal += make(rng, shape) * (size * log_uniform(rng, least, most))
    if rng.random() < 0.2:
        length = fast_length(shape[1] + 16)
        gain = 1 / np.sqrt(1 + (np.fft.rfftfreq(length, 1 / RATE_HZ) / rng.uniform(25, 50)) ** 8)
        signal = np.fft.irfft(np.fft.rfft(closed_loop(signal, length)) * gain, length)
    return replace(trace, signal=signal[:, : shape[1]].astype(np.float32)), truth
