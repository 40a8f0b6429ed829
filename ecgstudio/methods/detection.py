"""Detect waves in a recording of any length, block by block, with no seams.

Blocks lie on a grid fixed to the recording's start, so the waves do not depend on where a run
begins or ends. Each block is analysed with a margin, and neighbours hand over between waves.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from ecgstudio.core.blas import one_blas_thread
from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.findings import NO_DISTINCT_BEATS, Doubt, Findings
from ecgstudio.ecg.gaps import GapKind, find_gaps
from ecgstudio.ecg.record import Record, Recording, load
from ecgstudio.ecg.spans import Span, difference, union
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.methods import get_method
from ecgstudio.methods.doubt import estimated_doubt

BLOCK_S = 10.0
_MARGIN_S = 2.5
_HANDOVER_S = 1.0  # The furthest that a seam moves, so as not to cut a wave.

# Once this much memory has been freed in one piece, glibc keeps smaller pieces rather than return
# them after every record and fault them in again. That saves a tenth of the detector's time.
bytes(8 * 2**20)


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
        record = load(recording, window)
        # Threads change the order of sums, which can move a boundary by a sample.
        with one_blas_thread():
            found = _with_gap_remarks(method.detect(model, record), record)
        if window.start == 0:
            return found
        waves = tuple(wave.shifted(window.start) for wave in found.waves)
        return replace(found, waves=waves, findings=found.findings.shifted(window.start))

    def handover(number: int, kind: Kind) -> int:
        """The sample at which block `number` takes over from the one before."""
        if number in (0, len(blocks)):
            return recording.n_samples if number else 0
        seam = blocks[number].start
        waves = analysed(number - 1).of_kind(kind) + analysed(number).of_kind(kind)
        for occupied in union(wave.extent for wave in waves):
            nearest = min(occupied, key=lambda end: abs(end - seam))
            if occupied.holds(seam) and abs(nearest - seam) <= _HANDOVER_S * fs_hz:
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
        found = replace(found, waves=tuple(own), findings=found.findings.within(blocks[number]))
        if found.findings.doubt is None or not found.waves:
            doubt = Doubt(blocks[number], estimated_doubt(found))
            found = replace(found, findings=replace(found.findings, doubts=(doubt,)))
        yield found


def detect_waves(model: Model, recording: Recording, progress: Progress = SILENT) -> Delineation:
    """Return all the waves of a recording."""
    count = len(analysis_blocks(recording.n_samples, recording.fs_hz))
    parts = []
    for part in detect_blocks(model, recording, range(count)):
        parts.append(part)
        progress.update(len(parts) / count)
    waves = tuple(wave for part in parts for wave in part.waves)
    findings = Findings.joined([part.findings for part in parts])
    whole = Span(0, recording.n_samples)
    return Delineation(recording.leads, recording.fs_hz, waves, findings.of_whole(whole))


def _with_gap_remarks(found: Delineation, record: Record) -> Delineation:
    """Add a "no distinct beats" remark for each long stretch with activity but no QRS."""
    complexes, remarks = found.of_kind(Kind.QRS), []
    for gap in find_gaps(record, complexes, Span(0, record.n_samples)):
        if gap.kind is GapKind.RESTLESS:
            clear = difference([gap.span], (wave.extent for wave in complexes))
            remarks += [NO_DISTINCT_BEATS._replace(span=span) for span in clear]
    findings = replace(found.findings, remarks=(*found.findings.remarks, *remarks))
    return replace(found, findings=findings) if remarks else found
