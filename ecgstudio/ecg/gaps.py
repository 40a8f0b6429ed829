"""Long stretches with no QRS, and what the trace shows there."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, difference
from ecgstudio.ecg.waves import Wave

SHORTEST_GAP_S = 2.0
# A gap shorter than this counts only if it also stands out from the usual interval.
_ALWAYS_A_GAP_S, _LEAST_RR_RATIO = 3.0, 1.5
_SHORTEST_FLAT_S = 1.0
# These parts of a gap still belong to the beats on either side.
_AFTER_QRS_S, _BEFORE_QRS_S = 0.6, 0.06
_STEP_S, _WINDOW_S, _WINDOWS_PER_READ = 0.04, 0.2, 150
# P waves that go on in a standstill stay below this share of the QRS.
_QUIET_SHARE = 0.5


class GapKind(Enum):
    # The heart pauses: the trace wavers, and may show P waves.
    QUIET = auto()
    # Every lead holds one value or none, as with a lead off.
    FLAT = auto()
    # Noise or ventricular fibrillation, or beats that are not marked.
    RESTLESS = auto()


class Gap(NamedTuple):
    """A stretch of one kind. It is open unless it runs from one QRS to the next."""

    span: Span
    kind: GapKind
    is_open: bool


def find_gaps(recording: Recording, complexes: Sequence[Wave], limits: Span) -> Iterator[Gap]:
    """Yield the gaps between these complexes, and between them and the `limits`."""
    if not complexes:
        return
    onsets, fs_hz = [wave.extent.start for wave in complexes], recording.fs_hz
    usual = median(b - a for a, b in pairwise(onsets)) if len(onsets) > 2 else np.inf
    least = min(max(_LEAST_RR_RATIO * usual, SHORTEST_GAP_S * fs_hz), _ALWAYS_A_GAP_S * fs_hz)
    for number, ends in enumerate(pairwise([limits.start, *onsets, limits.stop])):
        if (between := Span(*ends)).length > least:
            beside = complexes[max(number - 1, 0) : number + 1]
            for span, kind in _parts(recording, between, beside, least):
                yield Gap(span, kind, len(beside) < 2 or span != between)


def is_flat(recording: Recording, span: Span) -> bool:
    """In a pause of the heart the trace still wavers. With a lead off it is flat or missing."""
    is_alive = (np.abs(np.diff(_known_mv(recording, span))) > 0).any(axis=0)
    longest = np.diff(np.flatnonzero(np.r_[True, is_alive, True])).max()
    return bool(longest > _SHORTEST_FLAT_S * recording.fs_hz)


def _parts(
    recording: Recording, between: Span, beside: Sequence[Wave], least: float
) -> list[tuple[Span, GapKind]]:
    """Divide an interval into its long flat and quiet runs, and the long stretches left over."""
    fs_hz = recording.fs_hz
    step, window = max(round(_STEP_S * fs_hz), 1), max(round(_WINDOW_S * fs_hz), 2)
    around = (Span(max(wave.extent.start - step, 0), wave.extent.stop) for wave in beside)
    qrs_mv = min(_steps_mv(recording, span, step).max(initial=0) for span in around)
    inner = Span(
        between.start + round(_AFTER_QRS_S * fs_hz), between.stop - round(_BEFORE_QRS_S * fs_hz)
    )
    kinds = [
        GapKind.RESTLESS
        if size > _QUIET_SHARE * qrs_mv
        else GapKind.QUIET
        if size
        else GapKind.FLAT
        for size in _window_sizes_mv(recording, inner, step, window)
    ]
    shortest = {GapKind.FLAT: _SHORTEST_FLAT_S * fs_hz, GapKind.QUIET: least}
    parts, first = [], 0
    for kind, run in groupby(kinds):
        stop = first + len(list(run))
        span = Span(
            inner.start + first * window if first else between.start,
            inner.start + stop * window if stop < len(kinds) else between.stop,
        )
        if span.length > shortest.get(kind, np.inf):
            parts.append((span, kind))
        first = stop
    left_over = difference([between], (span for span, _ in parts))
    return parts + [(span, GapKind.RESTLESS) for span in left_over if span.length > least]


def _window_sizes_mv(recording: Recording, span: Span, step: int, window: int) -> Iterator[float]:
    """The largest step in each window. A gap may last hours, so it is read in pieces."""
    for start in range(span.start, span.stop, _WINDOWS_PER_READ * window):
        stop = min(start + _WINDOWS_PER_READ * window, span.stop)
        steps_mv = _steps_mv(recording, Span(start - step, stop), step)
        yield from np.maximum.reduceat(steps_mv, np.arange(0, len(steps_mv), window)).tolist()


def _steps_mv(recording: Recording, span: Span, step: int) -> Floats:
    """How far the leads move in `step` samples, to which a drifting baseline adds little."""
    signal_mv = _known_mv(recording, span)
    sizes_mv: Floats = np.linalg.norm(
        np.nan_to_num(signal_mv[:, step:] - signal_mv[:, :-step]), axis=0
    )
    return sizes_mv


def _known_mv(recording: Recording, span: Span) -> Floats:
    signal_mv = recording.read(*span).astype(float)
    return np.where(np.isinf(signal_mv), np.nan, signal_mv)
