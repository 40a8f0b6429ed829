"""Rebuild the shipped models from DATA_FOLDER.

The default detector learns from all of ludb/, rdb/ and qtdb/, and ships in both conventions. Each
published method learns from ludb/train.txt, and ships with its scores on ludb/validation.txt.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from training_data import CREDITS, read_examples

from ecgstudio.core.model import Model
from ecgstudio.core.scoring import score
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.model_file import save_model, shipped_model_path
from ecgstudio.methods import DEFAULT_METHOD, GLOBAL_METHOD, METHODS
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model


def build_default(data_folder: Path) -> list[Model]:
    """The two conventions have the same machines, so one training serves both."""
    examples = [one for name in CREDITS for one in read_examples(data_folder / name)]
    provenance = {
        "data": list(CREDITS.values()),
        "this_model_trained_on": f"all {len({one.group for one in examples})} records",
    }
    model = replace(train_model(examples), scores={"provenance": provenance})
    return [model, replace(model, method=GLOBAL_METHOD)]


def build_published(name: str, data_folder: Path) -> Model:
    training, validation = (
        read_examples(data_folder / "ludb", [part]) for part in ("train", "validation")
    )
    model = train_model(training, name)
    scores = score((one.group, detect_waves(model, one.record), one.labels) for one in validation)
    provenance = {
        "data": CREDITS["ludb"],
        "scored_on": f"validation.txt, {len(validation)} records",
        "this_model_trained_on": f"train.txt, {len(training)} records",
    }
    return replace(model, scores=scores.as_json() | {"provenance": provenance})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="default: all of them")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - set(METHODS):
        parser.error(f"no method {', '.join(sorted(unknown))}; choose from {', '.join(METHODS)}")
    wanted = (DEFAULT_METHOD if n == GLOBAL_METHOD else n for n in arguments.methods or METHODS)
    for name in dict.fromkeys(wanted):
        try:
            if name == DEFAULT_METHOD:
                models = build_default(arguments.data_folder)
            else:
                models = [build_published(name, arguments.data_folder)]
        except (OSError, EcgStudioError) as error:
            parser.error(str(error))
        for model in models:
            save_model(model, shipped_model_path(model.method))
            print(f"{model.method}: model {model.id}")


if __name__ == "__main__":
    main()
