"""Five-fold cross-validation by record over LUDB, shared by the detector's benchmarks."""

import argparse
from pathlib import Path

from ecgstudio.core.scoring import score
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.model_file import load_model, save_model
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks.datasets import ludb

N_FOLDS = 5


def models_folder(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--models", type=Path, help="keep trained models here, and reuse them")
    return parser.parse_args().models


def kept_model(folder, name, examples):
    """Train on `examples()`, unless `folder` already holds a model of this name."""
    path = folder and folder / f"{name}.ecgmodel"
    if path and path.is_file():
        return load_model(path)
    model = train_model(examples())
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        save_model(model, path)
    return model


def training_part_model(folder=None):
    return kept_model(folder, "train", lambda: ludb("train"))


def folds(folder=None):
    """Return five (model, examples that it has not seen)."""
    examples = sorted(ludb(), key=lambda example: int(example.group))
    pairs = []
    for fold in range(N_FOLDS):
        others = [one for i, one in enumerate(examples) if i % N_FOLDS != fold]
        pairs.append((kept_model(folder, f"fold{fold}", others.copy), examples[fold::N_FOLDS]))
    return pairs


def results_of(model, examples):
    """Return (record name, detected, labels) for each example."""
    return [(one.group, detect_waves(model, one.record), one.labels) for one in examples]


def headline(results):
    scores = score(results)
    f1 = "  ".join(f"{kind} {scores.f1(kind):6.2f}" for kind in Kind)
    return f"F1 {f1}  sd5 {scores.sd5_ms:5.2f} ms"


def print_boundaries(scores):
    print(f"{'':8}{'Se':>8}{'PPV':>8}{'F1':>8}{'mean':>8}{'SD':>8}{'within':>8}")
    for name, figures in scores.as_json()["points"].items():
        cells = ("-" if value is None else f"{value:.2f}" for value in figures.values())
        print(f"{name:8}" + "".join(f"{cell:>8}" for cell in cells))
