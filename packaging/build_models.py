"""Rebuild the shipped models from LUDB.

Each method learns from DATA_FOLDER/ludb/train.txt and is scored on validation.txt. The default
method then learns again from both lists. The others ship as they were scored.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from ecgstudio.core.model import Model
from ecgstudio.core.scoring import score
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example, cut_examples
from ecgstudio.formats import find_ecgs, open_ecg
from ecgstudio.formats.model_file import save_model, shipped_model_path
from ecgstudio.methods import DEFAULT_METHOD, METHODS
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model

CREDIT = "LUDB 1.0.1: Kalyakulina et al., IEEE Access 8:186181, 2020. ODC-By 1.0"


def read_part(folder: Path, part: str) -> list[Example]:
    names = (folder / f"{part}.txt").read_text().split()
    examples: list[Example] = []
    for file in map(open_ecg, find_ecgs([folder], names)):
        if file.reference:
            examples += cut_examples(file.recording, file.reference.labels, file.recording.name)
    if missing := set(names) - {example.group for example in examples}:
        raise EcgStudioError(f"{folder} has no labelled record {', '.join(sorted(missing))}.")
    return examples


def build(name: str, training: list[Example], validation: list[Example]) -> Model:
    scored = train_model(training, name)
    scores = score((one.group, detect_waves(scored, one.record), one.labels) for one in validation)
    shipped = train_model(training + validation, name) if name == DEFAULT_METHOD else scored
    provenance = {
        "data": CREDIT,
        "scored_model": scored.id,
        "scored_model_trained_on": f"train.txt, {len(training)} records",
        "scored_on": f"validation.txt, {len(validation)} records",
        "this_model_trained_on": "train.txt" if shipped is scored else "both lists",
    }
    return replace(shipped, scores=scores.as_json() | {"provenance": provenance})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="default: all of them")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - set(METHODS):
        parser.error(f"no method {', '.join(sorted(unknown))}; choose from {', '.join(METHODS)}")
    try:
        parts = [read_part(arguments.data_folder / "ludb", one) for one in ("train", "validation")]
    except (OSError, EcgStudioError) as error:
        parser.error(str(error))
    for name in arguments.methods or METHODS:
        model = build(name, *parts)
        save_model(model, shipped_model_path(name))
        print(f"{name}: model {model.id}, F1 {model.scores['f1']}, sd5 {model.scores['sd5']} ms")


if __name__ == "__main__":
    main()
