"""Rate, intervals and axes, for each beat and for a record. What cannot be measured is None."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from statistics import fmean, median

import numpy as np

from ecgstudio.ecg import assessment
from ecgstudio.ecg.assessment import LONGEST_RR_S
from ecgstudio.ecg.axes import frontal_axis_deg, typical_angle_deg
from ecgstudio.ecg.beats import Beat, find_beats, premature
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import AtrialActivity, Findings
from ecgstudio.ecg.gaps import SHORTEST_GAP_S, find_gaps, is_flat
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference, intersection, union
from ecgstudio.ecg.waves import Edge, Wave

# Each takes QT in ms and RR in seconds.
QTC_FORMULAS: dict[str, Callable[[float, float], float]] = {
    "Bazett": lambda qt, rr: qt / rr ** (1 / 2),
    "Fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "Framingham": lambda qt, rr: qt + 154 * (1 - rr),
    "Hodges": lambda qt, rr: qt + 1.75 * (60 / rr - 60),
}
# Where the middle half of the PR intervals spreads wider than this, P and QRS are dissociated.
_WIDEST_PR_SPREAD_MS = 80.0
_MOST_BEATS_FOR_AXES = 16


@dataclass(frozen=True)
class Intervals:
    """Global intervals in ms. `doubtful` names the attributes that rest on doubtful marks."""

    rr_ms: float | None = None
    p_ms: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    doubtful: frozenset[str] = field(default=frozenset(), kw_only=True, repr=False)

    @property
    def hr_bpm(self) -> float | None:
        return 60_000 / self.rr_ms if self.rr_ms else None

    def qtc_ms(self, formula: str = "Fridericia") -> float | None:
        """QT corrected by Bazett, Fridericia, Framingham or Hodges."""
        if formula.capitalize() not in QTC_FORMULAS:
            raise EcgStudioError(
                f"There is no QTc by '{formula}'. Choose from: {', '.join(QTC_FORMULAS)}."
            )
        if self.qt_ms is None or not self.rr_ms:
            return None
        return QTC_FORMULAS[formula.capitalize()](self.qt_ms, self.rr_ms / 1000)


@dataclass(frozen=True)
class Measurements(Intervals):
    """Intervals and frontal axes. A record's `beats` holds each beat's own.

    `doubt` is the detector's, from 0 to 1, and None once all the marks are approved.
    """

    p_axis_deg: float | None = None
    qrs_axis_deg: float | None = None
    t_axis_deg: float | None = None
    beats: tuple["BeatMeasurements", ...] = field(default=(), repr=False)
    atrial_activity: AtrialActivity | None = None
    doubt: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class BeatMeasurements(Intervals):
    """`rr_ms` is the interval from the beat before."""

    beat: Beat = field(kw_only=True, repr=False)


def measure_waves(
    recording: Recording,
    waves: Sequence[Wave],
    unreadable: Sequence[Sequence[Span]] = (),
    unlabelled: Sequence[Span] = (),
    *,
    findings: Findings | None = None,
    approved: Sequence[Span] = (),
    scope: Span | None = None,
) -> Measurements:
    """Measure a record: the mean RR, and the median of the other values over its usual beats.

    Marks in a lead's `unreadable` spans are left out, and so is any RR across a stretch that is
    unreadable in every lead, `unlabelled`, flat or missing. P values need a P before at least half
    of the beats. Nothing in the `approved` spans is doubtful. `scope` is the part of the recording
    that the waves are of, if not all.
    """
    readable = readable_waves(waves, unreadable)
    gaps = union([*unlabelled, *(reduce(intersection, unreadable) if unreadable else ())])
    beats = find_beats(readable, recording.fs_hz)
    whole = Span(0, recording.n_samples)
    findings = assessment.still_true(findings or Findings(), beats).of_whole(whole)
    hidden = [one.span for one in findings.remarks if one.hides_beats and one.span]
    measured = tuple(
        _measure_beat(
            beat, _rr_ms(earlier, beat, recording, gaps, hidden), recording.fs_hz, approved
        )
        for earlier, beat in zip([None, *beats], beats, strict=False)
    )
    early = premature([beat.qrs for beat in beats])
    usual = [one for one, is_early in zip(measured, early, strict=True) if not is_early]
    with_p = [one for one in usual if one.beat.p]
    with_p = with_p if 2 * len(with_p) >= len(usual) else []
    sampled = usual[:: len(usual) // _MOST_BEATS_FOR_AXES + 1]
    by_beat = [beat_axes_deg(recording, one.beat) for one in sampled]
    p_axis, qrs_axis, t_axis = (typical_angle_deg(_known(a[i] for a in by_beat)) for i in range(3))
    rr_ms = _known(one.rr_ms for one in measured)
    atrial = assessment.atrial_activity(findings, beats, bool(with_p), approved)
    figures = Measurements(
        rr_ms=fmean(rr_ms) if rr_ms else None,
        p_ms=_median(one.p_ms for one in with_p),
        pr_ms=_conducted_pr_ms(_known(one.pr_ms for one in with_p)),
        qrs_ms=_median(one.qrs_ms for one in usual),
        qt_ms=_median(one.qt_ms for one in usual),
        p_axis_deg=p_axis if with_p else None,
        qrs_axis_deg=qrs_axis,
        t_axis_deg=t_axis,
        beats=measured,
        atrial_activity=atrial.activity,
        doubt=findings.doubt if difference([scope or whole], approved) else None,
    )
    doubted = assessment.doubtful_figures([one.beat for one in usual], approved)
    doubtful = frozenset(name for name in doubted if getattr(figures, name) is not None)
    if atrial.is_doubtful:
        doubtful |= {"atrial_activity"}
    pauses = [
        gap
        for gap in find_gaps(recording, [beat.qrs for beat in beats], scope or whole)
        if not any(map(gap.span.overlaps, gaps))
    ]
    notes = (
        *assessment.pause_notes(pauses, recording.fs_hz),
        *assessment.outside_pauses(findings, pauses).notes(recording.fs_hz),
        *assessment.atrial_note(findings, beats, recording.fs_hz),
        *assessment.doubt_notes(doubtful),
    )
    return replace(figures, doubtful=doubtful, notes=notes)


def beat_axes_deg(recording: Recording, beat: Beat) -> list[float | None]:
    """The P, QRS and T axes. P is measured from its own onset, the others from the QRS onset."""
    references = (beat.p or beat.qrs, beat.qrs, beat.qrs)
    return [
        frontal_axis_deg(recording, wave, reference.overall.onset) if wave else None
        for wave, reference in zip(beat, references, strict=True)
    ]


def _measure_beat(
    beat: Beat, rr_ms: float | None, fs_hz: float, approved: Sequence[Span]
) -> BeatMeasurements:
    def interval_ms(first: Wave | None, last: Wave | None, edge: Edge) -> float | None:
        start = first.overall.known(Edge.ONSET) if first else None
        stop = last.overall.known(edge) if last else None
        if start is None or stop is None or stop <= start:
            return None
        return (stop - start) * 1000 / fs_hz

    return BeatMeasurements(
        rr_ms=rr_ms,
        p_ms=interval_ms(beat.p, beat.p, Edge.OFFSET),
        pr_ms=interval_ms(beat.p, beat.qrs, Edge.ONSET),
        qrs_ms=interval_ms(beat.qrs, beat.qrs, Edge.OFFSET),
        qt_ms=interval_ms(beat.qrs, beat.t, Edge.OFFSET),
        beat=beat,
        doubtful=assessment.doubtful_figures([beat], approved),
    )


def _rr_ms(
    earlier: Beat | None,
    beat: Beat,
    recording: Recording,
    gaps: Sequence[Span],
    hidden: Sequence[Span],
) -> float | None:
    if earlier is None:
        return None
    between = Span(earlier.qrs.overall.onset, beat.qrs.overall.onset)
    if between.length > LONGEST_RR_S * recording.fs_hz or any(map(between.overlaps, gaps)):
        return None
    if any(map(between.overlaps, hidden)):
        return None
    if between.length > SHORTEST_GAP_S * recording.fs_hz and is_flat(recording, between):
        return None
    return between.length * 1000 / recording.fs_hz


def readable_waves(waves: Sequence[Wave], unreadable: Sequence[Sequence[Span]]) -> Sequence[Wave]:
    if not any(unreadable):
        return waves
    kept = []
    for wave in waves:
        marks = tuple(
            None if mark and any(map(Span(mark.onset, mark.offset + 1).overlaps, spans)) else mark
            for mark, spans in zip(wave.marks, unreadable, strict=True)
        )
        if any(marks):
            kept.append(Wave(wave.kind, marks))
    return kept


def _conducted_pr_ms(pr_ms: list[float]) -> float | None:
    if not pr_ms or np.ptp(np.percentile(pr_ms, [25, 75])) > _WIDEST_PR_SPREAD_MS:
        return None
    return median(pr_ms)


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _median(values: Iterable[float | None]) -> float | None:
    known = _known(values)
    return median(known) if known else None
