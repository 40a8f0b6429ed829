import shutil
from dataclasses import replace

import pytest

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.readers.agreement import comparable_layers, measure_agreement
from ecgstudio.study.storage.history import record_history
from ecgstudio.study.storage.layers import LayerKey, Role, Status
from ecgstudio.study.storage.records import set_subject, subject_of
from ecgstudio.study.storage.settings import AgreementLimits, store_limits
from ecgstudio.tasks.merging import merge_study
from ecgstudio.tasks.readings import stored_reading
from tests.study.building import add_synthetic, boundaries, editor_for, move_t_ends


@pytest.fixture
def colleague(study, tmp_path):
    add_synthetic(study, labelled=True)
    with Study(shutil.copy(study.path, tmp_path / "colleague.ecgstudy")) as copy:
        yield copy


def reader_names(database):
    return [key.name for key in comparable_layers(database) if key.role == "reader"]


def review(study, reader, samples):
    editor = editor_for(study, 1, reader)
    move_t_ends(editor, samples)
    editor.approve()
    return editor


def test_readers_marks_are_kept_apart_and_blind_mode_hides_the_reference(study):
    add_synthetic(study, labelled=True)
    untouched = editor_for(study, 1, "B").waves
    review(study, "A", 10)
    assert editor_for(study, 1, "B").waves == untouched
    blind = stored_reading(
        study.layers(1), study.models, reviewer=Reviewer("B", blind=True)
    ).markup.waves
    assert {wave.overall.onset_origin.source for wave in blind} == {"model"}


def test_a_colleagues_copy_merges_once_with_records_history_and_notes(study, colleague):
    ours, theirs = review(study, "A", 5), review(colleague, "B", -5)
    theirs.layers.set_note(theirs.reviewer.key, "noisy")
    add_synthetic(colleague, seed=9)
    their_bytes = colleague.path.read_bytes()
    report = merge_study(study.database, colleague.path)
    assert (report.records_added, report.readings_taken, report.conflicts) == (1, 1, [])
    merged = editor_for(study, 1, "B")
    assert (merged.waves, merged.status) == (theirs.waves, Status.APPROVED)
    assert merged.layers.info(merged.reviewer.key).note == "noisy"
    assert editor_for(study, 1, "A").waves == ours.waves
    assert len(record_history(merged.layers)) == 4
    again = merge_study(study.database, colleague.path)
    assert (again.records_added, again.readings_taken) == (0, 0)
    assert colleague.path.read_bytes() == their_bytes


def test_a_reading_that_went_on_in_both_copies_is_kept_twice(study, colleague):
    ours, theirs = review(study, "A", 5), review(colleague, "A", -5)
    assert len(merge_study(study.database, colleague.path).conflicts) == 1
    assert not merge_study(study.database, colleague.path).conflicts
    assert reader_names(study.database) == ["A", "A (copy 2)"]
    assert [editor_for(study, 1, name).waves for name in reader_names(study.database)] == [
        ours.waves,
        theirs.waves,
    ]


def test_an_older_copy_does_not_undo_later_work(study, tmp_path):
    add_synthetic(study, labelled=True)
    editor = review(study, "A", 5)
    older = shutil.copy(study.path, tmp_path / "older.ecgstudy")
    move_t_ends(editor, 5)
    assert merge_study(study.database, older).readings_taken == 0
    assert editor_for(study, 1, "A").waves == editor.waves


def test_agreement_measures_a_known_bias_and_adjudication_decides_what_trains(study):
    add_synthetic(study, labelled=True)
    first, second = review(study, "A", 1), review(study, "B", 11)
    disputed = second.excerpt.markup.of_kind(Kind.P)[3]
    second.move(disputed, Edge.ONSET, None, disputed.overall.onset - 20)
    second.approve()
    agreement = measure_agreement(study.database, first.reviewer.key, second.reviewer.key)
    t_end = agreement.boundaries[Kind.T, Edge.OFFSET]
    assert (t_end.bias_ms, t_end.sd_ms) == pytest.approx((20, 0), abs=0.01)
    [disagreement] = agreement.disagreements
    assert disagreement.problem == "P onset differs by 40 ms"

    judge = editor_for(study, 1, "C", adjudicating_from=first.reviewer.key)
    judge.selection = disagreement.selection
    judge.take(second.reviewer.key)
    judge.selection = Selection()
    judge.approve()
    labels, labelled_by = training_labels(judge.layers)
    assert labelled_by == "Adjudicated version"
    for kind, edge, reader in ((Kind.P, Edge.ONSET, second), (Kind.T, Edge.OFFSET, first)):
        assert boundaries(labels.delineation.waves, kind, edge) == boundaries(
            reader.waves, kind, edge
        )


