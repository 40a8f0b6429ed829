"""Find labels that are probably mistakes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgstudio.core.lssvm import fuzzy_weights
from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import CSE_TOLERANCE_MS, Boundary
from ecgstudio.core.validation import folds_by_group
from ecgstudio.ecg.beats import find_beats
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.selection import Selection, boundary_name
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation, Edge, Kind, Wave
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import can_adapt, train_model
from ecgstudio.study.storage.signals import StoredRecord
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.members import Member

_FOLDS = 4
_LOW_WEIGHT = 0.5
# Residuals below this many CSE tolerances are ordinary scatter, whatever their weight.
_TOLERANCES = 4.0
_SURE = 0.8
_LISTED_ALIKE = 2
_POSSIBLE_MS = {"P": (30, 240), "QRS": (40, 300), "T": (40, 520), "PR": (60, 600), "QT": (180, 800)}
_SHORTEST_RR_MS = 180
# Findings are ranked by severity; a residual's is its size in tolerances.
_IMPOSSIBLE, _DISPUTED_WAVE = 100.0, 8.0


class Finding(NamedTuple):
    record: StoredRecord
    selection: Selection
    problem: str
    severity: float
    topic: str


class _Residual(NamedTuple):
    record: StoredRecord
    peak: int
    lead: int
    error_ms: float


def check_labels(
    members: Sequence[Member], parent: Model, progress: Progress = SILENT
) -> list[Finding]:
    """List impossible intervals, and labels that a model adapted to the other records disputes."""
    findings = [found for member in members for found in _impossible(member.record, member.labels)]
    pieces = [(member.record, piece) for member in members for piece in member.pieces()]
    folds = folds_by_group([piece.group for _, piece in pieces], _FOLDS)
    residuals: dict[Boundary, list[_Residual]] = defaultdict(list)
    count = len(set(folds.tolist()))
    for fold in range(count):
        step = progress.part(fold / count, (fold + 1) / count, "Checking the labels")
        others = examples_of([pieces[i][1] for i in np.flatnonzero(folds != fold)])
        model = parent
        if others and can_adapt(parent.method):
            model = train_model(others, parent.method, parent, progress=step.part(0.0, 0.7))
        for index in step.part(0.7, 1.0).each(np.flatnonzero(folds == fold).tolist()):
            record, piece = pieces[index]
            example = piece.load()
            found = detect_waves(model, example.record)
            findings += _disputed(record, piece.window.start, example.labels, found, residuals)
    for boundary, own in residuals.items():
        findings += _outlying(boundary, own)
    return _ranked(findings)


def _ranked(findings: list[Finding]) -> list[Finding]:
    """Put the worst first. A complaint that runs through a record is listed once."""
    alike: dict[tuple[int, str], list[Finding]] = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: -finding.severity):
        alike[finding.record.id, finding.topic].append(finding)
    listed = []
    for worst, *others in alike.values():
        if len(others) < _LISTED_ALIKE:
            listed += [worst, *others]
        else:
            listed.append(
                worst._replace(problem=f"{worst.problem}, and {len(others)} more like it")
            )
    return sorted(listed, key=lambda finding: -finding.severity)


def _impossible(record: StoredRecord, labels: Labels) -> Iterator[Finding]:
    waves, ms_per_sample = labels.delineation.waves, 1000 / record.fs_hz
    intervals = [(wave.kind.value, wave, wave, Edge.OFFSET) for wave in waves]
    beats = find_beats(waves, record.fs_hz)
    for p, qrs, t in beats:
        intervals += [("PR", p, qrs, Edge.ONSET)] if p else []
        intervals += [("QT", qrs, t, Edge.OFFSET)] if t else []
    for name, first, last, edge in intervals:
        start, stop = first.overall.known(Edge.ONSET), last.overall.known(edge)
        if start is not None and stop is not None:
            length_ms, (shortest, longest) = (stop - start) * ms_per_sample, _POSSIBLE_MS[name]
            if not shortest <= length_ms <= longest:
                problem = f"{name} lasts {length_ms:.0f} ms; {shortest} to {longest} ms is possible"
                yield Finding(record, Selection.of(last, edge), problem, _IMPOSSIBLE, name)
    for earlier, later in pairwise(beat.qrs for beat in beats):
        if (rr_ms := (later.overall.peak - earlier.overall.peak) * ms_per_sample) < _SHORTEST_RR_MS:
            problem = f"Two QRS complexes are only {rr_ms:.0f} ms apart"
            yield Finding(record, Selection.of(later), problem, _IMPOSSIBLE, "RR")


def _disputed(
    record: StoredRecord,
    start: int,
    labels: Labels,
    found: Delineation,
    residuals: dict[Boundary, list[_Residual]],
) -> Iterator[Finding]:
    """Yield the waves that only one side has, and add the others' errors to `residuals`."""
    labelled = labels.delineation
    for wave in labelled.waves:
        if (twin := _twin(wave, found)) is None:
            problem = f"The model sees no {boundary_name(wave.kind, None)} here"
            yield Finding(
                record, Selection.of(wave.shifted(start)), problem, _DISPUTED_WAVE, problem
            )
            continue
        for lead, (mark, expected) in enumerate(zip(wave.marks, twin.marks, strict=True)):
            for edge in Edge:
                if mark and expected and mark.known(edge) is not None:
                    error_ms = (mark.at(edge) - expected.at(edge)) * 1000 / record.fs_hz
                    residual = _Residual(record, wave.overall.peak + start, lead, error_ms)
                    residuals[wave.kind, edge].append(residual)
    for wave in found.waves:
        mark = wave.overall
        covered = all(
            any(span.holds(mark.peak) for span in spans) for spans in labels.spans if spans
        )
        if (
            wave.kind in labels.kinds
            and covered
            and mark.confidence >= _SURE
            and not _twin(wave, labelled)
        ):
            selection = Selection(span=Span(mark.onset + start, mark.offset + start + 1))
            problem = f"A {boundary_name(wave.kind, None)} seems to be unmarked here"
            yield Finding(record, selection, problem, _DISPUTED_WAVE, problem)


