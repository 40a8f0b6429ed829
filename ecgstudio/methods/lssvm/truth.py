"""Labels as arrays on a trace's leads and samples, and the targets that they give."""

from dataclasses import dataclass

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.waves import Kind, Mark, Source
from ecgstudio.methods.lssvm.frames import FRAME
from ecgstudio.methods.lssvm.trace import MS, Trace, trace_of

WILDEST_LABEL_MS = 150
_ABSENT = (np.nan, np.nan, np.nan)
# Where a boundary is unmarked: how far from the peak the wave surely reaches, and how far it may.
_SURE_MS = (30, 30, 60)
_POSSIBLE_MS = (90, 100, 220)
_SAME_WAVE_MS = (80, 80, 120)


@dataclass(frozen=True, eq=False)
class Truth:
    """For each kind, `marks` is (onset, peak, offset) × leads × waves.

    A wave absent in a lead is NaN throughout; an unmarked boundary is NaN alone.
    `valid` (leads × samples) is where the labels are complete for the `kinds`.
    """

    marks: tuple[Floats, ...]
    valid: Bools
    kinds: tuple[bool, ...]

    def frame_targets(self) -> Floats:
        """Return frames × kinds: the share of leads inside such a wave, or NaN if unknown."""
        valid = self.valid[:, ::FRAME]
        targets = np.full((valid.shape[1], 3), np.nan, np.float32)
        for kind, marks in enumerate(self.marks):
            inside = _covered(*_filled(marks, _SURE_MS[kind]), valid.shape[1])
            maybe = _covered(*_filled(marks, _POSSIBLE_MS[kind]), valid.shape[1])
            known = (inside | (valid & ~maybe if self.kinds[kind] else False)).sum(axis=0)
            enough = known > self.valid.any(axis=1).sum() / 2
            targets[enough, kind] = inside.sum(axis=0)[enough] / known[enough]
        return targets

    def tidy(self) -> "Truth":
        """Drop the waves that none of the leads shows."""
        marks = tuple(at[:, :, np.isfinite(at[1]).any(axis=0)] for at in self.marks)
        return Truth(marks, self.valid, self.kinds)

    def extents(self, kind: int) -> Floats:
        """Return waves × (earliest onset, latest offset)."""
        onsets, offsets = _filled(self.marks[kind], _SURE_MS[kind])
        return np.column_stack([np.nanmin(onsets, axis=0), np.nanmax(offsets, axis=0)])

    def boundaries_of(self, kind: int, centres: Floats) -> Floats:
        """Return (onset, offset) × leads × waves for waves detected at `centres`, or NaN.

        A detected wave and a labelled one are the same if each is the other's nearest.
        """
        boundaries = np.full((2, len(self.valid), len(centres)), np.nan)
        onsets, offsets = _filled(self.marks[kind], _SURE_MS[kind])
        distances = np.abs(centres[:, None] - np.nanmean(onsets + offsets, axis=0) / 2)
        if distances.size:
            nearest, own = distances.argmin(axis=1), np.arange(len(centres))
            mutual = distances.argmin(axis=0)[nearest] == own
            same = mutual & (distances[own, nearest] <= _SAME_WAVE_MS[kind] * MS)
            boundaries[:, :, same] = self.marks[kind][::2, :, nearest[same]]
        return boundaries


def labelled_trace(example: Example) -> tuple[Trace, Truth] | None:
    """Return None if nothing that is labelled holds a signal."""
    record = example.record
    if trace := trace_of(record):
        truth = _truth_of(example.labels, trace, record.leads, record.n_samples)
        if truth.valid.any():
            return trace, truth
    return None


def _truth_of(labels: Labels, trace: Trace, leads: tuple[str, ...], n_samples: int) -> Truth:
    """`leads` and `n_samples` are the record's."""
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
    return Truth(tuple(marks), valid & trace.live, kinds).tidy()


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
