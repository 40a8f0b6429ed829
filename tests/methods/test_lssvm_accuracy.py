"""Guards against a loss of accuracy on real records that the model has not learned from."""

from dataclasses import replace

import pytest

from ecgstudio.core.scoring import match_nearest, score
from ecgstudio.ecg.record import load
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.model_file import shipped_model
from ecgstudio.formats.readers.opening import open_ecg
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.training import train_model
from tests.benchmarks import rdb_scores
from tests.benchmarks.datasets import ludb, rdb
from tests.benchmarks.folds import results_of
from tests.benchmarks.robustness import results_under

# The independent scorer reads with wfdb, which uses a part of pandas that is being retired.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.fixture(scope="module")
def model(data):
    """A quarter of RDB's training part keeps this quick, and costs a few points."""
    return train_model(ludb("train") + rdb("train")[::4])


@pytest.fixture(scope="module")
def unseen(model):
    return model, ludb("validation")


@pytest.fixture(scope="module")
def other_hospital(data):
    return rdb("validation")


def test_each_leads_boundaries_on_rdb(model, other_hospital):
    results = rdb_scores.results_on(model, other_hospital)
    scores = rdb_scores.summary(results)
    assert scores["f1"]["P"] >= 96
    assert scores["whole"] >= 92
    assert scores["ready"] >= 83
    assert abs(rdb_scores.differences_ms(results, "qrs_ms").mean()) <= 7
    assert 5 <= rdb_scores.differences_ms(results, "qt_ms").mean() <= 20
    assert rdb_scores.atrial_activity_right(results) >= 82
    held, unready = rdb_scores.unready_in_doubtful_fifth(results)
    assert held >= 0.5 * unready


def test_global_boundaries_on_rdb(model, other_hospital):
    results = rdb_scores.results_on(replace(model, method="lssvm-global"), other_hospital)
    assert rdb_scores.summary(results)["ready"] >= 88
    assert rdb_scores.summary(results)["sd5"] <= 8


def test_the_shipped_models_meet_the_targets_on_records_that_they_learned_from(other_hospital):
    """This says nothing of new records. It catches a model file that no longer fits the code."""
    for method, least in (("lssvm", 86), ("lssvm-global", 92)):
        results = rdb_scores.results_on(shipped_model(method), other_hospital)
        assert rdb_scores.summary(results)["ready"] >= least
        assert rdb_scores.atrial_activity_right(results) >= 88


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
