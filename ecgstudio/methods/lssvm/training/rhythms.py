"""Rearrange a record's labelled waves into rhythms that training sets rarely hold.

Times are in samples. The numbers are the ranges and chances from which each variation is drawn.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.machines import RHYTHM_CLASSES
from ecgstudio.methods.lssvm.trace import MS, RATE_HZ, Trace
from ecgstudio.methods.lssvm.training import noise, templates
from ecgstudio.methods.lssvm.training.noise import Rng, log_uniform
from ecgstudio.methods.lssvm.training.targets import Labelled, Targets
from ecgstudio.methods.lssvm.training.templates import Template, Templates

_LENGTH = round(9 * RATE_HZ)

# Each template, with the sample at which it starts.
_Schedule = Iterator[tuple[int, Template]]


class _Heart:
    """One record's waves, fitted to a rate, and the rhythms that can be made of them.

    With `plain` the waves keep their shapes and their usual places.
    """

    def __init__(self, source: Templates, rhythm: "_Rhythm", plain: bool, rng: Rng) -> None:
        bpm = log_uniform(rng, *rhythm.bpm_ranges[rng.integers(len(rhythm.bpm_ranges))])
        has_p = rhythm.activity is AtrialActivity.P_WAVES
        self.rng, self.rr = rng, 60 * RATE_HZ / bpm
        squeeze = min(self.rr / (600 * MS), 1.0) ** rng.uniform(0.4, 0.9)
        long_pr = not plain and self.rr > 700 * MS and rng.random() < rhythm.long_pr_share
        gap_ms = rng.uniform(110, 330) if long_pr else rng.uniform(15, 100) * squeeze**1.5
        self.pr_gap = min(gap_ms * MS, self.rr - 480 * MS if long_pr else np.inf)
        p_gain = log_uniform(rng, 0.35, 1.2) if long_pr else log_uniform(rng, 0.7, 1.8)
        self.p_waves = templates.p_waves(source, squeeze * rng.uniform(0.7, 1.2), p_gain, rng)
        # A P may touch the T before it. One that is buried in it is not a reader's to mark.
        p_width = self.p_waves[0].at(P, 2) - self.p_waves[0].at(P, 0)
        room = self.rr - self.pr_gap - rng.uniform(0.75, 1.3) * p_width if has_p else 0.88 * self.rr
        is_wide = not plain and self.rr > 500 * MS and rng.random() < (0.5 if long_pr else 0.1)
        qrs_scale = (
            rng.uniform(1.3, 1.8) if is_wide else squeeze ** rng.uniform(0.0, 0.3 if plain else 0.9)
        )
        self.beats = templates.conducted_beats(source, self.rr, room, qrs_scale, plain, rng)
        self.qt = self.beats[0].qt
        self.flutter_period = self.rr / max(round(self.rr / (rng.uniform(190, 270) * MS)), 2)
        self._scatter = log_uniform(rng, 0.003, 0.06 if has_p else 0.015)

    def sinus(self) -> _Schedule:
        for time in self._regular():
            yield from (self._p_before(time), self._beat(time))

    def without_p(self) -> _Schedule:
        """A junctional rhythm, or at a fast rate a supraventricular tachycardia."""
        return map(self._beat, self._regular())

    def block(self) -> _Schedule:
        every = int(self.rng.integers(2, 6))
        # In Wenckebach's kind the PR lengthens until a beat drops out.
        step = self.rng.choice([0, self.rng.uniform(20, 60) * MS])
        for count, time in enumerate(self._regular()):
            yield self._p_before(time)
            if place := count % every:
                yield self._beat(time + step * np.log2(place))

    def dissociation(self) -> _Schedule:
        yield from map(self._p_before, self._regular())
        escape = self.rng.uniform(1.2, 2.0) * RATE_HZ
        yield from map(self._beat, np.arange(-self.rng.random() * escape, _LENGTH, escape))

    def pause(self) -> _Schedule:
        """The ventricles stand still for seconds, and the atria may too."""
        start = self.rng.uniform(0, 0.5) * _LENGTH
        stop, atria_go_on = start + self.rng.uniform(2, 5) * RATE_HZ, self.rng.random() < 0.5
        for time in self._regular():
            if not start < time < stop:
                yield from (self._p_before(time), self._beat(time))
            elif atria_go_on:
                yield self._p_before(time)

    def atrial_ectopy(self) -> _Schedule:
        time, share = self._start(), self.rng.uniform(0.15, 0.5)
        while time < _LENGTH + self.rr:
            yield from (self._p_before(time), self._beat(time))
            early = max(self.rr * self.rng.uniform(0.5, 0.8), self.qt + self.pr_gap + 60 * MS)
            time += early if self.rng.random() < share else self._interval()

    def ventricular_ectopy(self) -> _Schedule:
        rng = self.rng
        forms = [templates.ventricular_beat(self.beats[0], rng) for _ in range(rng.integers(1, 3))]
        time, share = self._start(), rng.choice([0.2, 0.5, 1.0])
        while time < _LENGTH + self.rr:
            yield from (self._p_before(time), self._beat(time))
            due = time + self._interval()
            if rng.random() < share:
                form = forms[rng.integers(len(forms))]
                time += max(self.rr * rng.uniform(0.4, 0.8), 0.95 * self.qt)
                for _ in range(rng.choice([1, 1, 1, 2, 2, 4])):
                    yield _placed(form, time)
                    time += form.qt * rng.uniform(0.95, 1.15)
                # One that leaves room for the next sinus beat is interpolated.
                while due < time + self.pr_gap + 40 * MS:
                    due += self.rr
            time = due

    def paced(self) -> _Schedule:
        """Runs of paced beats among the heart's own. The atria may be paced too."""
        form, is_paced = templates.paced_beat(self.beats[0], self.rng), self.rng.random() < 0.75
        changes = self.rng.choice([0, 0.15, 0.4])
        if self.rng.random() < 0.5:
            self.p_waves = [templates.after_spike(self.p_waves[0], self.beats[0], self.rng)]
        for time in self._regular():
            is_paced ^= self.rng.random() < changes
            yield from (self._p_before(time), _placed(form, time) if is_paced else self._beat(time))

    def ventricular_tachycardia(self) -> _Schedule:
        form = templates.ventricular_beat(self.beats[0], self.rng)
        width = form.at(QRS, 2)
        form = form.warped(width, 1, min((0.95 * self.rr - width) / (form.at(T, 2) - width), 1))
        return (_placed(form, time) for time in self._regular())

    def fibrillation(self) -> _Schedule:
        make = templates.paced_beat if self.rng.random() < 0.3 else templates.ventricular_beat
        form, wide_share = make(self.beats[0], self.rng), self.rng.choice([0, 0, 0, 0.25, 0.5])
        time = self._start()
        while time < _LENGTH + self.rr:
            is_wide = self.rng.random() < wide_share
            yield _placed(form, time) if is_wide else self._beat(time)
            time += max(self.rr * self.rng.lognormal(0, 0.25), form.qt if is_wide else self.qt)

    def flutter(self) -> _Schedule:
        time, most_extra_waves = self._start(), self.rng.choice([1, 3])
        while time < _LENGTH + self.rr:
            yield self._beat(time)
            time += self.rr + self.flutter_period * int(self.rng.integers(most_extra_waves))

    def atria_alone(self) -> _Schedule:
        return map(self._p_before, self._regular())

    def no_beats(self) -> _Schedule:
        return iter(())

    def _start(self) -> float:
        return -self.rng.uniform(0.5, 1.5) * self.rr

    def _interval(self) -> float:
        return self.rr * self.rng.lognormal(0, self._scatter)

    def _regular(self) -> Iterator[float]:
        time = self._start()
        while time < _LENGTH + self.rr:
            yield time
            time += self._interval()

    def _p_before(self, qrs_onset: float) -> tuple[int, Template]:
        wave = self.p_waves[self.rng.integers(len(self.p_waves))]
        return round(qrs_onset - self.pr_gap - wave.at(P, 2)), wave

    def _beat(self, onset: float) -> tuple[int, Template]:
        return _placed(self.beats[self.rng.integers(len(self.beats))], onset)