def test_qtdbs_two_readers_can_be_compared(study, data):
    study.import_files(data / "qtdb" / "sel103.hea")
    q1c, q2c = comparable_layers(study.database)
    agreement = measure_agreement(study.database, q1c, q2c)
    t_end = agreement.boundaries[Kind.T, Edge.OFFSET]
    assert (q1c.name, q2c.name, len(t_end.differences_ms)) == ("q1c", "q2c", 30)
    assert 0 < t_end.sd_ms < 50
    assert all(200 < mean < 500 for mean in t_end.means_ms)


def test_merging_back_and_forth_adds_no_further_readers(study, colleague):
    review(study, "A", 5)
    review(colleague, "A", -5)
    for _ in range(3):
        merge_study(study.database, colleague.path)
        merge_study(colleague.database, study.path)
    assert len(reader_names(study.database)) == len(reader_names(colleague.database)) == 2


def test_an_edit_on_marks_that_a_merge_has_replaced_is_refused(study, colleague):
    stale, theirs = editor_for(study, 1, "A"), review(colleague, "A", 20)
    merge_study(study.database, colleague.path)
    with pytest.raises(Refused, match="just updated"):
        move_t_ends(stale, 3)
    assert stale.waves == theirs.waves


def test_an_adjudicator_inherits_unreadable_stretches_and_other_readers_work(study):
    add_synthetic(study, labelled=True)
    only = editor_for(study, 1, "B")
    only.selection = Selection(span=Span(1000, 3000))
    only.toggle_unreadable()
    only = review(study, "B", 10)
    before = training_labels(only.layers).labels
    editor_for(study, 1, "C", adjudicating_from=only.reviewer.key._replace(name="A")).approve()
    assert training_labels(only.layers) == (before, "Adjudicated version")


def test_a_merge_keeps_the_order_of_verdicts_and_brings_the_subject(study, colleague):
    review(colleague, "B", -5)
    set_subject(colleague.database, 1, "S1")
    ours = review(study, "A", 5)
    merge_study(study.database, colleague.path)
    assert (training_labels(ours.layers).labelled_by, subject_of(study.database, 1)) == ("A", "S1")
    editor_for(colleague, 1, "B").toggle_status(Status.FLAGGED)
    merge_study(study.database, colleague.path)
    assert training_labels(ours.layers) is None


@pytest.mark.parametrize("order", ["AB", "BA"])
def test_a_wave_that_only_one_reader_marked_is_a_disagreement(study, order):
    add_synthetic(study, labelled=True)
    first, second = editor_for(study, 1, "A"), editor_for(study, 1, "B")
    second.selection = Selection.of(second.excerpt.markup.of_kind(Kind.P)[3])
    second.delete()
    for editor in (first, second):
        editor.approve()
    keys = (first.reviewer.key._replace(name=name) for name in order)
    [only] = measure_agreement(study.database, *keys).disagreements
    assert only.problem == "Only A marked this P wave"


def read_twice(study, samples, **settings):
    """Return two readers' editors of a new record. The second ends each T so much later."""
    record_id = add_synthetic(study, **settings)
    first, second = (editor_for(study, record_id, name) for name in "AB")
    move_t_ends(second, samples)
    first.approve(), second.approve()
    return first, second


def test_the_qt_limit_decides_what_is_disputed_and_a_run_is_listed_once(study):
    for seed, samples in enumerate((5, 25, 40)):
        first, second = read_twice(study, samples, seed=seed)

    def problems():
        found = measure_agreement(study.database, first.reviewer.key, second.reviewer.key)
        assert found.figures["QT"].differences_ms == pytest.approx([10, 50, 80], abs=2)
        assert found.figures["PR"].bias_ms == 0
        return [[one.problem[:13] for one in record.disagreements] for record in found.records]

    assert problems() == [[], ["QT differs by"], ["QT differs by"]]
    store_limits(study.database, AgreementLimits(qt_ms=100))
    assert problems() == [[], [], []]
    store_limits(study.database, AgreementLimits(qt_ms=0))
    assert problems() == [[], [], ["T end differs"]]


def test_a_qt_that_one_reader_cannot_measure_is_disputed(study):
    first, second = read_twice(study, 1)
    second.set_qt_unmeasurable("Noise")
    second.approve()
    found = measure_agreement(study.database, first.reviewer.key, second.reviewer.key)
    assert [one.problem for one in found.disagreements] == ["Only A has a QT (unmeasurable: Noise)"]


