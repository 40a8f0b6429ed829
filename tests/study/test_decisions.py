"""A reader's decisions are stored, undone, approved and learned like marks."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.decisions import Topic
from ecgstudio.ecg.findings import AtrialActivity
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.history import reviewed_records
from ecgstudio.study.storage.layers import Status
from ecgstudio.tasks.merging import merge_study
from ecgstudio.tasks.readings import stored_reading
from ecgstudio.tasks.retraining import RetrainPlan, retrain
from tests.study.building import add_synthetic, editor_for, move_t_ends


def measured(study, record_id=1):
    return stored_reading(study.layers(record_id), study.models).measure()


def select_beat(editor, number):
    editor.selection = Selection.of(editor.excerpt.markup.of_kind(Kind.QRS)[number])


def test_a_decision_outdates_the_approval_and_undo_restores_it(study):
    editor = editor_for(study, add_synthetic(study))
    editor.approve()
    select_beat(editor, 3)
    editor.toggle_excluded()
    assert editor.history.has_outdated_approval()
    assert [one.is_excluded for one in measured(study).beats].index(True) == 3
    editor.undo()
    assert editor.status is Status.APPROVED
    assert not any(one.is_excluded for one in measured(study).beats)


def test_a_decision_is_no_correction_and_outlasts_a_withdrawn_approval(study):
    editor = editor_for(study, add_synthetic(study))
    editor.step_atrial_activity(AtrialActivity.P_WAVES)
    editor.approve()
    assert [one.corrections for one in reviewed_records(study.database, editor.reviewer.key)] == [0]
    editor.approve(approved=False)
    assert measured(study).is_atrial_confirmed


def test_the_t_end_of_an_unmeasurable_qt_does_not_train(study):
    editor = editor_for(study, add_synthetic(study))
    editor.set_qt_unmeasurable("Flat T waves")
    editor.approve()
    t_waves = training_labels(editor.layers).labels.delineation.marks(Kind.T, "II")
    assert t_waves and not any(mark.known(Edge.OFFSET) for mark in t_waves)
    assert all(mark.known(Edge.ONSET) for mark in t_waves)


def test_one_gesture_confirms_and_the_next_ones_go_round(study):
    editor, steps = editor_for(study, add_synthetic(study)), []
    detected = editor.waves
    for _ in range(5):
        editor.step_atrial_activity(measured(study).atrial_activity)
        now = measured(study)
        steps.append((now.atrial_activity, now.is_atrial_confirmed, now.pr_ms is not None))
    assert steps == [(one, True, one == "p_waves") for one in [*AtrialActivity, "p_waves"]]
    assert editor.waves == detected


def test_retraining_learns_a_stated_atrial_activity(study):
    for seed in range(5):
        editor = editor_for(study, add_synthetic(study, "fibrillation", seed=seed))
        editor.set_atrial_activity(AtrialActivity.FLUTTER)
        editor.approve()
    new, unseen = (
        study.models.load(retrain(study, RetrainPlan()).key),
        synthetic_example("fibrillation", seed=9),
    )
    before, after = (
        detect_waves(one, unseen.record).findings.atrial for one in (study.models.in_use(), new)
    )
    assert (before[0].activity, after[0].activity) == ("fibrillation", "flutter")
    assert detect_waves(new, synthetic_example(seed=9).record).of_kind(Kind.P)


def test_decisions_reach_a_colleague_and_the_adjudicator(study, tmp_path):
    with Study(tmp_path / "theirs.ecgstudy") as theirs:
        editor = editor_for(theirs, add_synthetic(theirs), "B")
        editor.set_qt_unmeasurable("Noise")
        editor.approve()
    merge_study(study.database, theirs.path)
    analyse_record(study.layers(1), study.models.in_use())
    judge = editor_for(study, 1, "C", adjudicating_from=editor.reviewer.key)
    assert judge.decided(Topic.QT_UNMEASURABLE)[0].text == "Noise"
    judge.revert()
    assert not judge.excerpt.markup.decisions


def test_any_sequence_of_decisions_is_stored_as_shown_and_undoes(study):
    record_id = add_synthetic(study, duration_s=30, fs_hz=125)
    steps = st.tuples(st.integers(0, 4), st.integers(0, 30), st.sampled_from([0, 1000, 2400]))

    @settings(max_examples=20)
    @given(st.lists(steps, max_size=6))
    def check(sequence):
        editor = editor_for(study, record_id)
        for gesture, number, start in sequence:
            editor.look_at(view := Span(start, start + 1200))
            select_beat(editor, number % len(editor.excerpt.markup.of_kind(Kind.QRS)))
            try:
                (
                    editor.toggle_excluded,
                    editor.choose_three_beats,
                    lambda number=number: editor.set_qt_unmeasurable("why" if number % 2 else None),
                    lambda number=number: editor.set_atrial_activity(
                        list(AtrialActivity)[number % 4]
                    ),
                    editor.approve,
                )[gesture]()
            except Refused:
                continue
            stored = editor_for(study, record_id, view=view).excerpt.markup
            for number in editor.excerpt.loaded:
                block = editor.layers.blocks[number]
                assert (
                    stored.within(block).decisions == editor.excerpt.markup.within(block).decisions
                )
        while editor.history.undoable():
            editor.undo()
        assert not editor.layers.has_marks(editor.reviewer.key)

    check()


def test_three_beats_need_two_more_and_no_excluded_one(study):
    editor = editor_for(study, add_synthetic(study))
    select_beat(editor, 4)
    editor.toggle_excluded()
    for number, why in ((-2, "Two more beats"), (3, "excluded")):
        select_beat(editor, number)
        with pytest.raises(Refused, match=why):
            editor.choose_three_beats()


def test_going_round_the_atrial_activities_keeps_the_readers_p_marks(study):
    editor = editor_for(study, add_synthetic(study))
    p = editor.excerpt.markup.of_kind(Kind.P)[2]
    editor.move(p, Edge.ONSET, None, p.overall.onset - 15, similar=True)
    corrected = editor.waves
    for _ in range(5):
        message = editor.step_atrial_activity(measured(study).atrial_activity)
    assert editor.waves == corrected and "your earlier P marks" in message


def test_the_standing_reading_says_when_it_may_not_be_the_last_word(study):
    record_id = add_synthetic(study)
    (first := editor_for(study, record_id)).approve()
    assert not measured(study).notes
    editor_for(study, record_id, "Reader B").approve()
    assert "not adjudicated" in measured(study).notes[0]
    editor_for(study, record_id, "Reader C", adjudicating_from=first.reviewer.key).approve()
    assert not measured(study).notes
    move_t_ends(first, 20)
    assert "since it was adjudicated" in measured(study).notes[0]
    first.toggle_status(Status.REJECTED)
    assert "rejected the record since" in measured(study).notes[1]


def test_going_back_to_the_detection_in_one_beat_leaves_the_qt_unmeasurable(study):
    editor = editor_for(study, add_synthetic(study))
    move_t_ends(editor, 10)
    editor.set_qt_unmeasurable("Noise")
    editor.selection = Selection(span=Span(1000, 1500))
    assert editor.revert().endswith(("wave", "waves"))
    assert measured(study).qt_ms is None
    editor.selection = Selection()
    assert editor.revert().endswith("and whether the QT is measurable")
    assert measured(study).qt_ms


def test_p_waves_come_back_in_each_stretch_that_was_stated_to_have_none(study):
    editor = editor_for(study, add_synthetic(study, duration_s=30))
    before = editor.excerpt.markup.of_kind(Kind.P)
    editor.set_atrial_activity(AtrialActivity.FIBRILLATION)
    editor.look_at(Span(4000, 9000))
    editor.set_atrial_activity(AtrialActivity.P_WAVES)
    assert editor.excerpt.markup.of_kind(Kind.P)[: len(before)] == before
