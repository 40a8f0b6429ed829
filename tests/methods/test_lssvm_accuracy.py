"""Guards against a loss of accuracy on real records that the model has not learned from."""

import pytest

from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.ecg.record import load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats import open_ecg
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks.datasets import ludb
from tests.benchmarks.folds import results_of
from tests.benchmarks.robustness import results_under


@pytest.fixture(scope="module")
def unseen(data):
    return train_model(ludb("train")), ludb("validation")


def test_accuracy_on_ludb(unseen):
    scores = score(results_of(*unseen))
    assert scores.f1(Kind.P) >= 97
    assert scores.f1(Kind.QRS) >= 99.5
    assert scores.f1(Kind.T) >= 99.5
    assert scores.sd5_ms <= 14.5


@pytest.mark.parametrize("condition", ["250 Hz", "50 Hz mains", "one lead white noise", "8 leads"])
def test_dirty_input_costs_little(unseen, condition):
    clean, dirty = score(results_of(*unseen)), score(results_under(condition, [unseen]))
    assert all(dirty.f1(kind) >= clean.f1(kind) - 1 for kind in Kind)
    assert dirty.sd5_ms <= clean.sd5_ms + 2


@pytest.mark.parametrize("name", ["100", "119", "217"])
def test_the_shipped_model_finds_mit_bih_beats(data, name):
    file, span = open_ecg(data / "mitdb" / f"{name}.hea"), Span(0, 360 * 180)
    true = [mark.peak for mark in file.reference.labels.delineation.excerpt(span).marks(Kind.QRS)]
    found = detect_waves(shipped_model("lssvm"), load(file.recording, span)).marks(Kind.QRS)
    hits = len(match_nearest([mark.peak for mark in found], true, 0.15 * 360))
    assert hits >= 0.99 * max(len(true), len(found))
