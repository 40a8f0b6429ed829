"""The public API: short ways into what the commands and the window call."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from ecgstudio.core.model import Model
from ecgstudio.ecg.measurements import Measurements, measure_waves
from ecgstudio.ecg.record import Record, Recording, load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.model_file import save_model
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.methods import DEFAULT_METHOD
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from ecgstudio.study.storage.records import id_of, ids_by_name
from ecgstudio.study.study import OpenStudy
from ecgstudio.study.training.examples import examples_of
from ecgstudio.tasks.importing import ImportReport, import_files
from ecgstudio.tasks.layouts import layout_from, read_options
from ecgstudio.tasks.model_choice import choose_model, choose_parent
from ecgstudio.tasks.output_guards import refuse_to_replace_data, refuse_to_replace_input
from ecgstudio.tasks.readings import stored_reading
from ecgstudio.tasks.sources import Sources

PathName: TypeAlias = str | PathLike[str]


class Study(OpenStudy):
    """One study file, created if need be. Every change is on disk when its call returns.

    The public API is `path`, `import_files`, `record_names`, `read`, `waves`, `export` and `close`.
    """

    def import_files(
        self,
        paths: PathName | Iterable[PathName],
        *,
        records: Collection[str] | None = None,
        fs: float | None = None,
        units: str | None = None,
        annotator: str | None = None,
        leads: str | Sequence[str | None] | None = None,
        gain: float | None = None,
        offset: float | None = None,
        first_row: int | None = None,
        layout: PathName | None = None,
    ) -> ImportReport:
        """Import ECG files or folders, with their annotations. Bad files are listed, not raised."""
        described = layout_from(layout, first_row=first_row, leads=leads, gain=gain, offset=offset)
        options = read_options(fs, units, annotator, described)
        found = search_ecgs(_as_paths(paths), _as_names(records))
        report = import_files(self.database, found.files, options)
        report.failures += found.failures
        return report

    def record_names(self) -> list[str]:
        return list(ids_by_name(self.database))

    def read(self, name: str) -> Record:
        return load(self.layers(self.record_id(name)).record)

    def waves(self, name: str) -> Delineation:
        """Return a record's marks as they stand: corrected, imported or else detected."""
        reading = stored_reading(self.layers(self.record_id(name)), self.models, in_full=True)
        record = reading.recording
        findings = reading.markup.findings.of_whole(Span(0, record.n_samples))
        return Delineation(record.leads, record.fs_hz, reading.markup.waves, findings)

    def export(self, out: PathName, format: str, *, detections: bool = False) -> None:
        """Write the records and their approved marks as wfdb, csv, json, npz or aecg."""
        from ecgstudio.tasks.exporting import export_study

        exported = export_study(self.database, Path(out), format, detections=detections)
        for message in (*exported.left_out, *exported.warnings):
            warnings.warn(message, stacklevel=2)

    def record_id(self, name: str) -> int:
        return id_of(self.database, name)


def read(
    path: PathName,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: str | Sequence[str | None] | None = None,
    gain: float | None = None,
    offset: float | None = None,
    first_row: int | None = None,
    layout: PathName | None = None,
) -> Record:
    """Read an ECG file, in mV. Give `fs` (Hz) and `units` for files that do not state them.

    The other arguments describe a table or matrix: each column's lead or None, the counts in 1 mV,
    the number that stands for 0 mV, the first row of samples, or a saved layout's name or file.
    """
    described = layout_from(layout, first_row=first_row, leads=leads, gain=gain, offset=offset)
    return load(open_ecg(Path(path), read_options(fs, units, None, described)).recording)


def detect(
    record: Record | PathName, *, method: str | None = None, model: Model | PathName | None = None
) -> Delineation:
    """Find the P, QRS and T waves, with a method's shipped model or with the model given."""
    return detect_waves(choose_model(method, _model_or_path(model)), _recording(record))


def measure(record: Record | PathName, waves: Delineation | None = None) -> Measurements:
    """Measure rate, intervals and axes from `waves`, or from the default detection."""
    recording = _recording(record)
    found = waves or detect_waves(choose_model(), recording)
    return measure_waves(recording, found.waves, findings=found.findings)


def train(
    paths: PathName | Iterable[PathName],
    out: PathName | None = None,
    *,
    method: str | None = None,
    parent: Model | PathName | None = None,
    records: Collection[str] | None = None,
    annotator: str | None = None,
) -> Model:
    """Train on studies or annotated WFDB records, and save the model if `out` is given.

    With a `parent` ("default", a model or its file) that model is adapted; otherwise training
    starts from scratch.
    """
    start = choose_parent(method, given := _model_or_path(parent))
    if out is not None:
        refuse_to_replace_data(Path(out))
        refuse_to_replace_input(Path(out), [given] if isinstance(given, Path) else [])
    with closing(Sources(ReadOptions(annotator=annotator), _as_names(records))) as sources:
        pieces = sources.labelled(_as_paths(paths)).pieces
        name = start.method if start else method or DEFAULT_METHOD
        model = train_model(examples_of(pieces), name, start)
    if out is not None:
        save_model(model, Path(out))
    return model


def _recording(record: Record | PathName) -> Recording:
    return record if isinstance(record, Record) else open_ecg(Path(record)).recording


def _model_or_path(model: Model | PathName | None) -> Model | Path | None:
    return model if model is None or isinstance(model, Model) else Path(model)


def _as_paths(paths: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


def _as_names(records: Collection[str] | None) -> list[str] | None:
    """Forgive a single name, and numbers for names."""
    if records is None:
        return None
    return [records] if isinstance(records, str) else list(map(str, records))
