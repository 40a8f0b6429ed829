"""The median beat of a family, with the median of its beats' marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ecgstudio.core.families import Family
from ecgstudio.core.filters import band_pass
from ecgstudio.ecg.beats import find_beats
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


def median_beat(recording: Recording, family: Family, waves: Sequence[Wave]) -> MedianBeat:
    """A kind of wave is marked on the median if at least half of the beats have it."""
    fs_hz = recording.fs_hz
    before, length = round(_BEFORE_S * fs_hz), round((_BEFORE_S + _AFTER_S) * fs_hz) + 1
    starts = tuple(anchor - before for anchor in family.anchors)
    span = Span(max(min(starts), 0), min(max(starts) + length, recording.n_samples))
    signal_mv = band_pass(recording.read(*span), fs_hz, 0.5)
    signal_mv = np.pad(signal_mv, ((0, 0), (length, length)), constant_values=np.nan)
    stack = np.array([signal_mv[:, length + start - span.start :][:, :length] for start in starts])
    median_mv = _median_of_known(stack)

    beats = {beat.qrs.extent: beat for beat in find_beats(waves, fs_hz)}
    own = [beats[qrs.extent] for qrs in family.complexes]
    typical = []
    for kind, found in zip(Kind, zip(*own, strict=True), strict=True):
        aligned = [wave.shifted(-start) for wave, start in zip(found, starts, strict=True) if wave]
        if 2 * len(aligned) >= len(own):
            by_lead = zip(*(wave.marks for wave in aligned), strict=True)
            typical.append(Wave(kind, tuple(_median_mark(marks) for marks in by_lead)))
    # Leads are superimposed, so each is drawn from its level before the QRS and any pacing spike.
    onset = next(wave for wave in typical if wave.kind is Kind.QRS).overall.onset
    level = np.clip(onset - np.arange(*(round(s * fs_hz) for s in _LEVEL_BEFORE_S)), 0, length - 1)
    median_mv -= np.nan_to_num(_median_of_known(median_mv[:, level].T))[:, None]
    record = Record(recording.name, median_mv, fs_hz, recording.leads)
    return MedianBeat(record, tuple(typical), starts)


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
