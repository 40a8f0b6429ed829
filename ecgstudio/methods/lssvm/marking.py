"""Turn an analysis into waves in the record's own leads and samples."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Kind, Mark, Origin, Wave
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES

# An expected boundary error of this size halves the confidence of a P, QRS or T.
_DOUBTFUL_ERROR_MS = (20.0, 16.0, 28.0)
_PEAK_POINTS = np.linspace(0, 1, 49)


def waves_of(analysis: Analysis, record: Record, origin: Origin) -> list[Wave]:
    trace = analysis.slopes.trace
    waves = []
    for number, kind in enumerate(Kind):
        found = analysis.found[number]
        if not len(found.scores):
            continue
        features = analysis.boundary_features(number)
        placed = [
            features.place(edge, analysis.machines[name])
            for edge, name in enumerate(BOUNDARY_NAMES[number])
        ]
        edges = np.stack([samples for samples, _, _ in placed])
        errors_ms = np.maximum(placed[0][1] + placed[1][1], 0) / 2
        # Each wave keeps to its side of the point halfway to its neighbour.
        halfway = (found.edges[1:, 0] + found.edges[:-1, 1]) / 2 * trace.step
        limits = np.r_[0, np.ceil(halfway), record.n_samples]
        onsets, offsets = np.clip(np.rint(edges * trace.step), limits[:-1], limits[1:] - 1)
        grid = onsets[..., None] + (offsets - onsets)[..., None] * _PEAK_POINTS
        leads = np.arange(len(trace.rows))[:, None, None]
        index = np.minimum(np.rint(grid / trace.step).astype(int), trace.live.shape[1] - 1)
        peaks = _peaks(analysis.slopes.level[leads, index], grid)
        present = trace.live[leads, index].all(axis=2) & (onsets < offsets)
        confidence = _confidence(found.scores, errors_ms / _DOUBTFUL_ERROR_MS[number])
        samples = np.stack([onsets, peaks, offsets]).astype(int).T.tolist()
        for triples, sure, shown in zip(
            samples, confidence.T.round(3).tolist(), present.T.tolist(), strict=True
        ):
            marks: list[Mark | None] = [None] * len(record.leads)
            for row, (on, peak, off), value, show in zip(
                trace.rows, triples, sure, shown, strict=True
            ):
                if show:
                    marks[row] = Mark(on, peak, off, value, origin, origin)
            if any(shown):
                waves.append(Wave(kind, tuple(marks)))
    return waves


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
