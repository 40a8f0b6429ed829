import json
from dataclasses import replace

import numpy as np
import pytest

from ecgstudio import EcgStudioError
from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.storage.records import move_to_part, remove_record, set_subject
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.training.evaluation import evaluate
from ecgstudio.study.training.examples import examples_of
from ecgstudio.study.training.label_check import check_labels
from ecgstudio.study.training.members import summarise
from ecgstudio.study.training.parts import Part
from ecgstudio.study.training.verdict import Conclusion
from ecgstudio.tasks.exporting import export_study
from ecgstudio.tasks.importing import add_file
from ecgstudio.tasks.retraining import RetrainPlan, compare_with_current, retrain
from tests.study.building import add_synthetic, boundaries, editor_for, move_t_ends


def add_labelled(study, seeds):
    return [
        add_synthetic(study, labelled=True, analysed=False, duration_s=2, seed=s) for s in seeds
    ]


def parts(study):
    return {member.record.id: member.part for member in study.sets.members()}


def correct_and_approve(study, seeds, samples):
    for seed in seeds:
        editor = editor_for(study, add_synthetic(study, seed=seed, heart_rate_bpm=60 + 3 * seed))
        move_t_ends(editor, samples)
        editor.approve()


def test_parts_stay_as_the_set_grows_and_approach_their_shares(study):
    add_labelled(study, range(8))
    early = parts(study)
    assert list(early.values())[:5] == [Part.TRAIN] * 5
    add_labelled(study, range(8, 30))
    assert early.items() <= parts(study).items()
    assert [list(parts(study).values()).count(part) for part in Part] == [21, 6, 3]


def test_a_subject_or_a_signal_never_lands_on_both_sides(study):
    add_labelled(study, range(6))
    assert parts(study)[6] is Part.VALIDATION
    example = synthetic_example(duration_s=2, seed=5)
    at_another_rate = replace(example.record, fs_hz=499)
    copy, _ = add_file(study.database, EcgFile(at_another_rate, (Layer("truth", example.labels),)))
    assert parts(study)[copy.id] is Part.VALIDATION
    for record_id in (1, 6):
        set_subject(study.database, record_id, "S1")
    assert parts(study)[6] is parts(study)[copy.id] is Part.TRAIN


def test_a_frozen_version_outlasts_later_edits(study):
    correct_and_approve(study, [1], 5)
    version = study.sets.freeze(ALL_APPROVED, before := study.sets.members())
    assert study.sets.freeze(ALL_APPROVED, study.sets.members()) == version
    move_t_ends(editor := editor_for(study, 1), 5)
    editor.approve()
    later = study.sets.freeze(ALL_APPROVED, study.sets.members())
    assert (later.number, later.fingerprint != version.fingerprint) == (2, True)
    assert study.sets.frozen_members(version.id)[0].labels == before[0].labels
    with pytest.raises(EcgStudioError, match="frozen training set"):
        remove_record(study.database, 1)


def test_a_named_set_holds_chosen_spans_of_approved_records_only(study):
    correct_and_approve(study, [1, 2], 5)
    unreviewed = add_synthetic(study, seed=3)
    set_id = study.sets.create("QT", ["drug trial"])
    study.sets.add(set_id, study.layers(2).record, Span(1000, 3000))
    study.sets.add(set_id, study.layers(unreviewed).record)
    [member] = study.sets.members(set_id)
    assert member.labels.spans[0] == (Span(1000, 3000),)
    summary = summarise([member], ())
    assert (summary.readers, summary.corrected_records) == (("Reader A",), 1)
    assert 4 <= summary.waves[Kind.QRS] <= 5
    assert summary.corrected_share == pytest.approx(1 / 6, abs=0.05)


def test_retraining_learns_a_readers_habit_and_leaves_reviewed_work_alone(study):
    correct_and_approve(study, range(7), 10)
    fresh = add_synthetic(study, seed=50)
    before, reviewed = (editor_for(study, number).waves for number in (fresh, 1))
    key, comparison = retrain(study, RetrainPlan())
    assert study.models.key_in_use == "lssvm"
    assert (comparison.n_records, comparison.verdict.conclusion) == (6, Conclusion.BETTER)
    old, new = (
        s.boundaries[Kind.T, Edge.OFFSET].mean_ms
        for s in (comparison.current, comparison.candidate)
    )
    assert old < -12
    assert abs(new) < abs(old) / 2
    study.models.use(key)
    for number in (fresh, 1):
        analyse_record(study.layers(number), study.models.in_use())
    after = editor_for(study, fresh).waves
    shift = np.mean(boundaries(after, Kind.T, Edge.OFFSET)[1:-1]) - np.mean(
        boundaries(before, Kind.T, Edge.OFFSET)[1:-1]
    )
    assert shift == pytest.approx(10, abs=4)
    assert editor_for(study, 1).waves == reviewed
    model = study.models.in_use()
    assert model.training_set == study.sets.versions(ALL_APPROVED)[0].fingerprint
    assert study.models.entry(key).learned_from == "All approved, version 1"
    # The second round starts from the shipped model again, so equal labels give an equal model.
    assert retrain(study, RetrainPlan()).key == key


