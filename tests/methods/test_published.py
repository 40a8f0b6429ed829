"""The published methods as product features: shipped models, odd records and training."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from ecgstudio.core.model import signal_fingerprint
from ecgstudio.core.progress import SILENT, Cancelled, Progress
from ecgstudio.core.scoring import score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Origin, Source
from ecgstudio.formats.model_file import model_from_bytes, model_to_bytes, shipped_model
from ecgstudio.methods import get_method
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.published.recipes import RECIPES
from tests.benchmarks.datasets import named_examples

NAMES = [*RECIPES, "bayesian-network"]
every_method = pytest.mark.parametrize("name", NAMES)
# One of each implementation, for behaviour that no recipe changes.
both_families = pytest.mark.parametrize("name", ["svm-cascade", "bayesian-network"])
SINUS = synthetic_example(duration_s=5, seed=3)


def detect(name, record, model=None):
    """Detect, and check what every Delineation promises."""
    model = model or shipped_model(name)
    found = get_method(name).detect(model, record)
    assert (found.leads, found.fs_hz) == (record.leads, record.fs_hz)
    for mark in (mark for wave in found.waves for mark in wave.present):
        assert {type(sample) for sample in mark[:3]} == {int}
        assert 0 <= mark.onset <= mark.peak <= mark.offset < record.n_samples
        assert mark.onset < mark.offset and 0 <= mark.confidence <= 1
        assert mark.onset_origin == mark.offset_origin == Origin(Source.MODEL, model.id)
    for kind in Kind:
        assert all(a.extent.stop <= b.extent.start for a, b in pairwise(found.of_kind(kind)))
    return found


def f1(found, example, kind):
    """Score between the first and last QRS, as LUDB does."""
    truth = example.labels.delineation
    beats = truth.of_kind(Kind.QRS)
    span = Span(beats[0].extent.start, beats[-1].extent.stop)
    inner = tuple(wave for wave in truth.waves if span.holds(wave.overall.peak))
    labels = Labels(replace(truth, waves=inner), ((span,),) * len(truth.leads))
    return score([("", found, labels)]).f1(kind)


def small(name):
    """The method with a training set that solves in an instant."""
    method = get_method(name)
    if name not in RECIPES:
        return replace(method, recipe=replace(method.recipe, instances=1500, hidden_units=10))
    steps = tuple(replace(step, instances=400) for step in method.recipe.steps)
    return replace(method, recipe=replace(method.recipe, steps=steps))


def fit(name, examples, progress=SILENT, **options):
    return small(name).fit(examples, TrainingOptions(**options), progress)


@every_method
@pytest.mark.parametrize("fs_hz", [128.0, 360.0, 1000.0])
def test_shipped_models_find_known_waves_at_any_rate(name, fs_hz):
    example = synthetic_example(duration_s=5, fs_hz=fs_hz, seed=3)
    found = detect(name, example.record)
    assert {wave.kind for wave in found.waves} == get_method(name).kinds
    assert f1(found, example, Kind.QRS) == 100
    assert all(f1(found, example, kind) > 90 for kind in get_method(name).kinds)


@every_method
@pytest.mark.parametrize("rhythm", ["bigeminy", "bundle-branch-block", "fibrillation"])
def test_shipped_models_find_the_beats_of_other_rhythms(name, rhythm):
    example = synthetic_example(rhythm, duration_s=6, seed=1)
    # The network judges each lead alone and misses a beat where it is tiny, so count whole beats.
    truth = example.labels.delineation.marks(Kind.QRS)
    found = detect(name, example.record).marks(Kind.QRS)
    beats = [mark for mark in found if truth[0].onset <= mark.peak <= truth[-1].offset]
    assert len(beats) == len(truth)
    assert all(a.onset <= b.peak <= a.offset for a, b in zip(truth, beats, strict=True))


@every_method
@pytest.mark.parametrize(
    "rows", [{"MLII": 1}, {"ECG1": 1, "ECG2": 10}, {"vx": 0, "vy": 5, "vz": 7, "V5": 10}]
)
def test_any_leads_with_any_names_will_do(name, rows):
    record = Record("few", SINUS.record.signal_mv[list(rows.values())], 500.0, tuple(rows))
    beats = detect(name, record).marks(Kind.QRS, record.leads[0])
    truth = SINUS.labels.delineation.marks(Kind.QRS)
    assert len(beats) == len(truth)
    assert all(a.onset <= b.peak <= a.offset for a, b in zip(truth, beats, strict=True))


@both_families
def test_the_order_of_leads_and_extra_leads_change_nothing(name):
    signal_mv = SINUS.record.signal_mv
    leads = (*STANDARD_LEADS[::-1], "V7", "V8", "V9")
    found = detect(name, Record("15", np.vstack([signal_mv[::-1], signal_mv[9:]]), 500.0, leads))
    expected = detect(name, SINUS.record)
    assert all(found.marks(kind, "II") == expected.marks(kind, "II") for kind in Kind)
    assert len(found.marks(Kind.QRS, "V9")) == len(expected.marks(Kind.QRS, "II"))


@both_families
def test_missing_data_gets_no_marks_and_spoils_nothing_else(name):
    signal_mv, gap = SINUS.record.signal_mv.copy(), Span(900, 1300)
    signal_mv[0] = signal_mv[:, slice(*gap)] = np.nan
    found = detect(name, replace(SINUS.record, signal_mv=signal_mv))
    truth = [w for w in SINUS.labels.delineation.of_kind(Kind.QRS) if not w.extent.overlaps(gap)]
    assert len(found.marks(Kind.QRS, "II")) == len(truth)
    assert not any(wave.marks[0] or wave.extent.overlaps(gap) for wave in found.waves)
    assert "left out: I." in found.notes[0]


@both_families
@pytest.mark.parametrize(
    ("signal_mv", "fs_hz", "reason"),
    [
        (np.full((12, 5000), 0.3), 500.0, "flat"),
        (np.full((12, 5000), np.nan), 500.0, "missing"),
        (np.random.default_rng(0).normal(0, 0.2, (12, 5000)), 500.0, "noise"),
        (np.tile(np.sin(np.arange(5000) * 0.2 * np.pi), (12, 1)), 500.0, "noise"),
        (SINUS.record.signal_mv[:, :100], 500.0, "short"),
        (np.zeros((12, 0)), 500.0, "short"),
        (SINUS.record.signal_mv[:, ::25], 20.0, "rate"),
    ],
)
def test_a_record_without_an_ecg_gives_a_reason(name, signal_mv, fs_hz, reason):
    record = Record("empty", signal_mv, fs_hz, STANDARD_LEADS)
    found = detect(name, record)
    assert not found.waves and reason in found.notes[0]
    assert get_method(name).explain(shipped_model(name), record, "II") == []


@every_method
def test_the_square_waves_among_the_stages_are_the_detected_waves(name):
    method, model = get_method(name), shipped_model(name)
    stages = {stage.title: stage for stage in method.explain(model, SINUS.record, "II")}
    found = detect(name, SINUS.record)
    assert next(iter(stages)) == "Filtered signal"
    assert stages["Filtered signal"].unit == "mV" and all(stage.unit for stage in stages.values())
    assert {len(y) / s.fs_hz for s in stages.values() for y in s.curves.values()} == {5.0}
    for kind in method.kinds:
        square = stages[f"{kind}: detected waves"].curves[kind]
        for mark in found.marks(kind, "II"):
            width = mark.offset - mark.onset + 1
            assert square[mark.onset - 1 : mark.offset + 2].tolist() == [0, *[1] * width, 0]
    with pytest.raises(EcgStudioError, match="no lead V9"):
        method.explain(model, SINUS.record, "V9")


@every_method
def test_one_record_is_enough_to_train_on(name):
    model = model_from_bytes(model_to_bytes(fit(name, [SINUS])), Path("model"))
    other = synthetic_example(duration_s=5, seed=4)
    found = detect(name, other.record, model)
    assert all(f1(found, other, kind) > 90 for kind in get_method(name).kinds)


@both_families
def test_a_kind_that_was_never_labelled_is_not_guessed(name):
    labels = replace(SINUS.labels, kinds=frozenset([Kind.QRS, Kind.T]))
    found = detect(name, SINUS.record, fit(name, [replace(SINUS, labels=labels)]))
    assert {wave.kind for wave in found.waves} == labels.kinds
    assert "no P waves" in found.notes[0]


@both_families
def test_training_without_any_qrs_is_refused(name):
    flat = replace(SINUS.record, signal_mv=0 * SINUS.record.signal_mv)
    unlabelled = replace(SINUS.labels, spans=((),) * 12)
    for example in (Example(flat, SINUS.labels, ""), Example(SINUS.record, unlabelled, "")):
        with pytest.raises(EcgStudioError, match="labelled QRS"):
            fit(name, [example])


def test_each_option_changes_the_machine():
    choices = [{}, {"gamma": 1.0}, {"sigma2": 1.0}, {"fuzzy": False}]
    models = [fit("flssvm-slope", [SINUS], **options) for options in choices]
    assert len({model.arrays["QRS.coefficients"].tobytes() for model in models}) == len(choices)
    with pytest.raises(EcgStudioError, match="positive"):
        fit("flssvm-slope", [SINUS], gamma=0.0)


@both_families
def test_training_reports_progress_and_can_be_cancelled(name):
    fractions = []
    fit(name, [SINUS], Progress(lambda fraction, _: fractions.append(round(fraction, 9))))
    assert fractions == sorted(fractions) and fractions[-1] == 1
    seen = []
    with pytest.raises(Cancelled):
        fit(name, [SINUS], Progress(lambda *report: seen.append(report), lambda: len(seen) == 3))


@cache
def held_out(folder):
    return named_examples(folder, (folder / "validation.txt").read_text().split()[:8])


@every_method
def test_shipped_models_find_the_qrs_of_records_they_never_saw(name, data):
    examples = held_out(data / "ludb")
    assert not {signal_fingerprint(e.record.signal_mv) for e in examples} & {
        *shipped_model(name).seen
    }
    scores = score((e.group, detect(name, e.record), e.labels) for e in examples)
    assert scores.f1(Kind.QRS) >= 98
