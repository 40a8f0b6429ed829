"""Labels as arrays on a trace's leads and samples, and the targets that they give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.decisions import Topic
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.waves import Kind, Mark, Source
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.frames import FRAME, P
from ecgstudio.methods.lssvm.machines import NO_BEATS, P_WAVES, RHYTHM_CLASSES
from ecgstudio.methods.lssvm.trace import MS, Trace, trace_of

MAX_LABEL_ERROR_MS = 150  # A label further than this from the detected boundary is not learned.
UNSTATED = -1
_ABSENT = (np.nan, np.nan, np.nan)
# Where a boundary is unmarked: how far from the peak the wave surely reaches, and how far it may.
_SURE_MS = (30, 30, 60)
_POSSIBLE_MS = (90, 100, 220)
_SAME_WAVE_MS = (80, 80, 120)  # The furthest apart that a detection's and its label's centres lie.
# A beat this near a P wave is in a stretch of P waves, and one this far from any is not.
_NEAR_P_MS, _FAR_P_MS = 1000, 1600


@dataclass(frozen=True, eq=False)
class Targets:
    """For each kind, `marks` is (onset, peak, offset) × leads × waves.

    A wave absent in a lead is NaN throughout; an unmarked boundary is NaN alone.
    `valid` (leads × samples) is where the labels are complete for the `kinds`.
    `rhythm` gives each sample's index in `RHYTHM_CLASSES`, or `UNSTATED`.
    """

    marks: tuple[Floats, ...]
    valid: Bools
    kinds: tuple[bool, ...]
    rhythm: Ints

    @cached_property
    def _half_of_leads(self) -> float:
        """Half of the leads usually labelled at once. A sample is known if more than this are."""
        counts = self.valid.sum(axis=0)
        return float(np.median(counts[counts > 0])) / 2 if counts.any() else 0.0

    def frame_targets(self) -> Floats:
        """Return frames × kinds: the share of leads inside such a wave, or NaN if unknown."""
        valid = self.valid[:, ::FRAME]
        targets = np.full((valid.shape[1], 3), np.nan, np.float32)
        for kind, marks in enumerate(self.marks):
            inside = _covered(*_filled(marks, _SURE_MS[kind]), valid.shape[1])
            maybe = _covered(*_filled(marks, _POSSIBLE_MS[kind]), valid.shape[1])
            known = (inside | (valid & ~maybe if self.kinds[kind] else False)).sum(axis=0)
            enough = known > self._half_of_leads
            targets[enough, kind] = inside.sum(axis=0)[enough] / known[enough]
        return targets

    def rhythm_targets(self, anchors: Ints) -> Floats:
        """Return beats × `RHYTHM_CLASSES`: 1 for the class around each beat, 0, or NaN if unknown.

        The marks say whether there are P waves. What is there instead has to be stated.
        """
        stated, classes = self.rhythm[anchors], np.arange(len(RHYTHM_CLASSES))
        targets = np.where(stated[:, None] == UNSTATED, np.nan, stated[:, None] == classes)
        labelled = self.is_labelled(anchors)
        targets[labelled & (stated == UNSTATED), NO_BEATS] = 0
        if self.kinds[P]:
            distances = np.abs(anchors[:, None] - self.extents(P).mean(axis=1))
            nearest = distances.min(axis=1, initial=np.inf)
            has_p = labelled & (stated == UNSTATED) & (nearest < _NEAR_P_MS * MS)
            targets[has_p] = classes == P_WAVES
            targets[labelled & (stated == UNSTATED) & (nearest > _FAR_P_MS * MS), P_WAVES] = 0
        return targets.astype(np.float32)

    def among_p_waves(self, samples: Floats | Ints, beats: Beats) -> Bools:
        """Whether the beat that owns each sample is in a stretch of P waves."""
        among: Bools = self.rhythm_targets(beats.anchors)[beats.owners(samples), P_WAVES] == 1
        return among

    def wave_targets(self, kind: int, centres: Floats) -> Floats:
        """For each candidate: 1 if it is a labelled wave, 0 if it is none, and NaN if unknown."""
        is_wave = self.matches(kind, centres) >= 0
        known = is_wave | (self.is_labelled(centres.astype(int)) & self.kinds[kind])
        return np.where(known, is_wave, np.nan).astype(np.float32)

    def is_labelled(self, samples: Ints) -> Bools:
        """Whether most of the leads that have labels have them at these samples."""
        leads = self.valid.take(samples, axis=1, mode="clip").sum(axis=0)
        labelled: Bools = leads > self._half_of_leads
        return labelled

    def tidy(self) -> "Targets":
        """Drop the waves that none of the leads shows."""
        marks = tuple(at[:, :, np.isfinite(at[1]).any(axis=0)] for at in self.marks)
        return replace(self, marks=marks)

    def extents(self, kind: int) -> Floats:
        """Return waves × (earliest onset, latest offset)."""
        onsets, offsets = _filled(self.marks[kind], _SURE_MS[kind])
        return np.column_stack([np.nanmin(onsets, axis=0), np.nanmax(offsets, axis=0)])

    def boundaries_of(self, kind: int, centres: Floats) -> Floats:
        """Return (onset, offset) × leads × waves for waves detected at `centres`, or NaN."""
        boundaries = np.full((2, len(self.valid), len(centres)), np.nan)
        matches = self.matches(kind, centres)
        boundaries[:, :, matches >= 0] = self.marks[kind][::2, :, matches[matches >= 0]]
        return boundaries

    def matches(self, kind: int, centres: Floats) -> Ints:
        """The labelled wave at each centre, or -1. Each of a pair is the other's nearest."""
        onsets, offsets = _filled(self.marks[kind], _SURE_MS[kind])
        distances = np.abs(centres[:, None] - np.nanmean(onsets + offsets, axis=0) / 2)
        if not distances.size:
            return np.full(len(centres), -1)
        nearest, own = distances.argmin(axis=1), np.arange(len(centres))
        mutual = distances.argmin(axis=0)[nearest] == own
        return np.where(mutual & (distances[own, nearest] <= _SAME_WAVE_MS[kind] * MS), nearest, -1)


