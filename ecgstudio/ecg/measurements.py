"""Rate, intervals and axes, for each beat and for a record. What cannot be measured is None."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from statistics import fmean

from ecgstudio.ecg import assessment
from ecgstudio.ecg.assessment import LONGEST_RR_S
from ecgstudio.ecg.axes import frontal_axis_deg, typical_angle_deg
from ecgstudio.ecg.beat_choice import TimedBeat, choose_lead, three_beat_notes, three_beats
from ecgstudio.ecg.beats import Beat, find_beats, premature
from ecgstudio.ecg.decisions import Decision, Topic, decided
from ecgstudio.ecg.findings import AtrialActivity, Findings
from ecgstudio.ecg.gaps import SHORTEST_GAP_S, find_gaps, is_flat
from ecgstudio.ecg.intervals import ChosenBeats, Intervals, beat_intervals, known
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL, BeatChoice, MeasuringProtocol
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference, intersection, union
from ecgstudio.ecg.waves import GLOBAL, Wave

_MOST_BEATS_FOR_AXES = 16
# Gives the commonest family among these beats, and the marks of its median beat.
MedianFinder = Callable[[Sequence[Beat]], tuple[Sequence[Beat], Beat | None]]


@dataclass(frozen=True)
class Measurements(Intervals):
    """Intervals and frontal axes. A record's `beats` holds each beat's own.

    `doubt` is the detector's, from 0 to 1, and None once all the marks are approved. `lead` is
    the one that gave the intervals, "global", or None if no lead of the protocol would do.
    """

    p_axis_deg: float | None = None
    qrs_axis_deg: float | None = None
    t_axis_deg: float | None = None
    beats: tuple["BeatMeasurements", ...] = field(default=(), repr=False)
    atrial_activity: AtrialActivity | None = None
    doubt: float | None = None
    notes: tuple[str, ...] = ()
    lead: str | None = field(default=GLOBAL, repr=False)
    is_atrial_confirmed: bool = field(default=False, repr=False)
    chosen: ChosenBeats | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class BeatMeasurements(Intervals):
    """`rr_ms` is the interval from the beat before. A beat `is_used` in the record's figures."""

    beat: Beat = field(kw_only=True, repr=False)
    is_excluded: bool = field(default=False, kw_only=True, repr=False)
    is_used: bool = field(default=True, kw_only=True, repr=False)


