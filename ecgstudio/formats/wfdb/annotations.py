"""Wave annotations of WFDB records: a file per lead (LUDB), or one for all leads (QTDB)."""

from pathlib import Path

import numpy as np

from ecgstudio.ecg.grouping import group_marks
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Delineation, Edge, Kind, Mark, Origin, Source
from ecgstudio.formats.interface import FileError, Layer

PER_LEAD_LAYER = "reference"
_GLOBAL_ANNOTATORS = ("q1c", "q2c", "atr")
_KIND_OF_SYMBOL = {"p": Kind.P, "t": Kind.T} | dict.fromkeys("NLRBAaJSVrFejnE/fQ", Kind.QRS)
# Beats were skipped where two labelled beats are this many usual intervals apart.
_SKIPPED_BEAT_RATIO = 1.6
_LONGEST_BEAT_S = 2.0

_KindMark = tuple[Kind, Mark]


def read_layers(header: Path, recording: Recording, annotator: str | None) -> tuple[Layer, ...]:
    """Read the named annotator's file, or else every annotation file of a known kind."""
    if annotator:
        path = header.with_suffix(f".{annotator}")
        return (_global_layer(path, recording),) if path.is_file() else ()
    lead_files = [header.parent / f"{header.stem}.{lead.lower()}" for lead in recording.leads]
    layers = [_per_lead_layer(lead_files, recording)] if any(map(Path.is_file, lead_files)) else []
    files = (header.with_suffix(f".{extension}") for extension in _GLOBAL_ANNOTATORS)
    return (*layers, *(_global_layer(path, recording) for path in files if path.is_file()))


def _per_lead_layer(paths: list[Path], recording: Recording) -> Layer:
    origin = Origin(Source.FILE, PER_LEAD_LAYER)
    read = [_read_marks(path, origin) if path.is_file() else ([], ()) for path in paths]
    delineation = _delineation([marks for marks, _ in read], recording)
    return Layer(PER_LEAD_LAYER, Labels(delineation, tuple(spans for _, spans in read)))


def _global_layer(path: Path, recording: Recording) -> Layer:
    name, n_leads = path.suffix[1:], len(recording.leads)
    marks, spans = _read_marks(path, Origin(Source.FILE, name))
    kinds = {kind for kind, _ in marks}
    if any(mark.onset < mark.offset for _, mark in marks):
        # A reader who marks boundaries but no P saw none. Every beat has a T, marked or not.
        kinds.add(Kind.P)
        spans = _runs_of_labelled_beats(marks, recording.fs_hz)
    delineation = _delineation([marks] * n_leads, recording)
    return Layer(name, Labels(delineation, (spans,) * n_leads, frozenset(kinds)))


def _read_marks(path: Path, origin: Origin) -> tuple[list[_KindMark], tuple[Span, ...]]:
    """Return the waves of one file, and the span from its first label to its last."""
    import wfdb

    try:
        annotation = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    except Exception as error:
        raise FileError(path, "this is not a readable WFDB annotation file.") from error
    symbols, samples = ["", *annotation.symbol, ""], [0, *annotation.sample.tolist(), 0]
    marks: list[_KindMark] = []
    for i, symbol in enumerate(symbols):
        if kind := _KIND_OF_SYMBOL.get(symbol):
            opened, closed = symbols[i - 1] == "(", symbols[i + 1] == ")"
            if symbols[i - 1] == symbol and marks[-1][1].known(Edge.ONSET) is not None:
                # Several peaks inside one pair of brackets are one wave.
                if closed:
                    offset = samples[i + 1]
                    marks[-1] = kind, marks[-1][1]._replace(offset=offset, offset_origin=origin)
                continue
            origins = (origin if opened else UNMARKED, origin if closed else UNMARKED)
            mark = Mark(samples[i - opened], samples[i], samples[i + closed], 1.0, *origins)
            marks.append((kind, mark))
    return marks, (Span(min(samples[1:-1]), max(samples[1:-1]) + 1),) if marks else ()


def _runs_of_labelled_beats(marks: list[_KindMark], fs_hz: float) -> tuple[Span, ...]:
    beats = np.array([mark.peak for kind, mark in marks if kind is Kind.QRS])
    intervals = np.diff(beats)
    plausible = intervals[intervals <= _LONGEST_BEAT_S * fs_hz]
    longest = _SKIPPED_BEAT_RATIO * np.percentile(plausible, 25) if len(plausible) else 0
    cuts = ((beats[:-1] + beats[1:]) // 2)[intervals > longest]
    runs: dict[int, Span] = {}
    for _, mark in marks:
        run = int(np.searchsorted(cuts, mark.peak))
        runs[run] = Span(runs[run].start if run in runs else mark.onset, mark.offset + 1)
    return tuple(runs.values())


def _delineation(marks_by_lead: list[list[_KindMark]], recording: Recording) -> Delineation:
    waves = []
    for kind in Kind:
        of_kind = [[mark for found, mark in marks if found is kind] for marks in marks_by_lead]
        waves += group_marks(kind, of_kind, recording.fs_hz)
    return Delineation(recording.leads, recording.fs_hz, tuple(waves))