def _placed(beat: Template, onset: float) -> tuple[int, Template]:
    return round(onset - beat.at(QRS, 0)), beat


class _Rhythm(NamedTuple):
    schedule: Callable[[_Heart], _Schedule]
    share: float
    bpm_ranges: tuple[tuple[int, int], ...] = ((45, 120),)
    activity: AtrialActivity | None = AtrialActivity.P_WAVES
    long_pr_share: float = 0.2


_SLOW_OR_FAST_BPM = ((35, 110), (35, 110), (125, 180), (140, 240), (140, 240))
_RHYTHMS = (
    _Rhythm(_Heart.sinus, 0.16, ((28, 50), (45, 85), (45, 85), (70, 125))),
    _Rhythm(_Heart.sinus, 0.1, ((120, 170), (140, 190), (140, 190), (170, 220))),
    _Rhythm(_Heart.sinus, 0.1, ((42, 82),), long_pr_share=1.0),
    _Rhythm(_Heart.without_p, 0.1, _SLOW_OR_FAST_BPM, AtrialActivity.NONE),
    _Rhythm(_Heart.block, 0.08),
    _Rhythm(_Heart.dissociation, 0.02),
    _Rhythm(_Heart.pause, 0.04),
    _Rhythm(_Heart.atrial_ectopy, 0.03),
    _Rhythm(_Heart.ventricular_ectopy, 0.12),
    _Rhythm(_Heart.paced, 0.05, ((50, 100),)),
    _Rhythm(_Heart.ventricular_tachycardia, 0.02, ((100, 205),), AtrialActivity.NONE),
    _Rhythm(_Heart.fibrillation, 0.05, ((45, 170),), AtrialActivity.FIBRILLATION),
    _Rhythm(_Heart.flutter, 0.06, ((55, 110), (115, 170)), AtrialActivity.FLUTTER),
    _Rhythm(_Heart.atria_alone, 0.03, activity=None),
    _Rhythm(_Heart.no_beats, 0.04, activity=None),
)
# A rhythm that changes goes from the first of these to one of the others, or back.
_PLAIN_SINUS = _Rhythm(_Heart.sinus, 1.0, ((50, 110),))
_WITHOUT_P = (
    _Rhythm(_Heart.fibrillation, 0.43, ((60, 160),), AtrialActivity.FIBRILLATION),
    _Rhythm(_Heart.flutter, 0.2, ((60, 160),), AtrialActivity.FLUTTER),
    _Rhythm(_Heart.without_p, 0.18, ((45, 90), (140, 210), (140, 210)), AtrialActivity.NONE),
    _Rhythm(_Heart.ventricular_tachycardia, 0.04, ((120, 205),), AtrialActivity.NONE),
    _Rhythm(_Heart.no_beats, 0.15, activity=None),
)


