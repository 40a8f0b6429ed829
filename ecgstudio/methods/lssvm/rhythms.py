"""Rearrange a record's labelled waves into rhythms that training sets rarely hold."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm import noise
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.noise import Rng, log_uniform
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ, Trace, sampled
from ecgstudio.methods.lssvm.truth import Truth

_LENGTH = round(8 * RATE_HZ)
_PIECES_USED = 3
_MARGIN = 24 * MS
_SINUS_BPM = ((50, 28), (150, 45), (200, 120), (235, 180))
_RHYTHMS = {
    "sinus": 0.33,
    "ectopy": 0.21,
    "tachycardia": 0.04,
    "block": 0.11,
    "dissociation": 0.04,
    "fibrillation": 0.19,
    "flutter": 0.08,
}


class Piece(NamedTuple):
    """A P wave, or a QRS with its T, that starts and ends at zero.

    `marks` holds, for each kind in it, (onset, peak, offset) × leads from the piece's start.
    """

    signal: Floats
    marks: dict[int, Floats]

    def at(self, kind: int, point: int) -> float:
        """The mean over the leads, or the peak if no lead has this boundary."""
        known = [value for value in self.marks[kind][point].tolist() if not math.isnan(value)]
        return sum(known) / len(known) if known else self.at(kind, 1)

    def warped(self, knot: float, early: float, late: float) -> "Piece":
        """Stretch by `early` up to `knot`, and by `late` after it."""
        last = self.signal.shape[1] - 1
        old = np.array([0, min(max(knot, 0), last), last])
        new = np.r_[0, np.cumsum(np.diff(old) * [early, late])]
        signal = sampled(self.signal, np.interp(np.arange(int(new[-1]) + 1), new, old))
        return Piece(signal, {kind: np.interp(at, old, new) for kind, at in self.marks.items()})


class Pieces(NamedTuple):
    atrial: list[Piece]
    ventricular: list[Piece]
    rr: float


def pieces_of(trace: Trace, truth: Truth) -> Pieces | None:
    """Return None unless the labels give whole beats."""
    if not all(truth.kinds) or not trace.live.all():
        return None
    p, qrs, t = (truth.extents(kind) for kind in (P, QRS, T))
    starts = np.sort(np.r_[p[:, 0], qrs[:, 0], trace.signal.shape[1] - 1])

    def cut(start: float, stop: float, margin: float, waves: dict[int, int]) -> Piece:
        following = starts.take(np.searchsorted(starts, stop - _MARGIN), mode="clip")
        first = max(int(start - _MARGIN), 0)
        signal = trace.signal[:, first : int(min(stop + margin, max(following, stop))) + 1]
        ends = signal[:, :3].mean(axis=1), signal[:, -3:].mean(axis=1)
        ramp = np.minimum(np.arange(signal.shape[1]) / 3, 1)
        level = (signal - np.linspace(*ends, signal.shape[1], axis=1)) * ramp * ramp[::-1]
        marks = {kind: truth.marks[kind][:, :, wave] - first for kind, wave in waves.items()}
        return Piece(level.astype(np.float32), marks)

    def whole(kind: int, wave: int) -> bool:
        return bool(np.isfinite(truth.marks[kind][2, :, wave]).mean() > 0.9)

    atrial = [
        cut(p[wave, 0], p[wave, 1], _MARGIN, {P: wave}) for wave in range(len(p)) if whole(P, wave)
    ]
    ventricular = []
    for beat, (start, stop) in enumerate(qrs):
        wave = int(np.searchsorted(t[:, 1], stop))
        limit = min(qrs[beat + 1, 1] if beat + 1 < len(qrs) else np.inf, start + 700 * MS)
        has_t = wave < len(t) and stop + _MARGIN < t[wave, 1] < limit
        if has_t and whole(QRS, beat) and whole(T, wave):
            ventricular.append(cut(start, t[wave, 1], 4 * _MARGIN, {QRS: beat, T: wave}))
    rr = float(np.median(np.diff(qrs[:, 0]))) if len(qrs) > 1 else RATE_HZ
    return Pieces(atrial, ventricular, rr) if ventricular and rr > 200 * MS else None


def recomposed(trace: Trace, pieces: Pieces, rng: Rng) -> tuple[Trace, Truth]:
    rhythm = str(rng.choice(list(_RHYTHMS), p=list(_RHYTHMS.values())))
    rhythm = rhythm if pieces.atrial or rhythm in ("flutter", "tachycardia") else "fibrillation"
    shape = (len(trace.signal), _LENGTH)
    sizes = np.ptp(pieces.ventricular[0].signal, axis=1)[:, None]
    signal = noise.band(rng, shape, 0.5, 10, 1) * (sizes.mean() * log_uniform(rng, 0.001, 0.008))
    flutter_period = rng.uniform(180, 280) * MS if rhythm == "flutter" else None
    if rhythm in ("fibrillation", "flutter"):
        size = log_uniform(rng, 0.012, 0.13) if flutter_period else log_uniform(rng, 0.003, 0.04)
        signal += noise.atrial_waves(rng, shape, flutter_period) * (sizes.mean() * size)
    marks: list[list[Floats]] = [[np.zeros((3, shape[0], 0))] for _ in range(3)]
    if rhythm == "tachycardia":
        schedule = _ventricular_tachycardia(pieces.ventricular[0], rng)
    else:
        schedule = _schedule(rhythm, pieces, flutter_period, rng)
    for start, piece in schedule:
        first, last = max(start, 0), min(start + piece.signal.shape[1], _LENGTH)
        if first < last:
            signal[:, first:last] += piece.signal[:, first - start : last - start]
            for kind, at in piece.marks.items():
                marks[kind].append(at[..., None] + start)
    everywhere = np.ones(shape, bool)
    truth = Truth(tuple(np.concatenate(of, axis=2) for of in marks), everywhere, (True,) * 3)
    return Trace(signal, everywhere, trace.names, trace.rows, 1.0), truth


def _schedule(
    rhythm: str, pieces: Pieces, flutter_period: float | None, rng: Rng
) -> Iterator[tuple[int, Piece]]:
    """Yield each piece with the sample at which it starts."""
    fastest, slowest = (170, 50) if rhythm == "fibrillation" else (125, 50)
    if rhythm == "sinus":
        fastest, slowest = _SINUS_BPM[rng.integers(len(_SINUS_BPM))]
    bpm = log_uniform(rng, slowest, fastest)
    rr = flutter_period * int(rng.choice([2, 2, 3, 4])) if flutter_period else 60 * RATE_HZ / bpm
    squeeze = min(rr / (600 * MS), 1.0) ** rng.uniform(0.4, 0.9)
    pr_gap = rng.uniform(*((20, 90) if rng.random() < 0.75 else (90, 240))) * MS * squeeze**2
    p_waves, (beats, new_qt) = _p_waves(pieces, squeeze, rng), _beats(pieces, rr, squeeze, rng)

    def atrial(end: float) -> tuple[int, Piece]:
        piece = p_waves[rng.integers(len(p_waves))]
        return round(end - piece.at(P, 2)), piece

    def ventricular(onset: float) -> tuple[int, Piece]:
        piece = beats[rng.integers(len(beats))]
        return round(onset - piece.at(QRS, 0)), piece

    ectopic = _ectopic(beats[0], rng)
    every, scatter = int(rng.integers(1, 5)), log_uniform(rng, 0.005, 0.06)
    ectopic_share = rng.choice([0, 0, 0.25])
    time, count = -rng.uniform(0.5, 1.5) * rr, 0
    while time < _LENGTH + rr:
        count += 1
        if flutter_period:
            yield ventricular(time)
            time += rr + flutter_period * int(rng.integers(3) if every > 2 else 0)
            continue
        if rhythm == "fibrillation":
            odd = rng.random() < ectopic_share
            yield (round(time - ectopic.at(QRS, 0)), ectopic) if odd else ventricular(time)
            time += max(rr * rng.lognormal(0, 0.25), new_qt * (1.25 if odd else 1.05))
            continue
        yield atrial(time - pr_gap)
        dropped = rhythm == "block" and count % (every + 1) == 0
        if rhythm != "dissociation" and not dropped:
            yield ventricular(time)
        if rhythm == "ectopy" and count % every == 0:
            early = time + max(rr * rng.uniform(0.5, 0.8), 0.95 * new_qt)
            if ectopic_share:
                early = max(early, time + new_qt + pr_gap + 40 * MS)
                yield from (atrial(early - pr_gap), ventricular(early))
                time = early
            else:
                for beat in range(rng.choice([1, 1, 1, 2, 4])):
                    time = early + beat * 1.05 * (ectopic.at(T, 2) - ectopic.at(QRS, 0))
                    yield round(time - ectopic.at(QRS, 0)), ectopic
                time += 0.35 * rr
        time += rr * rng.lognormal(0, scatter)
    if rhythm == "dissociation":
        escape = rng.uniform(1.2, 2.0) * RATE_HZ
        yield from map(ventricular, np.arange(-rng.random() * escape, _LENGTH, escape))


def _p_waves(pieces: Pieces, squeeze: float, rng: Rng) -> list[Piece]:
    scale, gain = squeeze * rng.uniform(0.85, 1.15), log_uniform(rng, 0.5, 1.8)
    chosen = rng.permutation(len(pieces.atrial))[:_PIECES_USED]
    warped = (pieces.atrial[number].warped(1, scale, scale) for number in chosen)
    return [piece._replace(signal=piece.signal * gain) for piece in warped]


def _beats(pieces: Pieces, rr: float, squeeze: float, rng: Rng) -> tuple[list[Piece], float]:
    """Return a few beats fitted to this RR interval, sometimes with a long QT, and their QT."""
    chosen = rng.permutation(len(pieces.ventricular))[:_PIECES_USED]
    beats = [pieces.ventricular[number] for number in chosen]
    qt = beats[0].at(T, 2) - beats[0].at(QRS, 0)
    qt *= min((rr / pieces.rr) ** rng.uniform(0.35, 0.6), 1.3)
    if rng.random() < (0.6 if rr > 1200 * MS else 0.25):
        qt *= rng.uniform(1.1, 1.6)
        # A long QT often owes more to the ST segment than to the T wave.
        st = log_uniform(rng, 1, 4)
        beats = [beat.warped(beat.at(T, 0), st, 1) for beat in beats]
        beats = [beat.warped(beat.at(QRS, 2), 1 / st, 1) for beat in beats]
    qt, usual = min(qt, 0.75 * rr), beats[0]
    qrs_scale = squeeze ** rng.uniform(0.2, 0.9)
    rest = max(qt - (usual.at(QRS, 2) - usual.at(QRS, 0)) * qrs_scale, 70 * MS)
    t_scale = rest / max(usual.at(T, 2) - usual.at(QRS, 2), 70 * MS)
    t_gain, has_u_wave = log_uniform(rng, 0.7, 2.0), rr - qt > 300 * MS and rng.random() < 0.4
    u_wave = rng.normal(0.2, 0.15, len(usual.signal)), rng.uniform(140, 220) * MS
    fitted = []
    for beat in (one.warped(one.at(QRS, 2), qrs_scale, t_scale) for one in beats):
        ramp = np.clip((np.arange(beat.signal.shape[1]) - beat.at(QRS, 2)) / (80 * MS), 0, 1)
        taller = beat._replace(signal=beat.signal * (1 + (t_gain - 1) * ramp))
        fitted.append(_with_u_wave(taller, *u_wave) if has_u_wave else taller)
    return fitted, qt


def _ventricular_tachycardia(usual: Piece, rng: Rng) -> Iterator[tuple[int, Piece]]:
    beat, rr = _ectopic(usual, rng), rng.uniform(290, 480) * MS
    width = beat.at(QRS, 2)
    beat = beat.warped(width, 1, (0.95 * rr - width) / (beat.at(T, 2) - width))
    return ((round(start), beat) for start in np.arange(-rng.random() * rr, _LENGTH, rr))


def _with_u_wave(beat: Piece, shares: Floats, width: float) -> Piece:
    """Add an unlabelled hump after the T wave, as a share of its height in each lead."""
    start, length = max(int(beat.at(T, 2) - 16 * MS), 0), int(width)
    signal = np.pad(beat.signal, ((0, 0), (0, max(start + length - beat.signal.shape[1], 0))))
    heights = signal[:, min(int(beat.at(T, 1)), start)] * shares
    signal[:, start : start + length] += np.outer(heights, np.hanning(length))
    return beat._replace(signal=signal)


def _ectopic(beat: Piece, rng: Rng) -> Piece:
    """A wide complex of a new shape, with a T wave that points the other way."""
    n_leads = len(beat.signal)
    width = rng.uniform(115, 190) * MS
    end = width + max(beat.at(T, 2) - beat.at(QRS, 2), 150 * MS) * rng.uniform(0.8, 1.1)
    t_onset = width + (end - width) * rng.uniform(0.1, 0.3)
    time = np.arange(int(end) + 2)

    def bump(start: float, top: float, stop: float) -> Floats:
        curve: Floats = np.sin(np.interp(time, [start, top, stop], [0, np.pi / 2, 0])) ** 1.8
        return curve

    sizes = np.ptp(beat.signal, axis=1) * log_uniform(rng, 0.5, 2.5)
    main, first, last = sizes * rng.standard_normal((3, n_leads)) * [[1], [0.35], [0.35]]
    top, t_top = width * rng.uniform(0.35, 0.65), t_onset + (end - t_onset) * rng.uniform(0.5, 0.65)
    signal = (
        np.outer(main, bump(width * rng.uniform(0, 0.25), top, width))
        + np.outer(first, bump(0, 0.3 * width, 0.55 * width))
        + np.outer(last, bump(0.5 * width, 0.72 * width, width))
        - np.outer(main * rng.uniform(0.15, 0.5), bump(0.75 * width, t_top, end))
    )
    points = {QRS: (0, top, width), T: (t_onset, t_top, end)}
    return Piece(signal, {kind: np.outer(at, np.ones(n_leads)) for kind, at in points.items()})
