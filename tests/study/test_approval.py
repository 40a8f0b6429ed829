"""What an approval covers, what lifts a flag, and what approved marks teach."""

from dataclasses import replace

import pytest

from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.editing.review import NOTHING_CHANGED
from ecgstudio.study.storage import history
from ecgstudio.study.storage.history import corrected_records
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.packing import pack
from ecgstudio.study.storage.set_tables import ALL_APPROVED
from ecgstudio.study.training.members import summarise
from ecgstudio.tasks.readings import stored_reading
from tests.study.building import add_synthetic, editor_for, move_t_ends


@pytest.fixture
def editor(study):
    return editor_for(study, add_synthetic(study), "A")


def trains(editor):
    version = training_labels(editor.layers)
    return version and version.labelled_by


def mark_lead_unreadable(editor):
    editor.selection = Selection(lead=3)
    return editor.toggle_unreadable()


def revert_all(editor):
    editor.selection = Selection()
    return editor.revert()


def remove_all_p(editor):
    editor.selection = Selection()
    return editor.remove_p_waves()


@pytest.mark.parametrize("change", [revert_all, remove_all_p, mark_lead_unreadable])
def test_a_change_needs_approving_again_and_undoing_it_restores_the_approval(editor, change):
    move_t_ends(editor, 8)
    editor.approve()
    approved = training_labels(editor.layers)
    said = change(editor)
    assert "the whole record" in said and said.endswith("It needs approving again.")
    assert (editor.status, trains(editor)) == (Status.IN_PROGRESS, None)
    assert editor.history.has_outdated_approval()
    editor.undo()
    assert (editor.status, training_labels(editor.layers)) == (Status.APPROVED, approved)
    assert not editor.history.has_outdated_approval()


def test_a_long_record_loses_its_approval_only_where_it_changed(study):
    editor = editor_for(study, add_synthetic(study, duration_s=30, fs_hz=125), view=Span(0, 3750))
    editor.approve()
    wave = editor.excerpt.markup.of_kind(Kind.T)[15]
    editor.move(wave, Edge.OFFSET, None, wave.overall.offset + 4)
    changed = editor.selected_wave
    labels = training_labels(editor.layers).labels
    assert labels.spans[0] == (Span(0, changed.extent.start), Span(changed.extent.stop, 3750))
    assert changed not in labels.delineation.waves
    assert editor.status is Status.IN_PROGRESS


def test_withdrawing_makes_an_unedited_record_new_and_keeps_an_edited_ones_marks(editor):
    editor.approve()
    editor.approve(approved=False)
    assert (editor.status, editor.excerpt.owned) == (Status.NEW, {})
    move_t_ends(editor, 8)
    corrected = editor.waves
    editor.approve()
    editor.approve(approved=False)
    assert (editor.status, editor.waves) == (Status.IN_PROGRESS, corrected)
    assert not editor.history.has_outdated_approval()


def test_only_a_new_approval_lifts_a_flag(study, editor):
    editor.approve()
    editor_for(study, 1, "B").toggle_status(Status.FLAGGED)
    assert trains(editor) is None
    move_t_ends(editor, 5)
    editor.undo()
    assert (editor.status, trains(editor)) == (Status.APPROVED, None)
    editor.undo()
    editor.redo()
    assert trains(editor) is None
    editor.approve()
    assert trains(editor) == "A"
    move_t_ends(editor_for(study, 1, "B"), 5)
    assert trains(editor) == "A"
    assert editor.approve() == NOTHING_CHANGED


def test_a_flag_holds_against_an_approval_from_a_clock_that_is_ahead(study, editor, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(history, "now", lambda: "2999-01-01T00:00:00.000000+00:00")
        editor.approve()
    editor_for(study, 1, "B").toggle_status(Status.FLAGGED)
    assert trains(editor) is None


@pytest.mark.parametrize("status", [Status.FLAGGED, Status.REJECTED])
def test_an_adjudication_answers_only_the_objections_before_it(study, editor, status):
    editor.approve()
    judge = editor_for(study, 1, "C", adjudicating_from=editor.reviewer.key)
    judge.approve()
    editor_for(study, 1, "B").toggle_status(status)
    assert trains(editor) is None
    judge.approve()
    assert trains(editor) == "Adjudicated version"


def test_a_colleagues_approval_does_not_lift_a_rejection(study, editor):
    editor_for(study, 1, "B").toggle_status(Status.REJECTED)
    editor.approve()
    assert trains(editor) is None
    assert stored_reading(editor.layers, study.models).status == "rejected"


def test_the_latest_approval_trains_and_stands_for_the_record(study, editor):
    second = editor_for(study, 1, "B")
    for one in (editor, second):
        one.approve()
    move_t_ends(editor, 5)
    editor.undo()
    assert trains(editor) == stored_reading(editor.layers, study.models).reader == "B"


@pytest.mark.parametrize("is_format_1", [False, True])
def test_a_t_added_to_a_qrs_only_detection_says_nothing_of_the_other_beats(study, is_format_1):
    study.models.use("flssvm-slope")
    editor = editor_for(study, add_synthetic(study, duration_s=6))

    def kinds_after_approving():
        editor.approve()
        if is_format_1:
            markup = replace(editor.excerpt.markup, findings=Findings())
            editor.layers.write(editor.reviewer.key, {0: pack(markup)})
            editor.reload()
        return training_labels(editor.layers).labels.kinds

    end = editor.excerpt.markup.of_kind(Kind.QRS)[2].overall.offset
    editor.add(Kind.T, Span(end + 50, end + 140))
    assert kinds_after_approving() == {Kind.QRS}
    if not is_format_1:
        editor.apply_to_similar()
        assert kinds_after_approving() == {Kind.QRS, Kind.T}


def test_removed_p_waves_teach_that_there_are_none(editor):
    remove_all_p(editor)
    editor.approve()
    assert training_labels(editor.layers).labels.kinds == set(Kind)


def test_the_summary_counts_deletions_but_not_corrections_that_were_taken_back(study):
    untouched, deleted, reverted, undone = (
        editor_for(study, add_synthetic(study, seed=seed, duration_s=4)) for seed in range(4)
    )
    remove_all_p(deleted)
    for editor in (reverted, undone):
        move_t_ends(editor, 5)
    revert_all(reverted)
    undone.undo()
    for editor in (untouched, deleted, reverted, undone):
        editor.approve()
    members = study.sets.members()
    assert summarise(members, corrected_records(study.database)).corrected_records == 1
    version = study.sets.freeze(ALL_APPROVED, members)
    remove_all_p(untouched)
    deleted.undo()
    deleted.undo()
    assert corrected_records(study.database, version.frozen_at) == {deleted.record.id}
