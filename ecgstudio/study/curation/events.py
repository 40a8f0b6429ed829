"""The places in a long recording that deserve a look: pauses, doubt, and imported rhythm notes."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.assessment import is_doubted
from ecgstudio.ecg.gaps import SHORTEST_GAP_S, GapKind, find_gaps
from ecgstudio.ecg.measurements import readable_waves
from ecgstudio.ecg.spans import Span, difference, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.shown import reader_view
from ecgstudio.study.storage.detections import BeatTimes, block_beats, block_summaries
from ecgstudio.study.storage.layers import RecordLayers, Role
from ecgstudio.study.storage.tags import timed_labels

# A stretch is doubtful if each of its blocks has this many uncertain waves.
_FEWEST_UNCERTAIN = 3


class EventKind(StrEnum):
    PAUSE = "Pause"
    FLAT = "Flat or missing"
    NO_BEATS = "No beats made out"
    DOUBT = "Doubtful marks"
    RHYTHM = "Rhythm in the file"


_KIND_OF_GAP = {
    GapKind.QUIET: EventKind.PAUSE,
    GapKind.FLAT: EventKind.FLAT,
    GapKind.RESTLESS: EventKind.NO_BEATS,
}


class Event(NamedTuple):
    span: Span
    kind: EventKind
    text: str = ""


def find_events(
    layers: RecordLayers, reviewer: Reviewer, progress: Progress = SILENT
) -> list[Event]:
    """List the events in the marks that a reader is shown, in order of time."""
    blocks, record = block_beats(layers, reviewer.detection), layers.record
    times = {number: beats for number, (beats, _) in blocks.items()}
    own = layers.block_numbers(reviewer.key)
    imported = [
        number
        for info in layers.infos()
        if info.key.role is Role.REFERENCE and info.kinds != {Kind.QRS} and not reviewer.blind
        for number in layers.block_numbers(info.key)
    ]
    # The detection's beat times pick out the few blocks that need reading.
    suspects = {*_with_long_intervals(times, SHORTEST_GAP_S * record.fs_hz), *own, *imported}
    known = union(Span(number, number + 1) for number in {*blocks, *own})
    around = union(Span(number - 1, number + 2) for number in suspects)
    runs = [run.clipped(part) for run in around for part in known if run.overlaps(part)]
    events = [one for run in progress.each(runs) for one in _gaps(layers, reviewer, range(*run))]
    uncertain = {number: count for number, (_, count) in blocks.items()}
    for summary in block_summaries(layers, reviewer.detection, reviewer.key):
        if summary.approved_samples >= layers.blocks[summary.number].length:
            uncertain[summary.number] = 0
    for number in (number for number in own if uncertain.get(number)):
        markup = layers.markup(reviewer.key, range(number, number + 1))
        uncertain[number] = sum(is_doubted(wave, markup.covered) for wave in markup.waves)
    for run in union(
        Span(n, n + 1) for n, count in uncertain.items() if count >= _FEWEST_UNCERTAIN
    ):
        count = sum(uncertain[number] for number in range(*run))
        events.append(Event(layers.span_of(range(*run)), EventKind.DOUBT, f"{count} waves"))
    whole = Span(0, record.n_samples)
    notes = [] if reviewer.blind else timed_labels(layers.database, record.id, whole, ["rhythm"])
    for note, stop in zip(notes, [*(note.sample for note in notes[1:]), whole.stop], strict=False):
        events.append(Event(Span(note.sample, stop), EventKind.RHYTHM, note.text))
    return sorted(events)


def _with_long_intervals(times: dict[int, BeatTimes], longest: float) -> Iterator[int]:
    for number, beats in times.items():
        is_end = number - 1 not in times or number + 1 not in times
        if is_end or beats.longest_rr is None or beats.longest_rr > longest:
            yield number
    for (number, before), (_, after) in pairwise(sorted(times.items())):
        if (
            before.last is not None
            and after.first is not None
            and after.first - before.last > longest
        ):
            yield number


def _gaps(layers: RecordLayers, reviewer: Reviewer, numbers: range) -> Iterator[Event]:
    markup, scope = reader_view(layers, reviewer, numbers), layers.span_of(numbers)
    complexes = readable_waves(markup.of_kind(Kind.QRS), markup.unreadable)
    if not complexes:
        yield Event(scope, EventKind.NO_BEATS)
    for gap in find_gaps(layers.record, complexes, scope):
        if any(difference([gap.span], spans) == (gap.span,) for spans in markup.unreadable):
            yield Event(gap.span, _KIND_OF_GAP[gap.kind])
