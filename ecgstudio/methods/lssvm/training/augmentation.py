"""Variations of a labelled record: fewer leads, other speeds and rhythms, added noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecgstudio.methods.lssvm.frames import QRS, P
from ecgstudio.methods.lssvm.machines import NO_BEATS
from ecgstudio.methods.lssvm.slopes import usual_peak
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ, Trace, fast_length, made_periodic, sampled
from ecgstudio.methods.lssvm.training import noise
from ecgstudio.methods.lssvm.training.noise import Rng, log_uniform
from ecgstudio.methods.lssvm.training.rhythms import recomposed, rhythm_change
from ecgstudio.methods.lssvm.training.targets import UNSTATED, Labelled, Targets
from ecgstudio.methods.lssvm.training.templates import Templates, templates_of

# Each kind of noise: how often it is added, and its least and greatest size as a share of the QRS.
_NOISES = (
    (noise.wander, 0.35, 0.03, 0.5),
    (noise.muscle, 0.4, 0.004, 0.09),
    (noise.motion, 0.35, 0.01, 0.35),
    (noise.pops, 0.25, 0.15, 1.5),
)
_NOISE_ONLY_SHARE = 0.04
_MILD_NOISE = 0.2
# Noise that bends this much in 32 ms, as a share of the P wave's height, hides the P wave.
_BURYING_NOISE = 0.3
_PRINTED_SHARE = 0.12


def variations(
    trace: Trace,
    targets: Targets,
    count: int,
    recomposed_share: float,
    changing_share: float,
    rng: Rng,
) -> Iterator[Labelled]:
    """Yield about `count` variations. Of the recomposed ones, `changing_share` change rhythm."""
    source = templates_of(trace, targets) if count and recomposed_share else None
    # A record that cannot be recomposed has fewer variations, not more of the other kind.
    if not source:
        count = round(count * (1 - recomposed_share) + rng.uniform(-0.5, 0.5))
    for _ in range(count):
        if source and rng.random() < recomposed_share:
            varied = _generated_rhythm(trace, source, rng.random() < changing_share, rng)
        else:
            varied = _noisy(*_stretched(*_fewer_leads(trace, targets, rng), rng), rng)
        if rng.random() < _PRINTED_SHARE:
            varied = _as_printed(*varied, rng)
        if varied[1].valid.any():
            yield varied


def _generated_rhythm(trace: Trace, source: Templates, changes: bool, rng: Rng) -> Labelled:
    """Recompose the waves and add noise. If that hides the atrial waves, they are not labelled."""
    if changes:
        made = spliced(*rhythm_change(trace, source, rng), rng)
    else:
        made = recomposed(trace, source, rng)
    clean, targets = _fewer_leads(*made, rng)
    noisy, targets = _noisy(clean, targets, rng, 1.0 if rng.random() < 0.4 else _MILD_NOISE)
    added = noisy.signal - clean.signal
    means = added[:, : added.shape[1] // 8 * 8].reshape(len(added), -1, 8).mean(axis=2)
    p_height = np.ptp(source.atrial[0].signal, axis=1).mean()
    if np.diff(means, 2).std(axis=1).min() < _BURYING_NOISE * p_height:
        return noisy, targets
    rhythm = np.where(targets.rhythm == NO_BEATS, NO_BEATS, UNSTATED)
    marks = (targets.marks[P][..., :0], *targets.marks[QRS:])
    return noisy, Targets(marks, targets.valid, (False, *targets.kinds[QRS:]), rhythm)


def splice_variation(first: Labelled, second: Labelled, rng: Rng) -> Labelled:
    """A variation that changes from one record's rhythm to another's. They have the same leads."""
    return _noisy(*_fewer_leads(*spliced(first, second, rng), rng), rng)


def spliced(first: Labelled, second: Labelled, rng: Rng) -> Labelled:
    """Join the start of one to the end of the other, just before a QRS of each if they have any."""
    (trace, early), (other, late) = first, second
    share = rng.uniform(0.25, 0.75)
    stop, start = _splice_point(early, share), _splice_point(late, share)
    tail = other.signal[:, start:] - other.signal[:, start, None] + trace.signal[:, stop, None]
    marks = []
    for kind, (before, after) in enumerate(zip(early.marks, late.marks, strict=True)):
        before = before[..., early.extents(kind).mean(axis=1) < stop]
        after = after[..., late.extents(kind).mean(axis=1) >= start] + stop - start
        marks.append(np.concatenate([before, after], axis=2))
    live = np.hstack([trace.live[:, :stop], other.live[:, start:]])
    return (
        replace(trace, signal=np.hstack([trace.signal[:, :stop], tail]), live=live),
        Targets(
            tuple(marks),
            np.hstack([early.valid[:, :stop], late.valid[:, start:]]),
            tuple(a and b for a, b in zip(early.kinds, late.kinds, strict=True)),
            np.r_[early.rhythm[:stop], late.rhythm[start:]],
        ),
    )


def _splice_point(targets: Targets, share: float) -> int:
    n = len(targets.rhythm)
    onsets = targets.extents(QRS)[:, 0] - 8 * MS
    onsets = onsets[(onsets > 0) & (onsets < n)]
    return int(onsets[np.abs(onsets - share * n).argmin()] if len(onsets) else share * n)


def _fewer_leads(trace: Trace, targets: Targets, rng: Rng) -> Labelled:
    n_leads = len(trace.names)
    count = min(int(rng.choice([1, 2, 3, 6, 8, 99], p=[0.2, 0.3, 0.07, 0.06, 0.1, 0.27])), n_leads)
    # Lead II is the one most often recorded alone.
    chances = np.array([6.0 if name == "II" else 1.0 for name in trace.names])
    leads = np.sort(rng.choice(n_leads, count, replace=False, p=chances / chances.sum()))
    trace = trace.only(leads)
    if rng.random() < (0.5 if count <= 3 else 0.1):
        signs = rng.choice(np.array([1, 1, 1, -1], np.float32), (count, 1))
        trace = replace(trace, names=("",) * count, signal=trace.signal * signs)
    marks = tuple(at[:, leads] for at in targets.marks)
    return trace, replace(targets, marks=marks, valid=targets.valid[leads]).tidy()


def _as_printed(trace: Trace, targets: Targets, rng: Rng) -> Labelled:
    """Record groups of leads one after another, as a printed ECG does, perhaps with a strip."""
    n_leads, n = trace.live.shape
    columns = int(rng.choice([2, 4, 4]))
    if n_leads < 2 * columns:
        return trace, targets
    column_of_lead = rng.permutation(n_leads) % columns
    live = column_of_lead[:, None] == np.arange(n) * columns // n
    strip = rng.integers(n_leads)
    if rng.random() < 0.5:
        live[strip] = True
    live &= trace.live
    signal = trace.signal.copy()
    for row, known in zip(signal, live, strict=True):
        row[:] = np.interp(np.arange(n), np.flatnonzero(known), row[known]) if known.any() else 0
    marks = []
    for at in targets.marks:
        peaks = np.nan_to_num(at[1]).clip(0, n - 1).astype(int)
        marks.append(np.where(np.take_along_axis(live, peaks, axis=1), at, np.nan))
    shown = replace(targets, marks=tuple(marks), valid=targets.valid & live)
    return replace(trace, signal=signal, live=live), shown.tidy()


def _stretched(trace: Trace, targets: Targets, rng: Rng) -> Labelled:
    """Play the record faster or slower, and sometimes start or stop in mid-beat."""
    speed = log_uniform(rng, 0.8, 1.3) if rng.random() < 0.8 else log_uniform(rng, 0.55, 2.0)
    if not targets.marks[P].size:
        # Flutter played much slower would look like P waves that nobody marked.
        speed = log_uniform(rng, 0.87, 1.15)
    last = trace.signal.shape[1] - 1
    start, stop = rng.uniform([0, 0.75], [0.25, 1]) * last if rng.random() < 0.4 else (0, last)
    positions = np.arange(start, stop, speed)
    nearest = np.rint(positions).astype(int)
    marks = tuple((at - start) / speed for at in targets.marks)
    return (
        replace(trace, signal=sampled(trace.signal, positions), live=trace.live[:, nearest]),
        Targets(marks, targets.valid[:, nearest], targets.kinds, targets.rhythm[nearest]),
    )


def _noisy(trace: Trace, targets: Targets, rng: Rng, strength: float = 1.0) -> Labelled:
    shape = (len(trace.signal), trace.signal.shape[1])
    swings = usual_peak(np.abs(trace.signal[:, 10:] - trace.signal[:, :-10]))[:, None]
    size = np.sqrt(swings * swings.mean()) if rng.random() < 0.5 else swings.mean()
    signal = trace.signal.copy()
    if rng.random() < _NOISE_ONLY_SHARE:
        low_hz, high_hz = log_uniform(rng, 0.1, 5), log_uniform(rng, 0.5, 120)
        signal = noise.band(rng, shape, low_hz, high_hz, int(rng.integers(1, 3))) * size
        no_marks = tuple(at[..., :0] for at in targets.marks)
        rhythm = np.full(shape[1], NO_BEATS)
        targets = Targets(no_marks, trace.live, (True,) * 3, rhythm)
    for make, share, least, most in _NOISES:
        if rng.random() < share:
            signal += make(rng, shape) * (strength * size * log_uniform(rng, least, most))
    if rng.random() < 0.2:
        length = fast_length(shape[1] + 16)
        gain = 1 / np.sqrt(1 + (np.fft.rfftfreq(length, 1 / RATE_HZ) / rng.uniform(25, 50)) ** 8)
        signal = np.fft.irfft(np.fft.rfft(made_periodic(signal, length)) * gain, length)
    return replace(trace, signal=signal[:, : shape[1]].astype(np.float32)), targets