def recomposed(trace: Trace, source: Templates, rng: Rng) -> Labelled:
    return _render(trace, source, _drawn(_RHYTHMS, rng), False, rng)


def rhythm_change(trace: Trace, source: Templates, rng: Rng) -> tuple[Labelled, Labelled]:
    """Two rhythms of one heart, in either order, of which one has P waves."""
    rhythms = (_PLAIN_SINUS, _drawn(_WITHOUT_P, rng))
    first, second = (_render(trace, source, rhythms[n], True, rng) for n in rng.permutation(2))
    return first, second


def _drawn(rhythms: tuple[_Rhythm, ...], rng: Rng) -> _Rhythm:
    return rhythms[rng.choice(len(rhythms), p=[one.share for one in rhythms])]


def _render(trace: Trace, source: Templates, rhythm: _Rhythm, plain: bool, rng: Rng) -> Labelled:
    heart = _Heart(source, rhythm, plain, rng)
    signal = _background(source, rhythm, heart.flutter_period, rng)
    marks: list[list[Floats]] = [[np.zeros((3, len(signal), 0))] for _ in range(3)]
    for start, template in _with_omissions(rhythm.schedule(heart), rng):
        first, last = max(start, 0), min(start + template.signal.shape[1], _LENGTH)
        if first < last:
            signal[:, first:last] += template.signal[:, first - start : last - start]
            for kind, at in template.marks.items():
                marks[kind].append(at[..., None] + start)
    everywhere = np.ones(signal.shape, bool)
    classes = np.full(_LENGTH, RHYTHM_CLASSES.index(rhythm.activity))
    by_kind = tuple(np.concatenate(of, axis=2) for of in marks)
    return (
        Trace(signal, everywhere, trace.names, trace.rows, 1.0),
        Targets(by_kind, everywhere, (True,) * 3, classes),
    )


def _with_omissions(schedule: _Schedule, rng: Rng) -> _Schedule:
    """Leave out a wave that is due now and then, so that being due is never enough."""
    start, stop = -np.inf, np.inf
    if rng.random() < 0.35:
        start, stop = np.array([0, _LENGTH]) + rng.uniform(0.4, 1.4, 2) * RATE_HZ * [1, -1]
    p_share = rng.choice([0, 0, 0, 0.12])
    for at, template in schedule:
        if start < at < stop and not (P in template.marks and rng.random() < p_share):
            yield at, template


def _background(source: Templates, rhythm: _Rhythm, flutter_period: float, rng: Rng) -> Floats:
    """A little noise, and the waves of fibrillation or flutter."""
    usual = source.ventricular[0].signal
    shape, size = (len(usual), _LENGTH), float(np.ptp(usual, axis=1).mean())
    signal = noise.band(rng, shape, 0.5, 10, 1) * log_uniform(rng, 0.001, 0.008)
    if rhythm.activity is AtrialActivity.FIBRILLATION:
        signal += noise.atrial_waves(rng, shape, None) * log_uniform(rng, 0.004, 0.06)
    elif rhythm.activity is AtrialActivity.FLUTTER:
        signal += noise.atrial_waves(rng, shape, flutter_period) * log_uniform(rng, 0.015, 0.13)
    elif rhythm.schedule is _Heart.no_beats:
        signal += noise.ventricular_fibrillation(rng, shape) * log_uniform(rng, 0.08, 0.6)
    return signal * size
