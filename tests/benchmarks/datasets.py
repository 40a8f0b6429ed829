"""The public data sets that the benchmarks and the real-data tests read."""

import os
import runpy
from functools import cache
from pathlib import Path

from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.record import load
from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.readers.opening import open_ecg


def data_folder():
    if not os.environ.get("ECGSTUDIO_DATA"):
        raise SystemExit("Set ECGSTUDIO_DATA to the folder that holds ludb/, qtdb/ and the rest.")
    return Path(os.environ["ECGSTUDIO_DATA"])


def examples_of(folder, *parts):
    """The records of these lists, read as the shipped models' training reads them."""
    script = Path(__file__).resolve().parents[2] / "packaging" / "training_data.py"
    return runpy.run_path(str(script))["read_examples"](folder, parts)


def named_examples(folder, names):
    files = map(open_ecg, search_ecgs([folder], names).files)
    return [
        Example(load(file.recording), file.reference.labels, file.recording.name) for file in files
    ]


def ludb(*parts):
    """LUDB's examples: "train", "validation" or all."""
    return examples_of(data_folder() / "ludb", *parts)


def rdb(*parts):
    """RDB's examples of "train", "validation" or "test"."""
    return examples_of(data_folder() / "rdb", *parts)


def ludb_diagnoses(name):
    """The header's comments, in lower case."""
    lines = (data_folder() / "ludb" / f"{name}.hea").read_text().lower().splitlines()
    return " ".join(line for line in lines if line.startswith("#"))


def qtdb():
    """The first reader's labelled stretches, as a list of examples for each record."""
    records = {}
    for example in examples_of(data_folder() / "qtdb"):
        records.setdefault(example.group, []).append(example)
    return records


def mitdb():
    """Yield each record with the samples of its labelled beats."""
    for file in map(open_ecg, search_ecgs([data_folder() / "mitdb"]).files):
        beats = file.reference.labels.delineation.marks("QRS")
        yield load(file.recording), [mark.peak for mark in beats]


@cache
def recorded_noise_mv(kind):
    """Two channels of "BW" (wander), "EM" (electrode motion) or "MA" (muscle), at 500 Hz."""
    from scipy.io import loadmat
    from scipy.signal import resample_poly

    content = loadmat(data_folder() / "noise" / f"{kind}.mat")
    return resample_poly(content[kind].T, 25, 18, axis=1)
