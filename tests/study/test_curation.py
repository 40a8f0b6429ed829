"""Figures in the list, tags and imported labels, balance, suggestions and events."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ecgstudio import Study
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.imported_labels import TimedLabel, tag_title
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL, MeasuringProtocol
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.curation.balance import balance_of
from ecgstudio.study.curation.events import EventKind, find_events
from ecgstudio.study.curation.list_figures import update_figures, viewer_of
from ecgstudio.study.curation.suggestions import suggest_records
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.storage.listing import FigureFilter, ListQuery, list_ids, list_rows
from ecgstudio.study.storage.records import imported_ids
from ecgstudio.study.storage.tags import add_tags, tags_of, timed_labels
from ecgstudio.tasks.importing import add_file
from ecgstudio.tasks.merging import merge_study
from tests.formats.other_readers import IGNORE_ITS_DEPRECATIONS, wfdb
from tests.study.building import add_synthetic, editor_for, move_t_ends

pytestmark = IGNORE_ITS_DEPRECATIONS
READER = Reviewer("Reader A")
VIEWER = viewer_of(READER, DEFAULT_PROTOCOL)


def measure_all(study, reviewer=READER, protocol=DEFAULT_PROTOCOL):
    return [
        update_figures(study.layers(one), reviewer, protocol)
        for one in imported_ids(study.database)
    ]


def test_the_list_sorts_and_filters_by_figures_and_tags(study):
    for seed, (rhythm, rate_bpm) in enumerate(
        [("sinus", 70), ("fibrillation", 110), ("sinus", 50)]
    ):
        add_synthetic(study, rhythm, seed=seed, heart_rate_bpm=rate_bpm)
    measure_all(study)
    add_tags(study.database, [1, 3], ["100% 'drug'", " "])
    add_tags(study.database, [2], ["Dx: 164889003"], is_imported=True)

    def ids(**query):
        return list_ids(study.database, VIEWER, ListQuery(**query))

    assert (ids(order="hr_bpm"), ids(order="hr_bpm", descending=True)) == ([2, 1, 3], [3, 1, 2])
    assert ids(order="pr_ms")[-1] == ids(order="pr_ms", descending=True)[-1] == 2
    assert ids(figures=FigureFilter({"hr_bpm": (60, 100)})) == [1]
    assert (
        ids(figures=FigureFilter(atrial_activity="fibrillation")) == ids(text="atrial fib") == [2]
    )
    assert ids(figures=FigureFilter({"hr_bpm": (None, 60)}, tag="100% 'drug'")) == [3]
    assert ids(text="atrial fib", with_imported_tags=False) == []


def test_each_reader_is_listed_their_own_figures_and_they_follow_edits_and_the_protocol(study):
    add_synthetic(study)

    def qtc_ms(reviewer, protocol=DEFAULT_PROTOCOL):
        measure_all(study, reviewer, protocol)
        return list_rows(study.database, viewer_of(reviewer, protocol), [1])[1].figures.qtc_ms

    detected_ms = qtc_ms(READER)
    assert measure_all(study) == [False]
    move_t_ends(editor_for(study, 1), 20)
    assert qtc_ms(READER) == pytest.approx(detected_ms + 42, abs=3)
    assert qtc_ms(Reviewer("B")) == detected_ms
    assert qtc_ms(Reviewer("B"), MeasuringProtocol(qtc_formula="Bazett")) > detected_ms + 5
    assert qtc_ms(Reviewer("B", blind=True)) is None


@pytest.fixture
def labelled_file(tmp_path):
    record, folder = synthetic_example().record, str(tmp_path)
    comments = ["Age: 78", "Name: Jo Bloggs", "Dx: 164889003,12345"]
    wfdb.wrsamp(
        "r",
        500,
        ["mV"],
        ["II"],
        record.signal_mv[1:2].T.astype(float),
        fmt=["16"],
        comments=comments,
        write_dir=folder,
    )
    notes = ["(AFIB", "", "", "Bloggs fell", "(N"]
    wfdb.wrann(
        "r",
        "atr",
        np.array([5, 400, 800, 900, 1200]),
        list('+NV"+'),
        aux_note=notes,
        write_dir=folder,
    )
    return tmp_path / "r.hea"


LABELS = [(5, "rhythm", "AFIB"), (400, "beat", "N"), (800, "beat", "V"), (1200, "rhythm", "N")]
TAGS = ["Dx: 12345", "Dx: 164889003", "Rhythm: AFIB", "Rhythm: N"]


def held_by(study):
    return tags_of(study.database, [1]), timed_labels(study.database, 1, Span(0, 5000))


def test_beat_types_rhythms_and_diagnoses_are_kept_but_no_other_comment(study, labelled_file):
    study.import_files(labelled_file)
    assert held_by(study) == (TAGS, LABELS)
    assert tag_title(TAGS[1]) == "Dx: atrial fibrillation"
    assert b"Bloggs" not in study.path.read_bytes()


@pytest.mark.parametrize("way", ["export", "merge"])
def test_they_and_the_readers_tags_travel(study, labelled_file, tmp_path, way):
    study.import_files(labelled_file)
    add_tags(study.database, [1], ["Ärzte, =1"])
    study.export(tmp_path / "out", "wfdb")
    with Study(tmp_path / "other.ecgstudy") as other:
        other.import_files(tmp_path / "out") if way == "export" else merge_study(
            other.database, study.path
        )
        assert held_by(other) == ([*TAGS, "Ärzte, =1"], LABELS)
    [listed] = json.loads((tmp_path / "out" / "manifest.json").read_text())["records"]
    assert (listed["beat_types"]["V"], listed["rhythms"]["AFIB"], len(listed["tags"])) == (
        [800],
        [5],
        5,
    )
    assert wfdb.rdann(str(tmp_path / "out" / "r"), "atr").symbol == list("+NV+")


def test_the_ectopic_beats_of_a_public_record_keep_their_type(study, data):
    study.import_files(data / "mitdb" / "119.hea")
    theirs = wfdb.rdann(str(data / "mitdb" / "119"), "atr")
    ours = timed_labels(study.database, 1, Span(0, 10**6), ["beat"])
    assert [one.sample for one in ours if one.text == "V"] == list(
        theirs.sample[np.array(theirs.symbol) == "V"]
    )


def test_a_sets_balance(study):
    for seed, (rhythm, rate_bpm) in enumerate(
        [("sinus", 70), ("sinus", 45), ("fibrillation", 125)]
    ):
        editor_for(
            study, add_synthetic(study, rhythm, seed=seed, heart_rate_bpm=rate_bpm)
        ).approve()
    atrial, rate, qrs = balance_of(study.sets.members())
    assert atrial == {"p_waves": 2, "fibrillation": 1}
    assert (rate, qrs) == ({"50 to 100": 1, "under 50": 1, "101 to 150": 1}, {"under 110": 3})


def test_suggestions_are_doubtful_and_unlike_each_other_and_the_approved(study):
    kinds = [("sinus", 60)] * 2 + [("fibrillation", 120)] * 3 + [("sinus", 130)] * 2
    for seed, (rhythm, rate_bpm) in enumerate(kinds):
        add_synthetic(study, rhythm, seed=seed, heart_rate_bpm=rate_bpm)
    editor_for(study, 1).approve()
    measure_all(study)
    for record_id, doubt in enumerate([0.9, 0.7, 0.6, 0.65, 0.6, 0.45, 0.5], 1):
        study.database.execute("UPDATE records SET doubt = ? WHERE id = ?", [doubt, record_id])
    assert suggest_records(study.database, VIEWER, 2) == [4, 7]
    assert sorted(suggest_records(study.database, VIEWER, 20)) == [2, 3, 4, 5, 6, 7]


def test_pauses_are_listed_wherever_they_lie_and_follow_the_readers_marks(study):
    example = synthetic_example(duration_s=120, fs_hz=250, heart_rate_bpm=60)
    signal_mv, beats = example.record.signal_mv.copy(), example.labels.delineation.marks(Kind.QRS)
    noise = np.random.default_rng(0)
    # One lies inside a block, and one across a seam.
    for first, last in ((43, 46), (78, 81)):
        start, stop = beats[first].onset - 70, beats[last].onset - 70
        line_mv = np.linspace(signal_mv[:, start], signal_mv[:, stop], stop - start).T
        signal_mv[:, start:stop] = line_mv + noise.normal(0, 0.005, line_mv.shape)
    file = EcgFile(
        replace(example.record, signal_mv=signal_mv), timed_labels=(TimedLabel(500, "rhythm", "B"),)
    )
    layers = study.layers(add_file(study.database, file)[0].id)
    analyse_record(layers, study.models.in_use())

    def found(kind, reviewer=READER):
        return [one.span for one in find_events(layers, reviewer) if one.kind is kind]

    expected = [(beats[42].onset, beats[46].onset), (beats[77].onset, beats[81].onset)]
    np.testing.assert_allclose(found(EventKind.PAUSE), expected, atol=10)
    assert (found(EventKind.RHYTHM), found(EventKind.NO_BEATS)) == ([(500, 30_000)], [])
    assert not found(EventKind.RHYTHM, Reviewer("B", blind=True))
    editor = editor_for(study, 1, view=Span(*expected[0]))
    editor.add(Kind.QRS, Span(beats[44].onset, beats[44].offset))
    assert all(span.length < 600 for span in found(EventKind.PAUSE)[:-1])
