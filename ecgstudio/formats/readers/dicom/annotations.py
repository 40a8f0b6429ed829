"""The waves that a DICOM file's annotations mark, as single points or as intervals."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.readers.common.fiducials import Fiducial, WavePoint, join_points
from ecgstudio.formats.readers.dicom.channels import code_of

# The lead of each (group, channel), both counted from 1, and the sample at which it starts.
Placement = Mapping[tuple[int, int], tuple[str, int]]
_Point = tuple[Kind, str]

_P, _QRS, _T = Kind
_POINT_OF_CODE = {
    "5.10.3-1": (Kind.P, "onset"),
    "5.10.3-2": (Kind.P, "offset"),
    "5.10.3-3": (Kind.QRS, "onset"),
    "5.7.1-3": (Kind.QRS, "peak"),
    "5.10.3-4": (Kind.QRS, "offset"),
    "5.10.3-5": (Kind.T, "offset"),
}
_POINT_MEANING = re.compile(r"(P|QRS|T)[ -](?:WAVE |COMPLEX )?(ONSET|PEAK|OFFSET)")
# CID 3335: what the start, an instant and the end of each component stand for.
_WAVES: dict[str, tuple[_Point | None, ...]] = {
    code: ((kind, "onset"), (kind, "peak"), (kind, "offset"))
    for code, kind in (("10:256", _P), ("10:1600", _QRS), ("10:1024", _T))
}
_OTHER_COMPONENTS: dict[str, tuple[_Point | None, ...]] = {
    "10:448": ((_QRS, "onset"), None, None),  # Q wave
    "10:512": ((_QRS, "onset"), None, (_QRS, "offset")),  # QS wave
    "10:576": (None, (_QRS, "peak"), None),  # R wave
    "10:832": (None, None, (_QRS, "offset")),  # S wave
    "10:1472": ((_P, "onset"), None, (_T, "offset")),  # Entire beat
    "10:1536": ((_QRS, "onset"), None, (_T, "offset")),  # Entire beat without P
    "10:1920": ((_P, "offset"), None, (_QRS, "onset")),  # PR segment
    "10:1984": ((_QRS, "offset"), None, (_T, "onset")),  # ST segment
    "10:2048": ((_QRS, "offset"), (_QRS, "offset"), None),  # J point
}
# Which of those three the times of each Temporal Range Type are, in turn.
_TURNS = {"SEGMENT": (0, 2), "MULTISEGMENT": (0, 2), "BEGIN": (0,), "END": (2,)}
_FIRST_BEAT_NUMBER = 100


def fiducials_of(annotations: Any, placement: Placement, fs_hz: float) -> list[Fiducial]:
    marked = [(item, points) for item in annotations if (points := list(_points(item, fs_hz)))]
    lanes = _lanes(placement, {group for item, _ in marked for group, _ in _references(item)})
    by_number: dict[object, list[WavePoint]] = {}
    for item, points in marked:
        for lead, start in (lane for key in _references(item) for lane in lanes.get(key, ())):
            by_number.setdefault(item.get("AnnotationGroupNumber"), []).extend(
                point._replace(sample=point.sample + start, lead=lead) for point in points
            )
    # Mortara numbers beats from 100. Its lower groups describe the median beat.
    beats = [one for one in by_number if isinstance(one, int) and one >= _FIRST_BEAT_NUMBER]
    numbers = beats if beats and _FIRST_BEAT_NUMBER - 1 not in by_number else list(by_number)
    return join_points((one for number in numbers for one in by_number[number]), fs_hz)


def _lanes(
    placement: Placement, marked_groups: set[int]
) -> dict[tuple[int, int], list[tuple[str | None, int]]]:
    """Add channel 0, which is all of a group: every lead, unless other groups have marks too."""
    lanes: dict[tuple[int, int], list[tuple[str | None, int]]] = {}
    for (group, channel), lane in placement.items():
        lanes[group, channel] = [lane]
        lanes.setdefault((group, 0), []).append(lane)
    used = [group for group in marked_groups if (group, 0) in lanes]
    if len(used) == 1:
        starts = sorted(start for _, start in lanes[used[0], 0])
        lanes[used[0], 0] = [(None, starts[len(starts) // 2])]
    return lanes


def _references(item: Any) -> list[tuple[int, int]]:
    numbers = [int(one) for one in _numbers(item.get("ReferencedWaveformChannels"))]
    return list(zip(numbers[::2], numbers[1::2], strict=False))


def _points(item: Any, fs_hz: float) -> Iterator[WavePoint]:
    """Yield an annotation's points, in samples from the start of its channel."""
    meanings, is_implied = _meanings(item)
    # Positions count from 1.
    samples = [at - 1.0 for at in _numbers(item.get("ReferencedSamplePositions"))]
    samples = samples or [at * fs_hz for at in _numbers(item.get("ReferencedTimeOffsets"))]
    for at, sample in enumerate(samples):
        if meaning := meanings[at % len(meanings)]:
            yield WavePoint(*meaning, sample, is_implied=is_implied)


def _meanings(item: Any) -> tuple[list[_Point | None], bool]:
    """Return what an annotation's times stand for, in turn, and whether that is only implied."""
    code, meaning = code_of(item, "ConceptNameCodeSequence")
    if code in _POINT_OF_CODE:
        return [_POINT_OF_CODE[code]], False
    if named := _POINT_MEANING.fullmatch(meaning.upper()):
        return [(Kind(named[1]), named[2].lower())], False
    turns = _TURNS.get(str(item.get("TemporalRangeType")).upper(), (1,))
    for one in (code, code_of(item, "ConceptCodeSequence")[0]):
        if component := _WAVES.get(one) or _OTHER_COMPONENTS.get(one):
            return [component[turn] for turn in turns], one not in _WAVES
    return [None], False


def _numbers(value: Any) -> list[float]:
    if value is None or isinstance(value, str | bytes):
        return []
    return [float(value)] if isinstance(value, int | float) else [float(one) for one in value]
