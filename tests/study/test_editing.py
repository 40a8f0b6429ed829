from dataclasses import replace

import numpy as np
import pytest

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Origin, Source
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.history import DisplayScale, record_history
from ecgstudio.study.storage.layers import Status
from ecgstudio.tasks.importing import add_file
from tests.study.building import add_synthetic, boundaries, editor_for, move_t_ends


@pytest.fixture
def editor(study):
    return editor_for(study, add_synthetic(study, labelled=True))


def pick(editor, kind, index=2, edge=None, lead=None):
    wave = editor.excerpt.markup.of_kind(kind)[index]
    editor.selection = Selection.of(wave, edge, lead)
    return wave


def test_a_global_move_takes_every_lead_along_and_keeps_their_spread(editor):
    wave = pick(editor, Kind.T)
    editor.move(wave, Edge.OFFSET, 3, wave.overall.offset - 7)
    wave = editor.selected_wave
    editor.move(wave, Edge.OFFSET, None, wave.overall.offset + 10)
    moved = editor.selected_wave
    assert [b.offset - a.offset for a, b in zip(wave.marks, moved.marks, strict=True)] == [10] * 12
    assert moved.marks[3].offset == moved.overall.offset - 7
    assert moved.overall.offset_origin == Origin(Source.READER, "Reader A")
    assert moved.overall.onset_origin.source is Source.FILE


def test_a_boundary_stops_at_its_partner_and_at_the_next_wave_of_its_kind(editor):
    wave, following = editor.excerpt.markup.of_kind(Kind.QRS)[2:4]
    editor.move(wave, Edge.OFFSET, None, following.overall.peak)
    assert editor.selected_wave.overall.offset == following.overall.onset - 1
    editor.move(editor.selected_wave, Edge.OFFSET, None, 0)
    assert editor.selected_wave.overall.offset == wave.overall.onset + 1


@pytest.mark.parametrize("lead", [None, 3])
@pytest.mark.parametrize(("kind", "before", "after"), [(Kind.P, 1, 2), (Kind.T, 2, 3)])
def test_a_p_or_t_stops_at_the_qrs_on_each_side(editor, lead, kind, before, after):
    complexes = [qrs.overall for qrs in editor.excerpt.markup.of_kind(Kind.QRS)]
    editor.move(pick(editor, kind), Edge.OFFSET, lead, 5000)
    editor.move(editor.selected_wave, Edge.ONSET, lead, 0)
    mark = editor.selected_wave.mark(lead)
    assert (mark.onset, mark.offset) == (complexes[before].offset, complexes[after].onset)


def test_no_wave_is_added_over_a_qrs_and_a_qrs_added_in_a_t_cuts_it_back(editor):
    qrs = editor.excerpt.markup.of_kind(Kind.QRS)[3].overall
    with pytest.raises(Refused, match="cannot cover a QRS"):
        editor.add(Kind.T, Span(qrs.onset - 10, qrs.offset + 10))
    t = editor.excerpt.markup.of_kind(Kind.T)[2].overall
    editor.add(Kind.QRS, Span(t.offset - 35, t.offset - 5))
    cut = editor.excerpt.markup.of_kind(Kind.T)[2].overall
    assert (cut.onset, cut.offset) == (t.onset, t.offset - 36)


def test_two_beats_do_not_merge_into_one_qrs(study):
    study.models.use("flssvm-slope")
    editor = editor_for(study, add_synthetic(study, duration_s=5))
    pick(editor, Kind.QRS)
    with pytest.raises(Refused, match="too far away"):
        editor.merge()


def test_a_p_may_lie_on_a_t_but_not_on_a_p(editor):
    t = pick(editor, Kind.T)
    editor.add(Kind.P, Span(t.overall.peak - 20, t.overall.peak + 20))
    assert editor.selected_wave.kind is Kind.P
    assert t in editor.waves
    with pytest.raises(Refused, match="already a P wave"):
        editor.add(Kind.P, Span(t.overall.peak, t.overall.peak + 40))


def test_a_boundary_applied_to_similar_beats_is_exact_and_spares_ectopic_beats(study):
    editor = editor_for(study, add_synthetic(study, "bigeminy", labelled=True))
    before = editor.excerpt.markup.of_kind(Kind.T)
    # An ectopic beat's T points the other way in lead II.
    polarity = [np.sign(editor.excerpt.signal.read(0, 5000)[1, t.marks[1].peak]) for t in before]
    is_normal = [sign == polarity[2] for sign in polarity]
    move_t_ends(editor, 12)
    shifts = np.subtract(
        boundaries(editor.waves, Kind.T, Edge.OFFSET), [t.overall.offset for t in before]
    )
    assert 3 < sum(is_normal) < len(before) - 3
    assert np.abs(shifts - 12 * np.array(is_normal))[1:].max() <= 1
    sources = {t.overall.offset_origin.source for t in editor.excerpt.markup.of_kind(Kind.T)}
    assert sources == {Source.READER, Source.PROPAGATED, Source.FILE}
    editor.undo()
    assert editor.excerpt.markup.of_kind(Kind.T) == before


def test_a_deletion_and_an_addition_repeat_in_similar_beats(editor):
    onsets = boundaries(editor.waves, Kind.P, Edge.ONSET)
    wave = pick(editor, Kind.P)
    editor.delete()
    editor.apply_to_similar()
    assert len(editor.excerpt.markup.of_kind(Kind.P)) <= 1
    editor.add(Kind.P, wave.extent)
    editor.apply_to_similar()
    np.testing.assert_allclose(boundaries(editor.waves, Kind.P, Edge.ONSET), onsets, atol=1)


