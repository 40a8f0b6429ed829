"""A blind reader is shown nothing that came from another reader, even through a model."""

import pytest

from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Source
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.storage.records import set_subject
from ecgstudio.tasks.readings import stored_reading
from ecgstudio.tasks.retraining import RetrainPlan, retrain
from tests.study.building import add_synthetic, editor_for, move_t_ends


def blind_editor(study, record_id, view=None):
    stored_reading(study.layers(record_id), study.models, reviewer=Reviewer("B", blind=True))
    return editor_for(study, record_id, "B", view, blind=True)


def origins(waves):
    return {mark.origin(edge) for wave in waves for mark in wave.present for edge in Edge}


def test_the_model_has_learned_from_neither_the_record_nor_its_subject(study):
    read, same_subject, stranger = (add_synthetic(study, seed=s, duration_s=5) for s in range(3))
    first = editor_for(study, read, "A")
    standard = first.waves
    move_t_ends(first, 20)
    first.approve()
    study.models.use(key := retrain(study, RetrainPlan()).key)
    analyse_record(first.layers, study.models.in_use())
    assert editor_for(study, read, "B").waves != standard
    assert origins(blind_editor(study, same_subject).waves) == {(Source.MODEL, key)}
    for record_id in (read, same_subject):
        set_subject(study.database, record_id, "S1")

    second = blind_editor(study, read)
    assert second.waves == standard
    assert origins(blind_editor(study, same_subject).waves) == origins(standard)
    assert origins(blind_editor(study, stranger).waves) == {(Source.MODEL, key)}
    move_t_ends(second, 3)
    second.selection = Selection()
    second.revert()
    assert second.waves == standard


@pytest.mark.parametrize("lead", [None, 4])
def test_imported_marks_are_hidden_in_a_block_that_the_reader_has_touched(study, lead):
    record_id = add_synthetic(study, labelled=True, duration_s=30, fs_hz=250)
    sighted = editor_for(study, record_id, "B", Span(0, 7500))
    wave = sighted.excerpt.markup.of_kind(Kind.T)[15]
    sighted.move(wave, Edge.OFFSET, lead, end := wave.mark(lead).offset + 6)
    blind = blind_editor(study, record_id, Span(0, 7500))
    assert {origin.source for origin in origins(blind.waves)} == {Source.MODEL, Source.READER}
    assert len(blind.waves) == pytest.approx(len(sighted.waves), abs=2)
    kept = sighted.selection.wave_in(blind.waves).mark(lead)
    assert (kept.offset, kept.offset_origin.source) == (end, Source.READER)
    assert editor_for(study, record_id, "B", Span(0, 7500)).waves == sighted.waves
