"""Training the default detector from scratch, and adapting it to simulated readers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.core.scoring import BOUNDARIES, score
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import UNMARKED, Edge, Kind, Wave
from ecgstudio.formats.model_file import model_from_bytes, model_to_bytes, shipped_model
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.training import train_model
from tests.benchmarks.folds import results_of
from tests.benchmarks.retraining import approved_as_detected, mean_errors_ms, shifted, with_waves
from tests.benchmarks.robustness import only_leads

RECORDS = [synthetic_example(heart_rate_bpm=58 + 4 * seed, seed=seed) for seed in range(8)]
FIVE, OTHERS = RECORDS[:3] + RECORDS[6:], RECORDS[3:6]
T_END = (Kind.T, Edge.OFFSET)


def parent():
    return shipped_model("lssvm")


@cache
def approved():
    return [approved_as_detected(parent(), example) for example in FIVE]


def edited(example, change):
    """`change` takes a wave and returns what the reader made of it, or None."""
    return with_waves(example, filter(None, map(change, example.labels.delineation.waves)))


def without(kind, example):
    return edited(example, lambda wave: None if wave.kind is kind else wave)


def count(model, kind):
    return sum(len(found.of_kind(kind)) for _, found, _ in results_of(model, OTHERS))


def moves_ms(model):
    return mean_errors_ms(model, OTHERS) - mean_errors_ms(parent(), OTHERS)


def test_one_two_lead_record_labelled_in_part_is_enough_to_learn_from():
    def two_leads(example):
        return Example(*only_leads(("II", "V5"), example, None), example.group)

    def no_t_onset(wave):
        marks = tuple(mark._replace(onset=mark.peak, onset_origin=UNMARKED) for mark in wave.marks)
        return Wave(wave.kind, marks) if wave.kind is Kind.T else wave

    # The unlabelled beats outside the span must not be learned as "no wave".
    example, span = edited(two_leads(RECORDS[3]), no_t_onset), Span(1200, 3400)
    waves = (wave for wave in example.labels.delineation.waves if wave.extent.overlaps(span))
    labels = replace(with_waves(example, waves).labels, spans=((span,),) * 2)
    reports = []
    progress = Progress(lambda *report: reports.append(report))
    model = train_model([replace(example, labels=labels)], progress=progress)
    results = results_of(model, [two_leads(RECORDS[4])])
    assert all(score(results).f1(kind) > 90 for kind in Kind)
    assert all(mark.peak - mark.onset > 10 for mark in results[0][1].marks(Kind.T, "II"))
    fractions, titles = zip(*reports, strict=True)
    assert np.diff(fractions).min() > -1e-9
    assert fractions[-1] == pytest.approx(1)
    assert all(titles)


def test_beat_labels_alone_train_a_beat_detector_with_the_options_given():
    def beat_only(wave):
        marks = (
            mark._replace(onset=mark.peak, offset=mark.peak)._replace(
                onset_origin=UNMARKED, offset_origin=UNMARKED
            )
            for mark in wave.marks
        )
        return Wave(wave.kind, tuple(marks)) if wave.kind is Kind.QRS else None

    example = edited(RECORDS[0], beat_only)
    example = replace(example, labels=replace(example.labels, kinds=frozenset({Kind.QRS})))
    model = train_model([example], options=TrainingOptions(gamma=5, sigma2=2, fuzzy=False))
    assert score(results_of(model, OTHERS)).f1(Kind.QRS) > 95
    assert count(model, Kind.P) == count(model, Kind.T) == 0
    assert (model.parameters["gamma"], model.parameters["sigma2"]) == (5, 2)


@pytest.mark.parametrize("from_parent", [False, True])
def test_flat_records_are_refused(from_parent):
    flat = replace(FIVE[0], record=replace(FIVE[0].record, signal_mv=np.zeros((12, 5000))))
    with pytest.raises(EcgStudioError, match="no signal"):
        train_model([flat], parent=parent() if from_parent else None)


@pytest.mark.parametrize("from_parent", [False, True])
def test_cancel_stops_training(from_parent):
    answers = iter([False] * 3)
    progress = Progress(cancelled=lambda: next(answers, True))
    with pytest.raises(Cancelled):
        train_model(FIVE, parent=parent() if from_parent else None, progress=progress)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_consistent_shift_is_learned_and_moves_no_other_boundary(boundary):
    shift_ms = 16 if boundary[1] is Edge.OFFSET else -12
    model = train_model([shifted(one, boundary, shift_ms) for one in approved()], parent=parent())
    expected = [shift_ms * (other == boundary) for other in BOUNDARIES]
    np.testing.assert_allclose(moves_ms(model), expected, atol=1.5)


def test_approving_the_output_unchanged_changes_nothing():
    np.testing.assert_allclose(moves_ms(train_model(approved(), parent=parent())), 0, atol=0.2)


def test_one_record_is_believed_only_in_part():
    model = train_model([shifted(approved()[0], T_END, 30)], parent=parent())
    assert 8 < moves_ms(model)[-1] < 24


def test_adapting_again_adds_up_and_the_model_does_not_grow(tmp_path):
    once = train_model([shifted(one, T_END, 16) for one in approved()], parent=parent())
    once = model_from_bytes(model_to_bytes(once), tmp_path)
    twice = train_model([shifted(one, T_END, 32) for one in approved()], parent=once)
    assert moves_ms(twice)[-1] == pytest.approx(32, abs=2)
    assert twice.parent == once.id
    sizes = [{name: one.nbytes for name, one in of.arrays.items()} for of in (parent(), twice)]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(("gamma", "least_ms", "most_ms"), [(None, 13, 24), (1e-9, -1, 4)])
def test_a_shift_in_one_lead_is_learned_for_that_lead_unless_gamma_forbids(
    gamma, least_ms, most_ms
):
    def later_in_v2(wave):
        marks = list(wave.marks)
        marks[7] = marks[7]._replace(offset=marks[7].offset + 10 * (wave.kind is Kind.T))
        return Wave(wave.kind, tuple(marks))

    lessons = [edited(one, later_in_v2) for one in approved()]
    model = train_model(lessons, parent=parent(), options=TrainingOptions(gamma=gamma))
    before, after = (
        [np.mean([mark.offset for mark in found.marks(Kind.T, lead)]) for lead in ("V2", "II")]
        for found in (detect_waves(one, OTHERS[1].record) for one in (parent(), model))
    )
    v2_ms, ii_ms = 2 * np.subtract(after, before)
    assert least_ms < v2_ms < most_ms
    assert abs(ii_ms) < 4


def test_a_reader_who_marks_all_leads_alike_brings_them_together():
    def scatter(model):
        waves = detect_waves(model, OTHERS[0].record).of_kind(Kind.T)
        return np.mean([np.std([mark.offset for mark in wave.marks]) for wave in waves])

    assert scatter(train_model(FIVE, parent=parent())) < 0.4 * scatter(parent())


def test_deleted_p_waves_go_and_added_ones_come_back():
    blind = train_model([without(Kind.P, one) for one in approved()], parent=parent())
    assert count(blind, Kind.P) == 0
    assert count(blind, Kind.QRS) == count(parent(), Kind.QRS)
    assert count(train_model(approved(), parent=blind), Kind.P) >= count(parent(), Kind.P) - 2


def test_the_atrial_activity_follows_a_reader_who_deletes_or_restores_the_p_waves():
    def activities(model):
        return {
            one.activity
            for _, found, _ in results_of(model, OTHERS)
            for one in found.findings.atrial
        }

    blind = train_model([without(Kind.P, one) for one in approved()], parent=parent())
    assert activities(parent()) == {"p_waves"}
    assert activities(blind)
    assert "p_waves" not in activities(blind)
    assert activities(train_model(approved(), parent=blind)) == {"p_waves"}


def test_the_global_convention_adapts_and_keeps_one_boundary_for_all_leads():
    shipped = shipped_model("lssvm-global")
    lessons = [shifted(approved_as_detected(shipped, one), T_END, 16) for one in FIVE]
    model = train_model(lessons, "lssvm-global", shipped)
    moves = mean_errors_ms(model, OTHERS) - mean_errors_ms(shipped, OTHERS)
    np.testing.assert_allclose(moves, [0, 0, 0, 0, 0, 16], atol=1.5)
    for wave in detect_waves(model, OTHERS[0].record).waves:
        assert len({(mark.onset, mark.offset) for mark in wave.marks}) == 1


def test_waves_that_the_labels_do_not_cover_are_not_unlearned():
    no_p = [without(Kind.P, one) for one in approved()]
    kinds = frozenset({Kind.QRS, Kind.T})
    other_kinds = [replace(one, labels=replace(one.labels, kinds=kinds)) for one in no_p]
    span = Span(0, 1000)
    one_span = [
        replace(one, labels=Labels(one.labels.delineation.excerpt(Span(0, 1300)), ((span,),) * 12))
        for one in approved()
    ]
    for lessons in (other_kinds, one_span):
        assert count(train_model(lessons, parent=parent()), Kind.P) == count(parent(), Kind.P)
