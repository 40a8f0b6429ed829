"""Which layers' marks train and export, where a record has several."""

import json
from dataclasses import replace

import pytest

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL
from ecgstudio.ecg.selection import Selection
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind, Source
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.study.annotations.training_labels import training_labels
from ecgstudio.study.storage.layers import Status
from ecgstudio.tasks.importing import add_file
from ecgstudio.tasks.model_choice import choose_model
from ecgstudio.tasks.readings import file_reading, stored_reading
from tests.study.building import add_synthetic, editor_for, move_t_ends


def test_a_lead_that_any_reader_finds_unreadable_does_not_train_until_adjudicated(study):
    first, second = (editor_for(study, add_synthetic(study), name) for name in "AB")
    first.selection = Selection(lead=2)
    first.toggle_unreadable()
    second.approve()
    assert training_labels(first.layers).labels.spans[1:3] == ((Span(0, 5000),), ())
    judge = editor_for(study, 1, "C", adjudicating_from=second.reviewer.key)
    judge.approve()
    assert all(training_labels(first.layers).labels.spans)
    judge.toggle_status(Status.FLAGGED)
    assert training_labels(first.layers) is None


def test_a_reference_fills_in_around_a_readers_approved_stretch(study):
    record_id = add_synthetic(study, labelled=True, duration_s=30, fs_hz=250)
    editor = editor_for(study, record_id, "A", Span(0, 2000))
    move_t_ends(editor, 5)
    editor.approve(Span(0, 1500))
    labels, labelled_by = training_labels(editor.layers)
    assert (labelled_by, labels.spans[0]) == ("A, Imported: truth", (Span(0, 7500),))
    by_file = {
        (mark.peak >= 1500, mark.offset_origin.source is Source.FILE)
        for mark in labels.delineation.marks(Kind.T)[1:]
    }
    assert by_file == {(False, False), (True, True)}
    # The reader's own export leaves out where they see their own unapproved marks.
    own = training_labels(editor.layers, editor.reviewer).labels
    assert own.spans[0] == (Span(0, 1500), Span(2500, 7500))


def test_an_approved_reading_stands_for_a_record_before_a_later_unfinished_one(study):
    first, second = (editor_for(study, add_synthetic(study), name) for name in "AB")
    first.approve()
    move_t_ends(second, 5)
    assert stored_reading(first.layers, study.models).reader == "A"


def test_a_devices_marks_never_train_and_beat_labels_are_no_start_for_a_reader(study):
    example = synthetic_example(duration_s=5)
    truth = example.labels.delineation
    beats = replace(truth, waves=tuple(truth.of_kind(Kind.QRS)))
    layers = [
        Layer("device", example.labels, from_device=True),
        Layer("atr", Labels(beats, example.labels.spans, frozenset({Kind.QRS}))),
    ]
    add_file(study.database, EcgFile(example.record, layers[:1]))
    assert training_labels(study.layers(1)) is None
    add_file(study.database, EcgFile(example.record, layers))
    assert training_labels(study.layers(1)).labels.kinds == {Kind.QRS}
    shown = study.waves(example.record.name).marks("QRS")
    assert {mark.origin(Edge.ONSET).source for mark in shown} == {Source.MODEL}


@pytest.mark.parametrize(("status", "exported"), [("flagged", 2), ("rejected", 1)])
def test_a_rejected_record_is_not_exported(study, tmp_path, status, exported):
    for seed in range(2):
        add_synthetic(study, seed=seed, duration_s=3)
    editor_for(study, 1).toggle_status(Status(status))
    study.export(tmp_path / "out", "json")
    assert len(json.loads((tmp_path / "out" / "manifest.json").read_text())["records"]) == exported


def test_beats_that_a_file_leaves_unlabelled_do_not_lower_its_rate():
    example = synthetic_example(heart_rate_bpm=60)
    spans = ((Span(0, 1500), Span(3500, 5000)),) * 12
    labels = replace(Markup.from_labels(example.labels), labelled=spans).labels(example.record)
    file = EcgFile(example.record, (Layer("some", labels),))
    measured = file_reading(file, choose_model(), True, DEFAULT_PROTOCOL).measure()
    assert (len(measured.beats), measured.hr_bpm) == (6, pytest.approx(60, abs=2))
