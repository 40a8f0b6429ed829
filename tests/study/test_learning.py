"""Learning record by record, and the verdict on a candidate."""

import numpy as np
import pytest
from scipy import stats

from ecgstudio.core.progress import SILENT, Cancelled, Progress
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.methods.detection import detect_waves
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.training.adapting import LssvmAdaptation
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.records import remove_record, set_subject
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.training.parts import Part
from ecgstudio.study.training.running_adaptation import RunningAdaptation
from ecgstudio.study.training.verdict import Conclusion, HeldOut, Workload, verdict_on
from ecgstudio.tasks.ongoing_learning import OngoingLearning
from ecgstudio.tasks.retraining import RetrainPlan, compare_with_current, retrain
from tests.study.building import add_synthetic, editor_for, move_t_ends


def read(study, seed, samples=-14):
    editor = editor_for(
        study, add_synthetic(study, seed=seed, duration_s=5, heart_rate_bpm=60 + seed)
    )
    if samples:
        move_t_ends(editor, samples)
    editor.approve()
    return editor


def marks_by(model):
    return [
        wave.overall[:3] for wave in detect_waves(model, synthetic_example(seed=77).record).waves
    ]


def fresh_model(study, members):
    adaptation = RunningAdaptation(study.models.in_use(), TrainingOptions())
    adaptation.update(members, SILENT)
    return adaptation.model(SILENT)


def test_the_verdict_comes_with_the_fifth_record_and_nothing_is_stored_or_adopted(study):
    learning, conclusions = OngoingLearning(study), []
    for seed in range(5):
        read(study, seed)
        conclusions.append(learning.update().conclusion)
    assert conclusions == [Conclusion.TOO_FEW] * 4 + [Conclusion.BETTER]
    assert (study.models.key_in_use, study.sets.versions(ALL_APPROVED)) == ("lssvm", [])
    key, comparison = learning.retrain(RetrainPlan())
    assert [(one.current.is_ready, one.candidate.is_ready) for one in comparison.held_out] == [
        (False, True)
    ] * 5
    assert np.median([one.intervals_ms["QT"] for one in comparison.changes]) == pytest.approx(
        -28, abs=3
    )
    # After a restart it is compared in the same way.
    assert (
        compare_with_current(study, key, Part.VALIDATION).comparison.verdict.conclusion
        is Conclusion.BETTER
    )


def test_a_reader_who_agrees_with_the_model_is_offered_nothing(study):
    for seed in range(6):
        read(study, seed, samples=0)
    assert OngoingLearning(study).update().conclusion is Conclusion.UNCLEAR


def test_records_of_one_subject_count_once(study):
    for seed in range(5):
        set_subject(study.database, read(study, seed).record.id, f"S{seed % 2}")
    verdict = retrain(study, RetrainPlan()).comparison.verdict
    assert (verdict.conclusion, verdict.n_subjects) == (Conclusion.TOO_FEW, 2)


def test_one_more_record_is_the_only_one_analysed(study, monkeypatch):
    learning, analysed, share_of = OngoingLearning(study), [], LssvmAdaptation.share_of
    monkeypatch.setattr(
        LssvmAdaptation,
        "share_of",
        lambda self, one: analysed.append(one.group) or share_of(self, one),
    )
    for seed in range(8):
        read(study, seed)
        learning.update()
    learning.retrain(RetrainPlan())
    assert (
        len(analysed)
        == len(set(analysed))
        == sum(m.part is Part.TRAIN for m in study.sets.members())
    )


@pytest.mark.parametrize("how", ["withdrawn", "flagged", "removed", "changed"])
def test_a_label_that_is_taken_back_is_forgotten(study, how):
    odd, learning = [read(study, 0, 30), read(study, 1, 30)], OngoingLearning(study)
    read(study, 2), read(study, 3)
    learning.update()
    before = marks_by(learning._adaptation.model(SILENT))
    for editor in odd:
        if how == "withdrawn":
            editor.approve(approved=False)
        elif how == "flagged":
            editor.toggle_status(Status.FLAGGED)
        elif how == "removed":
            remove_record(study.database, editor.record.id)
        else:
            move_t_ends(editor, -44)
            editor.approve()
    learning.update()
    model, fresh = learning._adaptation.model(SILENT), fresh_model(study, study.sets.members())
    assert (marks_by(model), model.seen) == (marks_by(fresh), fresh.seen)
    assert marks_by(model) != before


def test_leaving_a_record_out_equals_never_learning_it(study):
    for seed, samples in enumerate((30, -14, -14)):
        read(study, seed, samples)
    members, adaptation = (
        study.sets.members(),
        RunningAdaptation(study.models.in_use(), TrainingOptions()),
    )
    adaptation.update(members, SILENT)
    without = adaptation.model_without([members[0].record.fingerprint], SILENT)
    assert marks_by(without) == marks_by(fresh_model(study, members[1:]))
    assert (
        marks_by(adaptation.model(SILENT))
        == marks_by(fresh_model(study, members))
        != marks_by(without)
    )


@pytest.mark.parametrize("n_checks", [3, 5, 7])
def test_cancelling_leaves_the_sums_whole(study, n_checks):
    for seed in range(3):
        read(study, seed)
    adaptation, checks = (
        RunningAdaptation(study.models.in_use(), TrainingOptions()),
        iter(range(99)),
    )
    with pytest.raises(Cancelled):
        adaptation.update(
            study.sets.members(), Progress(cancelled=lambda: next(checks) >= n_checks - 1)
        )
    adaptation.update(study.sets.members(), SILENT)
    assert adaptation.model(SILENT).id == fresh_model(study, study.sets.members()).id


def held_out(gains_ms, candidate_is_ready=True):
    return [
        HeldOut(str(n), Workload(True, 20), Workload(candidate_is_ready, 20 - gain))
        for n, gain in enumerate(gains_ms)
    ]


@pytest.mark.parametrize("count", [5, 12, 40])
def test_the_interval_is_a_paired_t_interval(count):
    gains_ms = np.random.default_rng(count).normal(3, 4, count)
    verdict, (low, high) = (
        verdict_on(held_out(gains_ms)),
        stats.ttest_1samp(gains_ms, 0).confidence_interval(),
    )
    assert (
        verdict.gain_ms - verdict.margin_ms,
        verdict.gain_ms + verdict.margin_ms,
    ) == pytest.approx((low, high), abs=0.03)


def test_the_conclusion_follows_the_interval_and_the_ready_records():
    assert verdict_on(held_out([9, 10, 11, 12, 8])).conclusion is Conclusion.BETTER
    assert verdict_on(held_out([9, 10, 11, 12, 8], False)).conclusion is Conclusion.UNCLEAR
    assert verdict_on(held_out([-9, -10, -11, -12, -8])).conclusion is Conclusion.WORSE
    assert verdict_on(held_out([19, 0, 0, 0, 0])).conclusion is Conclusion.UNCLEAR
