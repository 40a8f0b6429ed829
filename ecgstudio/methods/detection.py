"""Detect waves in a recording of any length, block by block, with no seams.

Blocks lie on a grid fixed to the recording's start, so the waves do not depend on where a run
begins or ends. Each block is analysed with a margin, and neighbours hand over between waves.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from ecgstudio.core.blas import one_blas_thread
from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.record import Recording, load
from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.methods import get_method

BLOCK_S = 10.0
_MARGIN_S = 2.5
_HANDOVER_S = 1.0


def analysis_blocks(n_samples: int, fs_hz: float) -> list[Span]:
    """Return the grid. The last block takes what remains: 5 to 15 s, or all of a short record."""
    length = max(round(BLOCK_S * fs_hz), 1)
    count = max((n_samples + length // 2 - 1) // length, 1)
    return [Span(*ends) for ends in pairwise([*range(0, count * length, length), n_samples])]


def analysis_window(block: Span, n_samples: int, fs_hz: float) -> Span:
    """Return the samples that a method sees when it analyses a block."""
    margin = round(_MARGIN_S * fs_hz)
    return Span(max(block.start - margin, 0), min(block.stop + margin, n_samples))


def detect_blocks(model: Model, recording: Recording, numbers: range) -> Iterator[Delineation]:
    """Yield the waves of each of these blocks, counted from the recording's start."""
    method, fs_hz = get_method(model.method), recording.fs_hz
    blocks = analysis_blocks(recording.n_samples, fs_hz)

    @lru_cache(3)
    def analysed(number: int) -> Delineation:
        window = analysis_window(blocks[number], recording.n_samples, fs_hz)
        # Threads change the order of sums, which can move a boundary by a sample.
        with one_blas_thread():
            found = method.detect(model, load(recording, window))
        if window.start == 0:
            return found
        return replace(found, waves=tuple(wave.shifted(window.start) for wave in found.waves))

    def handover(number: int, kind: Kind) -> int:
        """The sample at which block `number` takes over from the one before."""
        if number in (0, len(blocks)):
            return recording.n_samples if number else 0
        seam = blocks[number].start
        waves = analysed(number - 1).of_kind(kind) + analysed(number).of_kind(kind)
        for busy in union(wave.extent for wave in waves):
            nearest = min(busy, key=lambda end: abs(end - seam))
            if busy.holds(seam) and abs(nearest - seam) <= _HANDOVER_S * fs_hz:
                return nearest
        return seam

    for number in numbers:
        starts = {kind: handover(number, kind) for kind in Kind}
        stops = {kind: handover(number + 1, kind) for kind in Kind}
        found = analysed(number)
        own = (
            wave
            for wave in found.waves
            if starts[wave.kind] <= wave.extent.start and wave.extent.stop <= stops[wave.kind]
        )
        yield replace(found, waves=tuple(own))


def detect_waves(model: Model, recording: Recording, progress: Progress = SILENT) -> Delineation:
    """Return all the waves of a recording."""
    count = len(analysis_blocks(recording.n_samples, recording.fs_hz))
    parts = []
    for part in detect_blocks(model, recording, range(count)):
        parts.append(part)
        progress.update(len(parts) / count)
    waves = tuple(wave for part in parts for wave in part.waves)
    notes = tuple(
        note if blocks == count else f"In part of the recording: {note}"
        for note, blocks in Counter(note for part in parts for note in part.notes).items()
    )
    return Delineation(recording.leads, recording.fs_hz, waves, notes)