Labelled = tuple[Trace, Targets]


def labelled_trace(example: Example) -> Labelled | None:
    """Return None if nothing that is labelled holds a signal."""
    if trace := trace_of(example.record):
        targets = _targets_of(example, trace)
        if targets.valid.any():
            return trace, targets
    return None


def _targets_of(example: Example, trace: Trace) -> Targets:
    labels, leads, n_samples = example.labels, example.record.leads, example.record.n_samples
    labelled = labels.delineation.leads
    rows = [labelled.index(leads[row]) if leads[row] in labelled else None for row in trace.rows]
    marks = []
    for kind in Kind:
        table = [
            [_ABSENT if row is None else _points(wave.marks[row]) for row in rows]
            for wave in labels.delineation.of_kind(kind)
        ]
        marks.append(np.array(table, float).reshape(-1, len(rows), 3).T / trace.step)
    mask = labels.valid_mask(n_samples)
    nearest = np.minimum(np.rint(np.arange(trace.live.shape[1]) * trace.step), n_samples - 1)
    valid = np.zeros_like(trace.live)
    for lead, row in enumerate(rows):
        if row is not None:
            valid[lead] = mask[row, nearest.astype(int)]
    kinds = tuple(kind in labels.kinds for kind in Kind)
    stated = example.atrial_activity
    rhythm = np.full(valid.shape[1], RHYTHM_CLASSES.index(stated) if stated else UNSTATED)
    p_peaks = [mark.peak for mark in labels.delineation.marks(Kind.P)]
    for span, topic, text in labels.decisions:
        # Where there are P waves, their marks say so themselves.
        is_atrial = topic is Topic.ATRIAL_ACTIVITY and text != AtrialActivity.P_WAVES
        if is_atrial and not any(map(span.holds, p_peaks)):
            inside = (span.start <= nearest) & (nearest < span.stop)
            rhythm[inside] = RHYTHM_CLASSES.index(AtrialActivity(text))
    return Targets(tuple(marks), valid & trace.live, kinds, rhythm).tidy()


def _points(mark: Mark | None) -> tuple[float, float, float]:
    if mark is None:
        return _ABSENT
    onset, peak, offset, _, onset_origin, offset_origin = mark
    return (
        np.nan if onset_origin.source is Source.UNMARKED else onset,
        peak,
        np.nan if offset_origin.source is Source.UNMARKED else offset,
    )


def _filled(marks: Floats, reach_ms: float) -> tuple[Floats, Floats]:
    onsets, peaks, offsets = marks
    return (
        np.where(np.isnan(onsets), peaks - reach_ms * MS, onsets),
        np.where(np.isnan(offsets), peaks + reach_ms * MS, offsets),
    )


def _covered(onsets: Floats, offsets: Floats, n_frames: int) -> Bools:
    leads, waves = np.nonzero(np.isfinite(onsets))
    steps = np.zeros((len(onsets), n_frames + 1), np.int16)
    firsts = np.clip(np.ceil(onsets[leads, waves] / FRAME), 0, n_frames).astype(int)
    stops = np.clip(offsets[leads, waves] // FRAME + 1, 0, n_frames).astype(int)
    np.add.at(steps, (leads, firsts), 1)
    np.add.at(steps, (leads, stops), -1)
    return steps.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0