def test_a_dispute_is_resolved_until_a_reader_changes_their_marks(study):
    first, second = read_twice(study, 25)
    keys = first.reviewer.key, second.reviewer.key
    judge = editor_for(study, 1, "C", adjudicating_from=keys[0])
    judge.take(keys[1])
    judge.approve()
    [record] = measure_agreement(study.database, *keys).records
    assert (record.unresolved, record.adjudicated) == ([], record.second)
    move_t_ends(second, 10)
    second.approve()
    [record] = measure_agreement(study.database, *keys).records
    assert (len(record.unresolved), record.adjudicated) == (1, None)


def test_a_flag_that_is_taken_back_neither_wins_nor_reopens_a_dispute(study):
    first, second = read_twice(study, 25)
    keys = first.reviewer.key, second.reviewer.key

    def flag_and_unflag():
        first.toggle_status(Status.FLAGGED), first.toggle_status(Status.FLAGGED)

    flag_and_unflag()
    assert training_labels(first.layers).labelled_by == "B"
    assert stored_reading(first.layers, study.models).reader == "B"
    editor_for(study, 1, "C", adjudicating_from=keys[0]).approve()
    flag_and_unflag()
    assert not measure_agreement(study.database, *keys).records[0].unresolved


def test_a_dispute_that_runs_through_a_long_recording_is_settled_only_throughout(study):
    record_id, whole = add_synthetic(study, duration_s=30), Span(0, 15_000)
    first, second = (editor_for(study, record_id, name, whole) for name in "AB")
    move_t_ends(second, 25)
    first.approve(), second.approve()
    keys = first.reviewer.key, second.reviewer.key
    judge = editor_for(study, record_id, "C", whole, adjudicating_from=keys[0])
    judge.approve(Span(0, 10_000))
    [dispute] = measure_agreement(study.database, *keys).records[0].unresolved
    assert 10_000 < dispute.selection.sample < 10_600
    judge.approve()
    assert not measure_agreement(study.database, *keys).records[0].unresolved


@pytest.mark.parametrize("kinds", [set(Kind), {Kind.QRS}])
def test_taking_anothers_marks_leaves_what_they_did_not_label(study, kinds):
    editor, part = editor_for(study, add_synthetic(study)), Span(0, 2500)
    truth = Markup.from_labels(synthetic_example().labels).within(part)
    truth = replace(truth, waves=tuple(wave for wave in truth.waves if wave.kind in kinds))
    key = LayerKey(Role.REFERENCE, "half")
    editor.layers.add_imported(key, truth.labels(editor.record, frozenset(kinds)))
    before = editor.waves
    editor.take(key)
    assert [wave.kind for wave in editor.waves] == [wave.kind for wave in before]
    changed = set(editor.waves) - set(before)
    assert {wave.kind for wave in changed} == kinds
    assert all(part.holds(wave.overall.peak) for wave in changed)
    editor.selection = Selection.of(editor.waves[-1])
    with pytest.raises(Refused, match="does not say"):
        editor.take(key)


def test_an_unapproved_edit_elsewhere_does_not_change_whose_marks_train(study):
    record_id, screen = add_synthetic(study, duration_s=30), Span(0, 5000)
    first, second = (editor_for(study, record_id, name, screen) for name in "AB")
    move_t_ends(second, 20)
    first.approve(), second.approve()
    before = training_labels(first.layers).labels.delineation
    move_t_ends(editor_for(study, record_id, "A", Span(14_000, 15_000)), 5)
    assert training_labels(first.layers).labels.delineation == before


def test_an_adjudicator_exports_the_marks_shown_for_an_undisputed_record(study):
    first, _ = read_twice(study, 1)
    judge = Reviewer("C", adjudicating_from=first.reviewer.key)
    assert training_labels(first.layers, judge).labelled_by == "A"


def test_a_merge_tells_of_another_subject_for_a_record(study, colleague):
    set_subject(study.database, 1, "S1")
    set_subject(colleague.database, 1, "P7")
    assert "subject P7" in merge_study(study.database, colleague.path).summary
    assert subject_of(study.database, 1) == "S1"


def test_figures_that_are_mostly_detected_are_not_credited_to_the_imported_marks(study):
    layers = study.layers(add_synthetic(study))
    truth = Markup.from_labels(synthetic_example().labels).within(Span(0, 1500))
    layers.add_imported(LayerKey(Role.REFERENCE, "few"), truth.labels(layers.record))
    reading = stored_reading(layers, study.models)
    assert "Most of these marks are detected" in reading.rows("", per_lead=True)[0][-1]
    assert reading.measure().doubt is not None
