"""What a reader should know before trusting a record's figures: notes, and which are doubtful."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.ecg.beats import Beat
from ecgstudio.ecg.decisions import Decision, Topic
from ecgstudio.ecg.findings import (
    AtrialActivity,
    AtrialStretch,
    Findings,
    Remark,
    seconds_text,
    stretches_text,
)
from ecgstudio.ecg.gaps import Gap, GapKind
from ecgstudio.ecg.spans import Span, difference, union
from ecgstudio.ecg.waves import UNCERTAIN_BELOW, Wave, is_uncertain
from ecgstudio.ecg.words import count

# A longer interval is left out of the rate.
LONGEST_RR_S = 8.0
ATRIAL_WORDS = {
    AtrialActivity.P_WAVES: "P waves",
    AtrialActivity.FIBRILLATION: "fibrillation waves",
    AtrialActivity.FLUTTER: "flutter waves",
    AtrialActivity.NONE: "no atrial waves",
}
# The waves of a beat on which each figure rests, and the figure's name in notes.
_FIGURES = {
    "rr_ms": ("rate", ("qrs",)),
    "p_ms": ("P", ("p",)),
    "pr_ms": ("PR", ("p", "qrs")),
    "qrs_ms": ("QRS", ("qrs",)),
    "qt_ms": ("QT", ("qrs", "t")),
    "p_axis_deg": ("", ("p",)),
    "qrs_axis_deg": ("", ("qrs",)),
    "t_axis_deg": ("", ("t",)),
}
# A figure is doubtful when this share of its beats is.
_DOUBTFUL_SHARE = 1 / 3
_MOST_PAUSES_NAMED = 5
_FEWEST_BEATS_OF_A_RHYTHM = 3


class Atrial(NamedTuple):
    activity: AtrialActivity | None
    is_doubtful: bool = False
    is_confirmed: bool = False


def is_doubted(wave: Wave, approved: Sequence[Span]) -> bool:
    """Whether the model was unsure of a wave, and nobody has corrected or approved it."""
    return is_uncertain(wave) and not any(span.holds(wave.overall.peak) for span in approved)


def doubtful_figures(beats: Sequence[Beat], approved: Sequence[Span]) -> frozenset[str]:
    """Name the attributes of `Measurements` that rest on doubted waves of these beats."""
    doubts = [
        {part: is_doubted(wave, approved) for part, wave in beat._asdict().items() if wave}
        for beat in beats
    ]
    doubtful = set()
    for figure, (_, parts) in _FIGURES.items():
        used = [any(beat[p] for p in parts) for beat in doubts if all(p in beat for p in parts)]
        if used and sum(used) >= _DOUBTFUL_SHARE * len(used):
            doubtful.add(figure)
    return frozenset(doubtful)


def doubt_notes(doubtful: frozenset[str]) -> Iterator[str]:
    if names := [name for figure, (name, _) in _FIGURES.items() if name and figure in doubtful]:
        yield f"Resting on doubtful marks: {', '.join(names)}."
    if "atrial_activity" in doubtful:
        yield "The atrial activity is uncertain."


def decision_notes(
    decisions: Sequence[Decision], n_excluded: int, whole: Span, fs_hz: float
) -> Iterator[str]:
    declared = [one for one in decisions if one.topic is Topic.QT_UNMEASURABLE]
    for reason in dict.fromkeys(one.text for one in declared):
        spans = union(one.span for one in declared if one.text == reason)
        where = f"{stretches_text(spans, fs_hz)}: " if difference([whole], spans) else ""
        yield f"{where}The reader finds the QT unmeasurable: {reason.rstrip('.')}."
    if n_excluded:
        yield f"The reader excluded {count(n_excluded, 'beat')}."


def as_read(findings: Findings, beats: Sequence[Beat], decisions: Sequence[Decision]) -> Findings:
    """Let the reader overrule the detector, by marking beats or stating the atrial activity."""
    peaks = _peaks(beats)

    def is_overruled(remark: Remark) -> bool:
        return remark.hides_beats and bool(_count_in(remark.span, peaks) if remark.span else peaks)

    stated = [one for one in decisions if one.topic is Topic.ATRIAL_ACTIVITY]
    atrial = [AtrialStretch(span, AtrialActivity(text), 1.0) for span, _, text in stated] + [
        stretch._replace(span=span)
        for stretch in findings.atrial
        for span in difference([stretch.span], (one.span for one in stated))
    ]
    remarks = tuple(remark for remark in findings.remarks if not is_overruled(remark))
    return replace(findings, remarks=remarks, atrial=tuple(atrial))


def outside_pauses(findings: Findings, gaps: Sequence[Gap]) -> Findings:
    """A block that lies wholly in a pause could not know that, and took it for noise."""
    pauses = [gap.span for gap in gaps if gap.kind is GapKind.QUIET]
    remarks = [
        remark._replace(span=span)
        for remark in findings.remarks
        for span in (
            difference([remark.span], pauses)
            if remark.hides_beats and remark.span
            else [remark.span]
        )
    ]
    return replace(findings, remarks=tuple(remarks))


def atrial_activity(
    findings: Findings,
    beats: Sequence[Beat],
    has_p: bool,
    approved: Sequence[Span],
    decisions: Sequence[Decision],
) -> Atrial:
    """The activity during most beats. The marks have the last word on whether there are P waves.

    `has_p` says that most beats have a P before them.
    """
    peaks = _peaks(beats)
    counts: Counter[AtrialActivity] = Counter()
    unsure: Counter[AtrialActivity] = Counter()
    for span, activity, confidence in findings.atrial:
        n_beats = _count_in(span, peaks)
        counts[activity] += n_beats
        if confidence < UNCERTAIN_BELOW and difference([span], approved):
            unsure[activity] += n_beats
    commonest = counts.most_common(1)[0][0] if counts.total() else None
    commonest = AtrialActivity.P_WAVES if has_p else commonest
    stated = [d.span for d in decisions if (d.topic, d.text) == (Topic.ATRIAL_ACTIVITY, commonest)]
    if 2 * sum(_count_in(span, peaks) for span in stated) > len(peaks):
        return Atrial(commonest, is_confirmed=True)
    if commonest is AtrialActivity.P_WAVES and not any(beat.p for beat in beats):
        commonest = None
    return Atrial(commonest, commonest is not None and 2 * unsure[commonest] > counts[commonest])


def atrial_note(findings: Findings, beats: Sequence[Beat], fs_hz: float) -> Iterator[str]:
    """Say where each kind of atrial activity is, if more than one lasts a few beats."""
    peaks, spans = _peaks(beats), {}
    for activity in AtrialActivity:
        own = union(one.span for one in findings.atrial if one.activity is activity)
        if lasting := [span for span in own if _count_in(span, peaks) >= _FEWEST_BEATS_OF_A_RHYTHM]:
            spans[activity] = lasting
    if len(spans) > 1:
        in_order = sorted(spans, key=spans.__getitem__)
        parts = (f"{ATRIAL_WORDS[one]} at {stretches_text(spans[one], fs_hz)}" for one in in_order)
        yield f"The atrial activity changes: {'; '.join(parts)}."


def pause_notes(gaps: Sequence[Gap], fs_hz: float) -> Iterator[str]:
    """Name the longest pauses, in order of time, and count the rest."""
    pauses = [gap for gap in gaps if gap.kind is GapKind.QUIET]
    longest = sorted(pauses, key=lambda gap: -gap.span.length)[:_MOST_PAUSES_NAMED]
    for span, _, is_open in sorted(longest, key=lambda gap: gap.span):
        text = f"A pause of {'at least ' if is_open else ''}{seconds_text(span.length / fs_hz)} s"
        if span.length > LONGEST_RR_S * fs_hz:
            text += ". The rate leaves it out"
        yield f"{stretches_text([span], fs_hz)}: {text}."
    if len(pauses) > len(longest):
        yield f"Shorter pauses: {len(pauses) - len(longest)} more."


def _peaks(beats: Sequence[Beat]) -> list[int]:
    return sorted(beat.qrs.overall.peak for beat in beats)


def _count_in(span: Span, peaks: Sequence[int]) -> int:
    return bisect_left(peaks, span.stop) - bisect_left(peaks, span.start)
