"""Labelled waves cut out of a record, and other shapes made from them."""

import math
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ, Trace, sampled
from ecgstudio.methods.lssvm.training.noise import Rng, log_uniform
from ecgstudio.methods.lssvm.training.targets import Targets

_TEMPLATES_USED = 3
_MARGIN = 24 * MS
# At a faster rate the waves overlap, and cannot be cut apart.
_SHORTEST_RR = 450 * MS


class Template(NamedTuple):
    """A P wave, or a QRS with its T, that starts and ends at zero.

    `marks` holds, for each kind in it, (onset, peak, offset) × leads from the template's start.
    """

    signal: Floats
    marks: dict[int, Floats]

    def at(self, kind: int, point: int) -> float:
        """The onset (`point` 0), peak (1) or offset (2), averaged over the leads; else the peak."""
        known = [value for value in self.marks[kind][point].tolist() if not math.isnan(value)]
        return sum(known) / len(known) if known else self.at(kind, 1)

    @property
    def qt(self) -> float:
        return self.at(T, 2) - self.at(QRS, 0)

    def scaled(self, gains: Floats | float) -> "Template":
        return self._replace(signal=self.signal * gains)

    def warped(self, knot: float, early: float, late: float) -> "Template":
        """Stretch by `early` up to `knot`, and by `late` after it."""
        last = self.signal.shape[1] - 1
        old = np.array([0, min(max(knot, 0), last), last])
        new = np.r_[0, np.cumsum(np.diff(old) * [early, late])]
        signal = sampled(self.signal, np.interp(np.arange(int(new[-1]) + 1), new, old))
        return Template(signal, {kind: np.interp(at, old, new) for kind, at in self.marks.items()})

    def t_share(self) -> Floats:
        """For each sample, how much of it is the T wave's: 0 in the QRS, rising to 1."""
        samples = np.arange(self.signal.shape[1])
        share: Floats = np.clip((samples - self.at(QRS, 2)) / (80 * MS), 0, 1)
        return share


class Templates(NamedTuple):
    atrial: list[Template]
    ventricular: list[Template]
    rr: float


def templates_of(trace: Trace, targets: Targets) -> Templates | None:
    """Cut out the labelled waves. None if there is no whole beat, or no P: that may be flutter."""
    if not all(targets.kinds) or not trace.live.all():
        return None
    p, qrs, t = (targets.extents(kind) for kind in (P, QRS, T))
    starts = np.sort(np.r_[p[:, 0], qrs[:, 0], trace.signal.shape[1] - 1])

    def cut(start: float, stop: float, margin: float, waves: dict[int, int]) -> Template:
        following = starts.take(np.searchsorted(starts, stop - _MARGIN), mode="clip")
        first = max(int(start - _MARGIN), 0)
        signal = trace.signal[:, first : int(min(stop + margin, max(following, stop))) + 1]
        ends = signal[:, :3].mean(axis=1), signal[:, -3:].mean(axis=1)
        ramp = np.minimum(np.arange(signal.shape[1]) / 3, 1)
        level = (signal - np.linspace(*ends, signal.shape[1], axis=1)) * ramp * ramp[::-1]
        marks = {kind: targets.marks[kind][:, :, wave] - first for kind, wave in waves.items()}
        return Template(level.astype(np.float32), marks)

    def whole(kind: int, wave: int) -> bool:
        return bool(np.isfinite(targets.marks[kind][2, :, wave]).mean() > 0.9)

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
    is_usable = atrial and ventricular and rr > _SHORTEST_RR
    return Templates(atrial, ventricular, rr) if is_usable else None


def p_waves(templates: Templates, scale: float, gain: float, rng: Rng) -> list[Template]:
    chosen = rng.permutation(len(templates.atrial))[:_TEMPLATES_USED]
    return [templates.atrial[number].warped(1, scale, scale).scaled(gain) for number in chosen]


def conducted_beats(
    templates: Templates, rr: float, longest_qt: float, qrs_scale: float, plain: bool, rng: Rng
) -> list[Template]:
    """A few beats fitted to this RR interval, whose T may be late, tall, flat or notched."""
    chosen = rng.permutation(len(templates.ventricular))[:_TEMPLATES_USED]
    beats = [templates.ventricular[number] for number in chosen]
    qt = beats[0].qt * min((rr / templates.rr) ** rng.uniform(0.35, 0.6), 1.3)
    t_gain, notch_delay = 1.0 if plain else log_uniform(rng, 0.7, 2.0), 0
    if not plain and rng.random() < (0.6 if rr > 900 * MS else 0.25):
        qt *= rng.uniform(1.1, 1.6)
        # A long QT often owes more to the ST segment than to the T wave.
        st = log_uniform(rng, 1, 3)
        beats = [beat.warped(beat.at(T, 0), st, 1) for beat in beats]
        beats = [beat.warped(beat.at(QRS, 2), 1 / st, 1) for beat in beats]
        t_gain = log_uniform(rng, 0.25, 1.5)
        if rng.random() < 0.4:
            # A drug may draw out the T wave's last limb alone.
            knot, drawn_out = rng.uniform(0, 0.6), rng.uniform(1.4, 3)
            beats = [
                one.warped(one.at(T, 1) + knot * (one.at(T, 2) - one.at(T, 1)), 1, drawn_out)
                for one in beats
            ]
        if rng.random() < 0.45 and min(qt, longest_qt) > 420 * MS:
            notch_delay = round(rng.uniform(70, 150) * MS)
    qt, usual = min(qt, longest_qt, 680 * MS), beats[0]
    rest = max(qt - notch_delay - (usual.at(QRS, 2) - usual.at(QRS, 0)) * qrs_scale, 70 * MS)
    t_scale = rest / max(usual.at(T, 2) - usual.at(QRS, 2), 70 * MS)
    beats = [beat.warped(beat.at(QRS, 2), qrs_scale, t_scale) for beat in beats]
    if plain:
        return beats
    if not notch_delay and rng.random() < 0.14:
        t_gain = _gain_for_t_height(beats[0], log_uniform(rng, 0.8, 3.5))
    beats = [beat.scaled(1 + (t_gain - 1) * beat.t_share()) for beat in beats]
    if notch_delay:
        second_hump = log_uniform(rng, 0.4, 1.3) * rng.lognormal(0, 0.25, (len(usual.signal), 1))
        return [_with_notched_t(beat, notch_delay, second_hump) for beat in beats]
    if rr - qt > 300 * MS and rng.random() < 0.35:
        shares = rng.normal(0.15, 0.12, len(usual.signal)) / max(t_gain, 1)
        width = rng.uniform(140, 220) * MS
        return [_with_u_wave(beat, shares, width) for beat in beats]
    return beats


