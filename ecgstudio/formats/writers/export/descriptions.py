"""Records and waves as JSON values."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.waves import Edge, Kind, Mark
from ecgstudio.formats.writers.export.item import ExportItem


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=_plain)


def record_summary(item: ExportItem, record_id: str) -> dict[str, Any]:
    recording, labels = item.recording, item.labels
    return {
        "record": record_id,
        "name": recording.name,
        "fs_hz": recording.fs_hz,
        "n_samples": recording.n_samples,
        "leads": recording.leads,
        "warnings": recording.warnings,
        "reviewed": item.reviewed,
        "complete_kinds": [kind for kind in Kind if kind in labels.kinds],
        "valid_spans": dict(zip(recording.leads, labels.spans, strict=True)),
        "wave_counts": {kind: len(labels.delineation.of_kind(kind)) for kind in Kind},
        "details": item.details,
        "tags": item.tags,
        "decisions": [one._asdict() for one in labels.decisions],
        "beat_types": _by_text(item, "beat"),
        "rhythms": _by_text(item, "rhythm"),
    }


def record_json(item: ExportItem, record_id: str, progress: Progress) -> Iterator[str]:
    """Yield the summary with its `waves`, in pieces, so that a long record needs no memory."""
    yield to_json(record_summary(item, record_id)).removesuffix("}") + ', "waves": ['
    for index, wave in enumerate(progress.each(item.labels.delineation.waves)):
        marks = zip(item.recording.leads, wave.marks, strict=True)
        by_lead = {lead: _mark(mark) for lead, mark in marks if mark}
        described = {"wave": wave.kind, "global": _mark(wave.overall), "leads": by_lead}
        yield ("," if index else "") + "\n" + to_json(described)
    yield "\n]}"


def _by_text(item: ExportItem, kind: str) -> dict[str, list[int]]:
    """Give the samples of each beat type, or those at which each rhythm starts."""
    samples: dict[str, list[int]] = {}
    for label in item.timed_labels:
        if label.kind == kind:
            samples.setdefault(label.text, []).append(label.sample)
    return samples


def _mark(mark: Mark) -> dict[str, Any]:
    return {
        "onset_sample": mark.known(Edge.ONSET),
        "peak_sample": mark.peak,
        "offset_sample": mark.known(Edge.OFFSET),
        "confidence": round(float(mark.confidence), 3),
        "onset_origin": mark.onset_origin._asdict(),
        "offset_origin": mark.offset_origin._asdict(),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return sorted(value) if isinstance(value, set | frozenset) else str(value)
