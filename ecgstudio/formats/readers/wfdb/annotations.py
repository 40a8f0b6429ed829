"""Wave annotations of WFDB records: a file per lead (LUDB), or one for all leads (QTDB)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Kind, Mark
from ecgstudio.formats.interface import Layer
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.fiducials import Fiducial, delineation_of
from ecgstudio.formats.readers.wfdb import annotation_file
from ecgstudio.formats.readers.wfdb.record_labels import timed_labels_of
from ecgstudio.formats.wfdb_common import (
    BEATS,
    CLOSE,
    NOTE,
    OPEN,
    Annotation,
    Coverage,
    lead_extensions,
)

PER_LEAD_LAYER = "reference"
UNREVIEWED_LAYER = "unreviewed"
GLOBAL_ANNOTATORS = ("q1c", "q2c", "atr")
# PhysioNet's names for the output of programs.
MACHINE_ANNOTATORS = ("pu", "pu0", "pu1", "qrs", "gqrs", "sqrs", "wqrs", "xqrs", "ari")
# Beats were skipped where two labelled beats are this many usual intervals apart.
_SKIPPED_BEAT_RATIO = 1.6
_LONGEST_BEAT_S = 2.0


def read_layers(
    header: Path,
    recording: Recording,
    annotator: str | None,
    channels: Sequence[tuple[str, str]],
    per_frame: int,
) -> tuple[tuple[Layer, ...], list[TimedLabel], list[str]]:
    """Return layers, beat types and warnings, from the named annotator or every known one.

    `channels` holds each signal's label and its lead, which is empty if it is left out.
    """
    labels, lead_of_channel = zip(*channels, strict=True) if channels else ((), ())
    own = dict(zip(lead_extensions(recording.leads), recording.leads, strict=True))
    # A file may be named after the label, where the lead now has another name.
    own |= {
        one: lead
        for one, lead in zip(lead_extensions(labels), lead_of_channel, strict=True)
        if lead
    }
    annotator = (annotator or "").strip().lstrip(".")
    if annotator.lower() in own:
        annotator = annotator.lower()
    named = annotator not in ("", PER_LEAD_LAYER)
    files: dict[str, list[Annotation]] = {}
    warnings = []
    for extension in [annotator] if named else [*own, *GLOBAL_ANNOTATORS]:
        if path := _annotation_path(header, extension):
            try:
                files[extension] = _read(path, recording.fs_hz, per_frame)
            except Unreadable as error:
                if named:
                    raise Unreadable(f"{path.name} cannot be read: {error}.") from None
                warnings.append(f"The marks in the .{extension} file are left out: {error}.")
        elif named:
            warnings.append(f"There is no .{extension} annotation file for this record.")
    layers = []
    if by_lead := {own[name]: found for name, found in files.items() if name in own}:
        layers.append(_per_lead_layer(annotator or PER_LEAD_LAYER, by_lead, recording))
    for name, found in files.items():
        if name not in own:
            layers.append(_single_file_layer(name, found, recording, lead_of_channel))
    if any(found and found[-1].sample > recording.n_samples for found in files.values()):
        warnings.append("Some annotations lie beyond the end of the signal and are left out.")
    typed = (timed_labels_of(files[name], recording.n_samples) for name in reversed(files))
    return tuple(layers), next(filter(None, typed), []), warnings


def _annotation_path(header: Path, extension: str) -> Path | None:
    if "/" in extension or "\\" in extension:
        raise Unreadable("--annotator takes a file extension, such as q1c.")
    paths = (header.with_name(f"{header.stem}.{one}") for one in (extension, extension.upper()))
    return next((path for path in paths if path.is_file()), None)


def _read(path: Path, fs_hz: float, per_frame: int) -> list[Annotation]:
    annotations = annotation_file.decode_annotations(read_whole(path, limits.MAX_ANNOTATION_BYTES))
    # Damage is found here, where it costs only this file.
    annotation_file.stated_coverage(annotations, 0)
    ticks_per_s = annotation_file.ticks_per_s(annotations)
    scale = fs_hz / ticks_per_s if ticks_per_s else per_frame
    if abs(scale - 1) < 1e-9:
        return annotations
    return [one._replace(sample=round(one.sample * scale)) for one in annotations]


def _per_lead_layer(
    name: str, by_lead: Mapping[str, Sequence[Annotation]], recording: Recording
) -> Layer:
    fiducials: list[Fiducial] = []
    spans: dict[str, tuple[Span, ...]] = {}
    kinds, reviewed = frozenset(Kind), name not in MACHINE_ANNOTATORS
    for lead, annotations in by_lead.items():
        coverage = annotation_file.stated_coverage(annotations, recording.n_samples)
        found = annotation_file.to_fiducials(annotations, lead, numbered_brackets=bool(coverage))
        fiducials += found
        if coverage:
            spans[lead], kinds = coverage.spans, kinds & coverage.kinds
            if not coverage.reviewed:
                name, reviewed = UNREVIEWED_LAYER, False
        elif found:
            spans[lead] = _labelled_span(annotations, recording.n_samples)
            if not _has_brackets(annotations):
                kinds &= {fiducial.kind for fiducial in found}
    by_row = tuple(spans.get(lead, ()) if reviewed else () for lead in recording.leads)
    labels = Labels(delineation_of(fiducials, recording, name), by_row, kinds)
    return Layer(name, labels, from_device=not reviewed)


def _single_file_layer(
    name: str, annotations: list[Annotation], recording: Recording, lead_of_channel: Sequence[str]
) -> Layer:
    bracketed = _has_brackets(annotations)
    by_channel: dict[int, list[Annotation]] = {}
    for annotation in annotations:
        by_channel.setdefault(annotation.channel, []).append(annotation)
    if bracketed and _marks_each_channel(by_channel):
        leads = dict(enumerate(lead_of_channel))
        by_lead = {leads[at]: found for at, found in by_channel.items() if at in leads}
        return _per_lead_layer(name, by_lead, recording)
    coverage = annotation_file.stated_coverage(annotations, recording.n_samples)
    fiducials = annotation_file.to_fiducials(annotations, None, numbered_brackets=bool(coverage))
    delineation = delineation_of(fiducials, recording, name)
    if not coverage:
        kinds = {wave.kind for wave in delineation.waves}
        spans = _labelled_span(annotations, recording.n_samples) if kinds else ()
        if bracketed:
            # A reader who marks boundaries but no P saw none. Every beat has a T, marked or not.
            kinds.add(Kind.P)
            marks = [(wave.kind, wave.present[0]) for wave in delineation.waves]
            spans = _runs_of_labelled_beats(marks, recording.fs_hz)
        coverage = Coverage(spans, frozenset(kinds), name not in MACHINE_ANNOTATORS)
    by_row = (coverage.spans if coverage.reviewed else (),) * len(recording.leads)
    return Layer(name, Labels(delineation, by_row, coverage.kinds), not coverage.reviewed)


def _marks_each_channel(by_channel: Mapping[int, list[Annotation]]) -> bool:
    """Tell a file that marks the same beats in each channel from one that names a best channel."""
    beats = [
        np.array([one.sample for one in found if one.code in BEATS])
        for found in by_channel.values()
    ]
    beats = [samples for samples in beats if len(samples) > 1]
    if len(beats) < 2:
        return False
    together = np.median(np.diff(np.sort(np.concatenate(beats))))
    apart = np.median(np.diff(beats[0]))
    return bool(together <= 0.6 * apart)


def _has_brackets(annotations: Sequence[Annotation]) -> bool:
    return any(annotation.code in (OPEN, CLOSE) for annotation in annotations)


def _labelled_span(annotations: Sequence[Annotation], n_samples: int) -> tuple[Span, ...]:
    samples = [annotation.sample for annotation in annotations if annotation.code != NOTE]
    return union([Span(max(min(samples), 0), min(max(samples) + 1, n_samples))])


def _runs_of_labelled_beats(marks: list[tuple[Kind, Mark]], fs_hz: float) -> tuple[Span, ...]:
    beats = np.array([mark.peak for kind, mark in marks if kind is Kind.QRS])
    intervals = np.diff(beats)
    plausible = intervals[intervals <= _LONGEST_BEAT_S * fs_hz]
    longest = _SKIPPED_BEAT_RATIO * np.percentile(plausible, 25) if len(plausible) else 0
    cuts = ((beats[:-1] + beats[1:]) // 2)[intervals > longest]
    runs: dict[int, Span] = {}
    for _, mark in marks:
        run = int(np.searchsorted(cuts, mark.peak))
        start, stop = runs.get(run, (mark.onset, 0))
        runs[run] = Span(start, max(stop, mark.offset + 1))
    return union(runs.values())