def measure_waves(
    recording: Recording,
    waves: Sequence[Wave],
    unreadable: Sequence[Sequence[Span]] = (),
    unlabelled: Sequence[Span] = (),
    *,
    findings: Findings | None = None,
    approved: Sequence[Span] = (),
    scope: Span | None = None,
    decisions: Sequence[Decision] = (),
    protocol: MeasuringProtocol = DEFAULT_PROTOCOL,
    find_median: MedianFinder | None = None,
    with_axes: bool = True,
) -> Measurements:
    """Measure a record. By default: the mean RR, and the median of the rest over its usual beats.

    Marks in a lead's `unreadable` spans are left out, and so is any RR across a stretch that is
    unreadable in every lead, `unlabelled`, flat or missing. P values need a P before at least half
    of the beats. Nothing in the `approved` spans is doubtful. `scope` is the part of the recording
    that the waves are of, if not all. A protocol of the median beat needs `find_median`.
    """
    fs_hz, whole = recording.fs_hz, Span(0, recording.n_samples)
    gaps = union([*unlabelled, *(reduce(intersection, unreadable) if unreadable else ())])
    beats = [
        beat._replace(t=None)
        if decided(decisions, Topic.QT_UNMEASURABLE, beat.qrs.extent)
        else beat
        for beat in find_beats(readable_waves(waves, unreadable), fs_hz)
    ]
    findings = assessment.as_read(findings or Findings(), beats, decisions).of_whole(whole)
    hidden = [one.span for one in findings.remarks if one.hides_beats and one.span]
    timed = _timed(recording, beats, [*gaps, *hidden], decisions)
    usual = ChosenBeats(BeatChoice.ALL, [one.beat for one in timed if one.is_usual], fs_hz)
    chosen, for_rate = usual, timed
    if is_of_three := protocol.beats is BeatChoice.THREE:
        for_rate = three_beats(timed, decisions)
        chosen = ChosenBeats(protocol.beats, [one.beat for one in for_rate], fs_hz)
    elif protocol.beats is BeatChoice.MEDIAN and usual.beats:
        assert find_median
        family, median = find_median(usual.beats)
        chosen = ChosenBeats(protocol.beats, family, fs_hz, median)
    lead, lead_note = choose_lead(protocol, recording.leads, chosen)
    has_lead = lead is not None or not protocol.lead
    rr_ms = fmean(found) if (found := known(one.rr_ms for one in for_rate)) else None
    used = {beat.qrs.extent for beat in chosen.beats}
    measured = tuple(
        BeatMeasurements(
            **vars(
                replace(
                    beat_intervals(beat, lead, fs_hz) if has_lead else Intervals(),
                    rr_ms=own_rr_ms,
                    doubtful=assessment.doubtful_figures([beat], approved),
                )
            ),
            beat=beat,
            is_excluded=is_excluded,
            is_used=beat.qrs.extent in used,
        )
        for beat, own_rr_ms, _, is_excluded in timed
    )
    axes_deg = _typical_axes_deg(recording, usual.beats if with_axes else ())
    atrial = assessment.atrial_activity(findings, beats, usual.has_p, approved, decisions)
    figures = Measurements(
        **vars(chosen.intervals(lead, rr_ms) if has_lead else Intervals(rr_ms)),
        p_axis_deg=axes_deg[0] if usual.has_p else None,
        qrs_axis_deg=axes_deg[1],
        t_axis_deg=axes_deg[2],
        beats=measured,
        atrial_activity=atrial.activity,
        doubt=findings.doubt if difference([scope or whole], approved) else None,
        lead=recording.leads[lead] if lead is not None else GLOBAL if has_lead else None,
        is_atrial_confirmed=atrial.is_confirmed,
        chosen=chosen,
    )
    doubted = assessment.doubtful_figures(chosen.beats, approved)
    doubtful = frozenset(name for name in doubted if getattr(figures, name) is not None)
    if atrial.is_doubtful:
        doubtful |= {"atrial_activity"}
    pauses = [
        gap
        for gap in find_gaps(recording, [beat.qrs for beat in beats], scope or whole)
        if not any(map(gap.span.overlaps, gaps))
    ]
    notes = (
        *([lead_note] if lead_note and chosen.beats else []),
        *assessment.decision_notes(decisions, sum(one.is_excluded for one in timed), whole, fs_hz),
        *(
            three_beat_notes(for_rate, decisions, chosen, lead)
            if is_of_three and usual.beats
            else ()
        ),
        *assessment.pause_notes(pauses, fs_hz),
        *assessment.outside_pauses(findings, pauses).notes(fs_hz),
        *assessment.atrial_note(findings, beats, fs_hz),
        *assessment.doubt_notes(doubtful),
    )
    return replace(figures, doubtful=doubtful, notes=notes)


def _timed(
    recording: Recording, beats: Sequence[Beat], gaps: Sequence[Span], decisions: Sequence[Decision]
) -> Sequence[TimedBeat]:
    """The intervals into and out of an excluded beat go with it."""
    timed: list[TimedBeat] = []
    for beat, is_premature in zip(beats, premature([beat.qrs for beat in beats]), strict=True):
        is_excluded = bool(decided(decisions, Topic.EXCLUDED_BEAT, beat.qrs.extent))
        has_rr = timed and not (is_excluded or timed[-1].is_excluded)
        rr_ms = _rr_ms(timed[-1].beat, beat, recording, gaps) if has_rr else None
        timed.append(TimedBeat(beat, rr_ms, is_premature, is_excluded))
    return timed


def _typical_axes_deg(recording: Recording, beats: Sequence[Beat]) -> list[float | None]:
    sampled = beats[:: len(beats) // _MOST_BEATS_FOR_AXES + 1]
    by_beat = [beat_axes_deg(recording, beat) for beat in sampled]
    return [typical_angle_deg(known(axes[i] for axes in by_beat)) for i in range(3)]


def beat_axes_deg(recording: Recording, beat: Beat) -> list[float | None]:
    """The P, QRS and T axes. P is measured from its own onset, the others from the QRS onset."""
    references = (beat.p or beat.qrs, beat.qrs, beat.qrs)
    return [
        frontal_axis_deg(recording, wave, reference.overall.onset) if wave else None
        for wave, reference in zip(beat, references, strict=True)
    ]


def _rr_ms(earlier: Beat, beat: Beat, recording: Recording, gaps: Sequence[Span]) -> float | None:
    between = Span(earlier.qrs.overall.onset, beat.qrs.overall.onset)
    if between.length > LONGEST_RR_S * recording.fs_hz or any(map(between.overlaps, gaps)):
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
