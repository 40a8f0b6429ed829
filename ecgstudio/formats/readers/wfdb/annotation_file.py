"""Decode one WFDB annotation file with wfdb, and pair its brackets into waves."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats import wfdb_common as mit
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.fiducials import Fiducial
from ecgstudio.formats.wfdb_common import Annotation, Coverage, wfdb_io

_KIND_OF_CODE = {mit.P_WAVE: Kind.P, mit.T_WAVE: Kind.T} | dict.fromkeys(mit.BEATS, Kind.QRS)
# A word with this code or a higher one adds a field to the annotation before it.
_FIRST_FIELD_CODE = 60
_RESOLUTION = re.compile(r"## time resolution: *(\d+\.?\d*)", re.ASCII)


def decode_annotations(content: bytes) -> list[Annotation]:
    """Decode up to the end mark, or raise `Unreadable`.

    This loop stands in for `wfdb.rdann`, which drops the notes at sample 0, hangs on an unknown
    `## ` note, and takes a file that is cut short, or is of another kind, for a whole one.
    """
    library = wfdb_io().annotation
    words = np.frombuffer(content, np.uint8, len(content) // 2 * 2).reshape(-1, 2)
    found: list[Annotation] = []
    # These two fields hold until they are next changed.
    nums, channels = [0], [0]
    sample = at = 0
    with suppress(IndexError):
        while True:
            step, code, at = library.proc_core_fields(words, at)
            ended = not code and not words[at - 1].any()
            if code >= _FIRST_FIELD_CODE or (ended and words[at:].any()):
                raise Unreadable("it is not a WFDB annotation file")
            if ended:
                return [annotation for annotation in found if annotation.code]
            sample, texts = sample + int(step), [""]
            while (field := int(words[at, 1]) >> 2) >= _FIRST_FIELD_CODE:
                *_, at = library.proc_extra_field(field, words, at, [], channels, nums, texts, {})
            found.append(Annotation(sample, code, int(nums[-1]), int(channels[-1]), texts[-1]))
    raise Unreadable("it is incomplete, or not a WFDB annotation file")


def ticks_per_s(annotations: Iterable[Annotation]) -> float | None:
    """Return the time resolution, if the file states its own."""
    for annotation in annotations:
        if annotation.sample > 0:
            break
        if annotation.code == mit.NOTE and (found := _RESOLUTION.match(annotation.text)):
            return float(found[1]) or None
    return None


def stated_coverage(annotations: Sequence[Annotation], n_samples: int) -> Coverage | None:
    """Return what our own notes say, or None for a file from elsewhere."""
    split = (one.text.split() for one in annotations if one.code == mit.NOTE and one.sample == 0)
    notes = [words[1:] for words in split if len(words) > 1 and words[0] == mit.NOTE_PREFIX]
    if not notes:
        return None
    try:
        ends = [(int(note[1]), int(note[2])) for note in notes if note[0] == "valid"]
        kinds = frozenset(Kind(word) for note in notes if note[0] == "kinds" for word in note[1:])
    except (IndexError, ValueError):
        raise Unreadable("its notes are damaged") from None
    spans = (Span(max(start, 0), min(stop, n_samples)) for start, stop in ends)
    return Coverage(union(spans), kinds, ["reviewed"] in notes)


def to_fiducials(
    annotations: Sequence[Annotation], lead: str | None, numbered_brackets: bool
) -> list[Fiducial]:
    """Give each peak its brackets: those that bear its kind's number, or else its neighbours."""
    if not numbered_brackets:
        return _pair_with_neighbours(annotations, lead)
    found = []
    for kind, num in mit.NUM_OF_KIND.items():
        own = [
            one
            for one in annotations
            if _KIND_OF_CODE.get(one.code) is kind
            or (one.code in (mit.OPEN, mit.CLOSE) and one.num == num)
        ]
        found += _pair_with_neighbours(own, lead, join_peaks=False)
    return found


def _pair_with_neighbours(
    annotations: Sequence[Annotation], lead: str | None, join_peaks: bool = True
) -> list[Fiducial]:
    codes = [0, *(annotation.code for annotation in annotations), 0]
    samples = [0, *(annotation.sample for annotation in annotations), 0]
    found: list[Fiducial] = []
    for i, code in enumerate(codes):
        if kind := _KIND_OF_CODE.get(code):
            onset = samples[i - 1] if codes[i - 1] == mit.OPEN else None
            offset = samples[i + 1] if codes[i + 1] == mit.CLOSE else None
            if join_peaks and codes[i - 1] == code and found[-1].onset is not None:
                # Several peaks inside one pair of brackets are one wave.
                found[-1] = found[-1]._replace(offset=offset)
            else:
                found.append(Fiducial(kind, onset, samples[i], offset, lead))
    return found
