"""The public functions. Each is a short way into what the commands and the window call."""

from collections.abc import Collection, Iterable
from contextlib import closing
from pathlib import Path

from ecgstudio.core.model import Model
from ecgstudio.ecg.measurements import Measurements, measure_waves
from ecgstudio.ecg.record import Record, Recording, load
from ecgstudio.ecg.waves import Delineation
from ecgstudio.formats import open_ecg
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.model_file import save_model
from ecgstudio.methods import DEFAULT_METHOD
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from ecgstudio.study.models import choose_model, choose_parent
from ecgstudio.study.outputs import refuse_to_replace_data, refuse_to_replace_input
from ecgstudio.study.sources import Sources
from ecgstudio.study.study import PathName, as_names, as_paths
from ecgstudio.study.training.examples import examples_of


def read(path: PathName, *, fs: float | None = None, units: str | None = None) -> Record:
    """Read an ECG file, in mV. Give `fs` (Hz) and `units` for files that do not state them."""
    return load(open_ecg(Path(path), ReadOptions(fs, units)).recording)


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
    with closing(Sources(ReadOptions(annotator=annotator), as_names(records))) as sources:
        pieces = sources.labelled(as_paths(paths)).pieces
        name = start.method if start else method or DEFAULT_METHOD
        model = train_model(examples_of(pieces), name, start)
    if out is not None:
        save_model(model, Path(out))
    return model


def _recording(record: Record | PathName) -> Recording:
    return record if isinstance(record, Record) else open_ecg(Path(record)).recording


def _model_or_path(model: Model | PathName | None) -> Model | Path | None:
    return model if model is None or isinstance(model, Model) else Path(model)