def _twin(wave: Wave, other: Delineation) -> Wave | None:
    return next((w for w in other.of_kind(wave.kind) if w.extent.overlaps(wave.extent)), None)


def _outlying(boundary: Boundary, residuals: list[_Residual]) -> Iterator[Finding]:
    """Yield one finding for each wave, at its worst lead."""
    kind, edge = boundary
    tolerance_ms = CSE_TOLERANCE_MS.get(boundary, CSE_TOLERANCE_MS[Kind.T, Edge.OFFSET])
    errors_ms = np.array([residual.error_ms for residual in residuals])
    errors_ms -= np.median(errors_ms)
    weights = fuzzy_weights(errors_ms)
    # Where most labels are the model's own there is no spread, and no weight is lowered.
    suspect = (weights < _LOW_WEIGHT) | (weights.min() == 1)
    suspect &= np.abs(errors_ms) > _TOLERANCES * tolerance_ms
    reported = set()
    for index in sorted(np.flatnonzero(suspect), key=lambda index: -abs(errors_ms[index])):
        record, peak, lead, error_ms = residuals[index]
        if (record.id, peak) not in reported:
            reported.add((record.id, peak))
            problem = (
                f"{boundary_name(kind, edge)} in {record.leads[lead]} is {abs(error_ms):.0f} ms "
                f"{'later' if error_ms > 0 else 'earlier'} than the other records suggest"
            )
            severity = min(abs(error_ms) / tolerance_ms, _IMPOSSIBLE - 1)
            yield Finding(
                record,
                Selection(lead, kind, peak, edge),
                problem,
                severity,
                boundary_name(kind, edge),
            )