@pytest.mark.parametrize("at", [0.01, 0.4, 0.9])
def test_cancelled_retraining_leaves_no_trace(study, at):
    correct_and_approve(study, [1, 2], 5)
    seen = [0.0]
    with pytest.raises(Cancelled):
        retrain(
            study, RetrainPlan(), Progress(lambda done, _: seen.append(done), lambda: seen[-1] > at)
        )
    assert not study.sets.versions(ALL_APPROVED)
    assert not any(entry.added_at for entry in study.models.entries())


def test_there_is_nothing_to_learn_from_unreviewed_records(study):
    add_synthetic(study)
    with pytest.raises(EcgStudioError, match="approve a few records"):
        retrain(study, RetrainPlan())


def test_the_label_check_finds_planted_mistakes_and_little_else(study):
    correct_and_approve(study, range(4), 3)
    editor = editor_for(study, 2)
    slipped, lost, wide = (
        editor.excerpt.markup.of_kind(kind)[i]
        for kind, i in ((Kind.P, 3), (Kind.QRS, 5), (Kind.QRS, 7))
    )
    editor.move(slipped, Edge.ONSET, 4, slipped.marks[4].onset - 45)
    editor.move(wide, Edge.OFFSET, None, wide.overall.onset + 170)
    editor.selection = Selection.of(lost)
    editor.delete()
    editor.approve()
    findings = check_labels(study.sets.members(), study.models.in_use())
    problems = " | ".join(finding.problem for finding in findings)
    assert findings[0].problem.startswith("QRS lasts 340 ms")
    assert "P onset in aVL is" in problems
    assert "QRS complex seems to be unmarked" in problems
    assert {finding.record.id for finding in findings} == {2}
    assert len(findings) <= 6
    slip = next(
        finding for finding in findings if "aVL" in finding.problem and "P onset" in finding.problem
    )
    assert slip.selection.wave_in(editor.waves).extent.overlaps(slipped.extent)


def test_a_long_record_stays_seen_when_more_of_it_is_approved(study):
    editor = editor_for(study, add_synthetic(study, duration_s=30, fs_hz=250), view=Span(0, 7500))
    editor.approve(Span(0, 3000))
    key = retrain(study, RetrainPlan()).key
    editor.approve(Span(0, 4200))
    comparison = compare_with_current(study, key, Part.TRAIN).comparison
    assert (comparison.n_records, comparison.already_learned) == (0, 1)


def test_only_the_train_part_trains_and_the_test_part_is_not_compared_on(study):
    record_ids = add_labelled(study, range(3))
    for record_id, part in zip(record_ids, Part, strict=True):
        move_to_part(study.database, record_id, part)
    key, comparison = retrain(study, RetrainPlan())
    records = [study.layers(record_id).record for record_id in record_ids]
    assert [one.fingerprint in study.models.load(key).seen for one in records] == [
        True,
        False,
        False,
    ]
    assert comparison.candidate.groups == {records[0].name, records[1].name}


def test_a_subject_named_after_freezing_is_not_on_both_sides(study, tmp_path):
    add_labelled(study, range(3))
    for record_id in (2, 3):
        move_to_part(study.database, record_id, Part.VALIDATION)
    version = study.sets.freeze(ALL_APPROVED, study.sets.members())
    for record_id in (2, 1):
        set_subject(study.database, record_id, "S1")
    key, comparison = retrain(study, RetrainPlan(version_id=version.id))
    assert (comparison.n_records, comparison.verdict.n_subjects) == (3, 2)
    # With their subject left out nothing is left to learn from, so these two get the old marks.
    assert [one.current == one.candidate for one in comparison.held_out][1:] == [True, True]
    study.models.use(key)
    study.models.use("lssvm")
    comparison = compare_with_current(study, key, Part.VALIDATION).comparison
    assert (comparison.n_records, comparison.already_learned) == (1, 2)
    examples = examples_of(study.sets.members()[1].pieces())
    assert evaluate(study.models.load(key), examples).learned_from
    out, chosen = tmp_path / "out", study.sets.all()[0]
    assert export_study(study.database, out, "json", training_set=chosen, version=version).warnings
    listed = json.loads((out / "manifest.json").read_text())["records"]
    parts = [(one["details"]["part"], one["details"]["subject_group"]) for one in listed]
    assert parts == [("train", 1), (None, 1), ("validation", "")]


def test_a_new_part_or_subject_makes_a_new_version_and_a_subject_one_group(study):
    add_labelled(study, range(2))
    numbers = [study.sets.freeze(ALL_APPROVED, study.sets.members()).number]
    move_to_part(study.database, 2, Part.TEST)
    numbers.append(study.sets.freeze(ALL_APPROVED, study.sets.members()).number)
    assert numbers == [1, 2]
    for record_id in (1, 2):
        set_subject(study.database, record_id, "S1")
    assert len({piece.group for member in study.sets.members() for piece in member.pieces()}) == 1


def test_what_the_model_in_use_learned_from_is_not_compared_on_and_it_is_never_discarded(study):
    add_labelled(study, range(2))
    study.models.use(key := retrain(study, RetrainPlan()).key)
    study.models.discard(key)
    assert study.models.key_in_use == key
    move_to_part(study.database, 2, Part.VALIDATION)
    comparison = retrain(study, RetrainPlan()).comparison
    assert (comparison.n_records, comparison.already_learned) == (0, 2)
