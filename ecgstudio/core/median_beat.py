"""The median beat of a family, with the median of its beats' marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ecgstudio.core.families import BeatMatcher, Family
from ecgstudio.core.filters import band_pass
from ecgstudio.ecg.beats import Beat, find_beats
from ecgstudio.ecg.decisions import Topic, decided
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import Record, Recording
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Mark, Wave

_BEFORE_S, _AFTER_S = 0.36, 0.6
_LEVEL_BEFORE_S = (0.01, 0.07)


@dataclass(frozen=True)
class MedianBeat:
    """`starts` gives, for each beat, the recording's sample that lies at the median's sample 0."""

    record: Record
    waves: tuple[Wave, ...]
    starts: tuple[int, ...]

    @property
    def reach_mv(self) -> tuple[float, float]:
        """How far the leads reach above the baseline, and below it."""
        signal_mv = np.nan_to_num(self.record.signal_mv)
        return float(signal_mv.max()), float(-signal_mv.min())


def families_of(matcher: BeatMatcher, markup: Markup) -> list[Family]:
    """Group the beats that the reader has not excluded, largest family first."""
    families = []
    for family in matcher.families(markup.of_kind(Kind.QRS)):
        kept = [
            (qrs, anchor)
            for qrs, anchor in zip(family.complexes, family.anchors, strict=True)
            if not decided(markup.decisions, Topic.EXCLUDED_BEAT, qrs.extent)
        ]
        if kept:
            complexes, anchors = zip(*kept, strict=True)
            families.append(Family(complexes, anchors, family.premature))
    return sorted(families, key=lambda family: -len(family.complexes))


def median_beat(recording: Recording, family: Family, waves: Sequence[Wave]) -> MedianBeat:
    fs_hz = recording.fs_hz
    before, length = round(_BEFORE_S * fs_hz), round((_BEFORE_S + _AFTER_S) * fs_hz) + 1
    starts = tuple(anchor - before for anchor in family.anchors)
    span = Span(max(min(starts), 0), min(max(starts) + length, recording.n_samples))
    signal_mv = band_pass(recording.read(*span), fs_hz, 0.5)
    signal_mv = np.pad(signal_mv, ((0, 0), (length, length)), constant_values=np.nan)
    stack = np.array([signal_mv[:, length + start - span.start :][:, :length] for start in starts])
    median_mv = _median_of_known(stack)

    beats = {beat.qrs.extent: beat for beat in find_beats(waves, fs_hz)}
    typical = median_marks([beats[qrs.extent] for qrs in family.complexes], starts)
    # Leads are superimposed, so each is drawn from its level before the QRS and any pacing spike.
    onset = typical.qrs.overall.onset
    level = np.clip(onset - np.arange(*(round(s * fs_hz) for s in _LEVEL_BEFORE_S)), 0, length - 1)
    median_mv -= np.nan_to_num(_median_of_known(median_mv[:, level].T))[:, None]
    record = Record(recording.name, median_mv, fs_hz, recording.leads)
    return MedianBeat(record, tuple(filter(None, typical)), starts)


def median_marks(beats: Sequence[Beat], starts: Sequence[int]) -> Beat:
    """Align the beats at their `starts`. A wave is marked if at least half of them have it."""
    typical: list[Wave | None] = []
    for kind, found in zip(Kind, zip(*beats, strict=True), strict=True):
        aligned = [wave.shifted(-start) for wave, start in zip(found, starts, strict=True) if wave]
        by_lead = zip(*(wave.marks for wave in aligned), strict=True)
        is_usual = 2 * len(aligned) >= len(beats)
        typical.append(Wave(kind, tuple(map(_median_mark, by_lead))) if is_usual else None)
    p, qrs, t = typical
    assert qrs
    return Beat(p, qrs, t)


def _median_of_known(stack: np.ndarray) -> np.ndarray:
    """As `np.nanmedian` over the first axis, but many times faster and silent on all-NaN."""
    ordered, known = np.sort(stack, axis=0), np.isfinite(stack).sum(axis=0, keepdims=True)
    middles = np.concatenate([np.maximum(known - 1, 0) // 2, known // 2])
    median: np.ndarray = np.take_along_axis(ordered, middles, axis=0).mean(axis=0)
    return median


def _median_mark(marks: Sequence[Mark | None]) -> Mark | None:
    present = [mark for mark in marks if mark]
    if not present:
        return None
    first, last = (
        sorted(present, key=lambda m: m.at(edge))[(len(present) - 1) // 2] for edge in Edge
    )
    peak = median_low(mark.peak for mark in present)
    confidence = median_low(mark.confidence for mark in present)
    return Mark(first.onset, peak, last.offset, confidence, first.onset_origin, last.offset_origin)
