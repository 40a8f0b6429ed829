"""The public data sets that the benchmarks and the real-data tests read."""

import os
from pathlib import Path

from ecgstudio.ecg.labels import cut_examples
from ecgstudio.formats import find_ecgs, open_ecg


def data_folder():
    if not os.environ.get("ECGSTUDIO_DATA"):
        raise SystemExit("Set ECGSTUDIO_DATA to the folder that holds ludb/, qtdb/ and the rest.")
    return Path(os.environ["ECGSTUDIO_DATA"])


def examples_of(folder, names=None):
    files = map(open_ecg, find_ecgs([folder], names))
    return [
        example
        for file in files
        for example in cut_examples(file.recording, file.reference.labels, file.recording.name)
    ]


def ludb(part=None):
    """LUDB's examples: "train", "validation" or all."""
    folder = data_folder() / "ludb"
    return examples_of(folder, part and (folder / f"{part}.txt").read_text().split())
