"""Turn an analysis into waves in the record's own leads and samples."""

from functools import partial
from itertools import repeat

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Kind, Mark, Origin, Wave
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.trace import MS

# An expected boundary error of this size halves the confidence of a P, QRS or T.
_DOUBTFUL_ERROR_MS = (20.0, 16.0, 28.0)
_BASELINE = 16 * MS  # This much must be recorded on each side of a wave.
_PEAK_POINTS = np.linspace(0, 1, 49)
# As `Mark._make`, without its Python call for each of several hundred marks.
_mark_of_row = partial(tuple.__new__, Mark)


def waves_of(analysis: Analysis, record: Record, origin: Origin) -> list[Wave]:
    """Return every wave found, with a mark in each lead that recorded the whole of it."""
    rows = list(analysis.slopes.trace.rows)
    waves: list[Wave] = []
    for number, kind in enumerate(Kind):
        if not len(analysis.found[number].scores):
            continue
        samples, confidence, present = _marks(analysis, number, record.n_samples)
        columns = (of.ravel().tolist() for of in (*samples, confidence))
        rows_of_marks = zip(*columns, repeat(origin), repeat(origin), strict=False)
        marks = np.fromiter(map(_mark_of_row, rows_of_marks), object, present.size)
        table = np.full((len(record.leads), present.shape[1]), None)
        marks[~present.ravel()] = None
        table[rows] = marks.reshape(present.shape)
        waves += (Wave(kind, tuple(one)) for one in table.T[present.any(axis=0)].tolist())
    return waves


def _marks(analysis: Analysis, kind: int, n_samples: int) -> tuple[Ints, Floats, Bools]:
    """Return (onset, peak, offset), confidence and presence, each as leads × waves."""
    trace, found = analysis.slopes.trace, analysis.found[kind]
    first, last = analysis.boundaries[kind]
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
    if not analysis.machines.is_format_1:
        present &= _clear_of_missing_data(first.samples, last.samples, trace.live)
        if kind == T:
            present &= _recorded_from_their_qrs(analysis)
    errors_ms = np.maximum(first.errors_ms + last.errors_ms, 0) / 2
    scores = found.scores
    if kind == P and analysis.stretches:
        # A P is no surer than the decision that its stretch has P waves.
        starts, margins = np.array([(one.start, one.p_margin) for one in analysis.stretches]).T
        own = np.searchsorted(starts, found.centres, "right") - 1
        scores = np.minimum(scores, 0.5 + 0.55 * margins[own])
    confidence = _confidence(scores, errors_ms / _DOUBTFUL_ERROR_MS[kind])
    return np.stack([onsets, peaks, offsets]).astype(int), confidence.round(3), present


def _clear_of_missing_data(onsets: Floats, offsets: Floats, live: Bools) -> Bools:
    """Leads × waves. A wave that touches missing data, or the record's end, may be cut short."""
    outside = np.concatenate([onsets - _BASELINE, offsets + _BASELINE], axis=1).astype(int)
    samples = outside.clip(0, live.shape[1] - 1)
    clear = (outside == samples) & live[np.arange(len(live))[:, None], samples]
    both: Bools = clear[:, : onsets.shape[1]] & clear[:, onsets.shape[1] :]
    return both


def _recorded_from_their_qrs(analysis: Analysis) -> Bools:
    """Leads × T waves. A lead that starts within a beat has no baseline to measure its T from."""
    onsets, centres = analysis.found[QRS].edges[:, 0], analysis.found[T].centres
    owners = np.searchsorted(onsets, centres)
    starts = np.where(owners > 0, np.concatenate([[0], onsets])[owners] - _BASELINE, centres)
    return analysis.slopes.trace.live.take(starts.astype(int), axis=1, mode="clip")


def _confidence(scores: Floats, relative_errors: Floats) -> Floats:
    """Map scores of 0.35–0.95 to 0.05–1, and halve the result at a relative error of 1."""
    presence = np.clip((scores - 0.35) / 0.6, 0.05, 1)
    confidence: Floats = (presence / (1 + relative_errors**3)).astype(np.float64)
    return confidence


def _peaks(levels: Floats, grid: Floats) -> Floats:
    """The point farthest from the line between the wave's ends."""
    chords = levels[..., :1] + (levels[..., -1:] - levels[..., :1]) * _PEAK_POINTS
    farthest = np.abs(levels - chords).argmax(axis=2)
    return np.rint(np.take_along_axis(grid, farthest[..., None], 2)[..., 0])
