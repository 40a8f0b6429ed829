"""Five-fold cross-validation by record, shared by the detector's benchmarks.

Each fold leaves out a fifth of LUDB, of the QT Database and of RDB. None sees RDB's test part.
"""

import argparse
from functools import cache, partial
from pathlib import Path

from ecgstudio.core.scoring import score
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.model_file import load_model, save_model
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks.datasets import ludb, qtdb, rdb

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


@cache
def records_of(name):
    """A list of examples for each record of "ludb", "rdb" or "qtdb", in a fixed order."""
    if name == "qtdb":
        return [examples for _, examples in sorted(qtdb().items())]
    if name == "rdb":
        return [[one] for one in sorted(rdb("train", "validation"), key=lambda one: one.group)]
    return [[one] for one in sorted(ludb(), key=lambda one: int(one.group))]


def all_but(fold):
    """The examples outside a fold, or with None all of them."""
    return [
        example
        for name in ("ludb", "rdb", "qtdb")
        for number, examples in enumerate(records_of(name))
        if number % N_FOLDS != fold
        for example in examples
    ]


def fold_model(folder, fold):
    return kept_model(folder, "pooled" if fold is None else f"fold{fold}", partial(all_but, fold))


def folds(folder=None, name="ludb"):
    """Return five (model, examples of this data set that it has not seen)."""
    return [
        (fold_model(folder, fold), [one for of in records_of(name)[fold::N_FOLDS] for one in of])
        for fold in range(N_FOLDS)
    ]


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