def test_an_added_qrs_finds_the_other_missed_beats_by_their_shape(editor):
    complexes = editor.excerpt.markup.of_kind(Kind.QRS)
    pick(editor, Kind.QRS)
    editor.delete()
    editor.apply_to_similar()
    assert not editor.excerpt.markup.of_kind(Kind.QRS)
    editor.add(Kind.QRS, complexes[4].extent)
    editor.apply_to_similar()
    expected = [qrs.overall.onset for qrs in complexes]
    np.testing.assert_allclose(boundaries(editor.waves, Kind.QRS, Edge.ONSET), expected, atol=1)


def test_split_and_merge_undo_each_other(editor):
    wave = pick(editor, Kind.T)
    editor.split(wave.overall.onset + 30)
    first, second = editor.excerpt.markup.of_kind(Kind.T)[2:4]
    assert (first.overall.offset, second.overall.onset) == (
        wave.overall.onset + 29,
        wave.overall.onset + 30,
    )
    pick(editor, Kind.T)
    editor.merge()
    assert editor.selected_wave.extent == wave.extent
    with pytest.raises(Refused, match="lies between"):
        editor.merge()


def test_undo_restores_the_selection_after_a_restart(study, editor):
    start = editor.waves
    pick(editor, Kind.P, 1, Edge.ONSET, lead=4)
    selection, editor.scale = editor.selection, DisplayScale(50, 20)
    editor.nudge(-3)
    pick(editor, Kind.T)
    editor.delete()
    left = editor.waves
    with Study(study.path) as reopened:
        again = editor_for(reopened, editor.record.id)
        assert again.waves == left
        again.undo()
        again.undo()
        assert (again.waves, again.selection, again.status) == (start, selection, Status.NEW)
        again.redo()
        latest, first = record_history(again.layers)
        assert (latest.is_undone, first.is_undone) == (True, False)
        assert first.edit[:3] == ("Moved P onset -6 ms in lead aVL", "Reader A", (50, 20))


def test_only_what_is_approved_and_readable_becomes_a_label(study):
    editor = editor_for(study, add_synthetic(study))
    move_t_ends(editor, 5)
    assert training_labels(editor.layers) is None
    editor.selection = Selection(lead=6)
    editor.toggle_unreadable()
    editor.approve(Span(0, 2500))
    labels = training_labels(editor.layers).labels
    assert labels.spans == tuple(() if lead == 6 else (Span(0, 2500),) for lead in range(12))
    assert not labels.delineation.marks(Kind.QRS, "V1")
    assert max(mark.peak for *_, mark in labels.delineation.rows()) < 2500
    editor.toggle_status(Status.FLAGGED)
    assert training_labels(editor.layers) is None


def test_approving_a_qrs_only_detection_says_nothing_of_p_and_t(study):
    study.models.use("flssvm-slope")
    editor = editor_for(study, add_synthetic(study, duration_s=4))
    editor.approve()
    assert training_labels(editor.layers).labels.kinds == {Kind.QRS}


def test_the_detection_fills_in_the_beats_that_a_reference_leaves_unlabelled(study, data):
    study.import_files(data / "ludb" / "1.hea")
    labelled = training_labels(study.layers(1)).labels.delineation.marks(Kind.QRS)
    shown = study.waves("1").marks(Kind.QRS)
    assert set(labelled) < set(shown)
    assert {mark.onset_origin.source for mark in set(shown) - set(labelled)} == {Source.MODEL}


def test_an_edit_in_a_long_record_writes_only_its_own_blocks(study):
    record_id = add_synthetic(study, duration_s=90, labelled=True)
    editor = editor_for(study, record_id, view=Span(20_000, 24_000))
    editor.add(Kind.P, Span(24_995, 25_005))
    assert set(editor.layers.packed(editor.reviewer.key, range(9))) == {4, 5}
    elsewhere = editor_for(study, record_id, view=Span(31_000, 32_000))
    assert editor.selected_wave in elsewhere.waves
    assert (
        len(study.waves(editor.record.name).waves)
        == len(training_labels(editor.layers).labels.delineation.waves) + 1
    )


def test_a_record_cannot_be_approved_before_its_waves_are_shown(study):
    editor = editor_for(study, add_synthetic(study, analysed=False))
    with pytest.raises(Refused, match="still being detected"):
        editor.approve()
    with pytest.raises(Refused, match="still being analysed"):
        editor.add(Kind.P, Span(100, 150))


def test_the_detection_fills_in_the_leads_that_a_reference_leaves_out(study):
    example = synthetic_example()
    only_ii = replace(
        Markup.from_labels(example.labels), labelled=((), (Span(0, 5000),), *[()] * 10)
    )
    add_file(
        study.database, EcgFile(example.record, (Layer("ii", only_ii.labels(example.record)),))
    )
    sources = {
        lead: {m.onset_origin.source for m in study.waves(example.record.name).marks("QRS", lead)}
        for lead in ("II", "V2")
    }
    assert sources == {"II": {Source.FILE}, "V2": {Source.MODEL}}


def test_a_boundary_of_one_lead_is_applied_to_similar_beats_in_that_lead_alone(editor):
    before, wave = editor.excerpt.markup.of_kind(Kind.T), pick(editor, Kind.T)
    editor.move(wave, Edge.OFFSET, 3, wave.marks[3].offset + 9, similar=True)
    pairs = zip(before, editor.excerpt.markup.of_kind(Kind.T), strict=True)
    assert {n for old, new in pairs for n in range(12) if old.marks[n] != new.marks[n]} == {3}
