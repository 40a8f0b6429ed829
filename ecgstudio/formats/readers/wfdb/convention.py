"""How waves are written as annotations: `(`, the peak's symbol, `)`, in a file for each lead.

Notes at sample 0, which other readers pass over, carry what that convention cannot say: where
the labels are complete, for which kinds of wave, and that nobody has reviewed them.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Edge, Kind, Mark
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.fiducials import Fiducial
from ecgstudio.formats.readers.wfdb import mit
from ecgstudio.formats.readers.wfdb.mit import Annotation

_KINDS = tuple(Kind)
_CODE_OF_KIND = {Kind.P: mit.P_WAVE, Kind.QRS: mit.NORMAL_BEAT, Kind.T: mit.T_WAVE}
_KIND_OF_CODE = {mit.P_WAVE: Kind.P, mit.T_WAVE: Kind.T} | dict.fromkeys(mit.BEATS, Kind.QRS)
_NOTE = "ecgstudio"
_TAKEN_EXTENSIONS = ("hea", "dat", "mat", "atr", "json")


@dataclass(frozen=True)
class Coverage:
    spans: tuple[Span, ...]
    kinds: frozenset[Kind]
    reviewed: bool


def lead_extensions(leads: Sequence[str]) -> list[str]:
    """Return each lead's file extension: its name in lower case, made safe and distinct."""
    extensions: list[str] = []
    for number, lead in enumerate(leads, 1):
        extension = re.sub(r"[^a-z0-9]", "", lead.lower())[:20] or "lead"
        while extension in extensions or extension in _TAKEN_EXTENSIONS:
            extension += f"_{number}"
        extensions.append(extension)
    return extensions


def to_annotations(marks: Iterable[tuple[Kind, Mark]], coverage: Coverage) -> list[Annotation]:
    notes = ["reviewed" if coverage.reviewed else "unreviewed"]
    notes.append(" ".join(["kinds", *(kind for kind in Kind if kind in coverage.kinds)]))
    notes += [f"valid {span.start} {span.stop}" for span in coverage.spans]
    found = [Annotation(0, mit.NOTE, text=f"{_NOTE} {note}".encode()) for note in notes]
    for kind, mark in marks:
        # As in the QT Database, `num` says whose bracket it is: a P may lie on a T.
        num = _KINDS.index(kind)
        if mark.known(Edge.ONSET) is not None:
            found.append(Annotation(mark.onset, mit.OPEN, num))
        found.append(Annotation(mark.peak, _CODE_OF_KIND[kind]))
        if mark.known(Edge.OFFSET) is not None:
            found.append(Annotation(mark.offset, mit.CLOSE, num))
    return sorted(found, key=lambda annotation: annotation.sample)


def stated_coverage(annotations: Sequence[Annotation], n_samples: int) -> Coverage | None:
    """Return what our own notes say, or None for a file from elsewhere."""
    texts = (one.text for one in annotations if one.code == mit.NOTE and one.sample == 0)
    split = (text.decode("latin-1").split() for text in texts)
    notes = [words[1:] for words in split if len(words) > 1 and words[0] == _NOTE]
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
    if not numbered_brackets:
        return _pair_with_neighbours(annotations, lead)
    found = []
    for num, kind in enumerate(_KINDS):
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