def _gain_for_t_height(beat: Template, share_of_qrs: float) -> float:
    """The gain that gives the T this height. It is limited, since it also raises the noise."""
    end = max(int(beat.at(QRS, 2)), 1)
    qrs_height = np.linalg.norm(beat.signal[:, :end], axis=0).max()
    t_height = np.linalg.norm(beat.signal * beat.t_share(), axis=0).max()
    return float(min(share_of_qrs * qrs_height / (t_height + 1e-9), 8))


def _with_notched_t(beat: Template, delay: int, second_hump: Floats) -> Template:
    """Add a later copy of the T wave, which then ends with that copy."""
    signal = np.pad(beat.signal, ((0, 0), (0, delay)))
    signal[:, delay:] += beat.signal * beat.t_share() * second_hump
    return Template(signal, beat.marks | {T: beat.marks[T] + [[0], [0], [delay]]})


def _with_u_wave(beat: Template, shares: Floats, width: float) -> Template:
    """Add an unlabelled hump after the T wave, as a share of its height in each lead."""
    start, length = max(int(beat.at(T, 2) - 16 * MS), 0), int(width)
    signal = np.pad(beat.signal, ((0, 0), (0, max(start + length - beat.signal.shape[1], 0))))
    heights = signal[:, min(int(beat.at(T, 1)), start)] * shares
    signal[:, start : start + length] += np.outer(heights, np.hanning(length))
    return beat._replace(signal=signal)


def ventricular_beat(usual: Template, rng: Rng) -> Template:
    """A wide complex of a new shape, with a T wave that points the other way."""
    n_leads = len(usual.signal)
    width = rng.uniform(115, 200) * MS
    st_t = np.clip(usual.at(T, 2) - usual.at(QRS, 2), 150 * MS, 360 * MS)
    end = width + st_t * rng.uniform(0.8, 1.1)
    t_onset = width + (end - width) * rng.uniform(0.1, 0.3)
    time = np.arange(int(end) + 2)

    def bump(start: float, top: float, stop: float) -> Floats:
        curve: Floats = np.sin(np.interp(time, [start, top, stop], [0, np.pi / 2, 0])) ** 1.8
        return curve

    sizes = np.ptp(usual.signal, axis=1) * log_uniform(rng, 0.5, 4)
    main, first, last = sizes * rng.standard_normal((3, n_leads)) * [[1], [0.35], [0.35]]
    top, t_top = width * rng.uniform(0.3, 0.65), t_onset + (end - t_onset) * rng.uniform(0.5, 0.65)
    signal = (
        np.outer(main, bump(width * rng.uniform(0, 0.25), top, width))
        + np.outer(first, bump(0, 0.3 * width, 0.55 * width))
        + np.outer(last, bump(0.5 * width, 0.72 * width, width))
        - np.outer(main * rng.uniform(0.15, 0.6), bump(0.75 * width, t_top, end))
    )
    points = {QRS: (0, top, width), T: (t_onset, t_top, end)}
    return Template(signal, {kind: np.outer(at, np.ones(n_leads)) for kind, at in points.items()})


def paced_beat(usual: Template, rng: Rng) -> Template:
    beat = ventricular_beat(usual, rng)
    return after_spike(beat, beat, rng)


def after_spike(wave: Template, beat: Template, rng: Rng) -> Template:
    """Put before a wave what a recorder's filters leave of a pacing spike, sized by the beat."""
    lead_in = int(rng.integers(3, 10))
    signal = np.pad(wave.signal, ((0, 0), (lead_in, 0)))
    time = np.arange(signal.shape[1]) - 2.0
    spike = np.exp(-0.5 * (time / rng.uniform(0.5, 1.3)) ** 2)
    spike -= rng.uniform(0, 0.25) * (time > 0) * np.exp(-np.abs(time) / rng.uniform(2, 10))
    size = np.ptp(beat.signal, axis=1).mean() * log_uniform(rng, 0.05, 2)
    signal += np.outer(size * rng.standard_normal(len(signal)), spike)
    return Template(signal, {kind: at + lead_in for kind, at in wave.marks.items()})
