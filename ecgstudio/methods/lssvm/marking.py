"""Turn an analysis into waves in the record's own leads and samples."""

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Kind, Mark, Origin, Wave
from ecgstudio.methods.lssvm.analysis import Analysis

# An expected boundary error of this size halves the confidence of a P, QRS or T.
_DOUBTFUL_ERROR_MS = (20.0, 16.0, 28.0)
_PEAK_POINTS = np.linspace(0, 1, 49)


def waves_of(analysis: Analysis, record: Record, origin: Origin) -> list[Wave]:
    rows, waves = analysis.slopes.trace.rows, []
    for number, kind in enumerate(Kind):
        if not len(analysis.found[number].scores):
            continue
        samples, confidence, present = _marks(analysis, number, record.n_samples)
        for columns in zip(*(of.T.tolist() for of in (samples, confidence, present)), strict=True):
            marks: list[Mark | None] = [None] * len(record.leads)
            for row, (onset, peak, offset), sure, shown in zip(rows, *columns, strict=True):
                if shown:
                    marks[row] = Mark(onset, peak, offset, sure, origin, origin)
            if any(marks):
                waves.append(Wave(kind, tuple(marks)))
    return waves


def _marks(analysis: Analysis, kind: int, n_samples: int) -> tuple[Ints, Floats, Bools]:
    """Return (onset, peak, offset), confidence and presence, each as leads × waves."""
    trace, found = analysis.slopes.trace, analysis.found[kind]
    features = analysis.boundary_features(kind)
    first, last = (features.place(edge, analysis.machines) for edge in (0, 1))
    # Each wave keeps to its side of the point halfway to its neighbour.
    halfway = (found.edges[1:, 0] + found.edges[:-1, 1]) / 2 * trace.step
    limits = np.concatenate([[0], np.ceil(halfway), [n_samples]])
    edges = np.rint(np.stack([first.samples, last.samples]) * trace.step)
    onsets, offsets = np.clip(edges, limits[:-1], limits[1:] - 1)
    grid = onsets[..., None] + (offsets - onsets)[..., None] * _PEAK_POINTS
    n_leads, n = trace.live.shape
    index = np.minimum(np.rint(grid / trace.step).astype(int), n - 1)
    index += n * np.arange(n_leads)[:, None, None]
    peaks = _peaks(analysis.slopes.level.take(index), grid)
    present = trace.live.take(index).all(axis=2) & (onsets < offsets)
    errors_ms = np.maximum(first.errors_ms + last.errors_ms, 0) / 2
    confidence = _confidence(found.scores, errors_ms / _DOUBTFUL_ERROR_MS[kind])
    return np.stack([onsets, peaks, offsets]).astype(int), confidence.round(3), present


def _confidence(scores: Floats, relative_errors: Floats) -> Floats:
    """How sure it is that the wave is there, times how sure that its boundaries are close."""
    there = np.clip((scores - 0.35) / 0.6, 0.05, 1)
    confidence: Floats = (there / (1 + relative_errors**3)).astype(np.float64)
    return confidence


def _peaks(levels: Floats, grid: Floats) -> Floats:
    """The point farthest from the line between the wave's ends."""
    chords = levels[..., :1] + (levels[..., -1:] - levels[..., :1]) * _PEAK_POINTS
    farthest = np.abs(levels - chords).argmax(axis=2)
    return np.rint(np.take_along_axis(grid, farthest[..., None], 2)[..., 0])
