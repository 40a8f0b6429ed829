import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ecgstudio import Record
from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Mark, Origin, Source, Wave
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.shown import detection
from ecgstudio.study.detection.analysis import analyse_run, next_stale_run
from ecgstudio.study.storage.figures import Viewer
from ecgstudio.study.storage.layers import Status
from ecgstudio.study.storage.listing import ListQuery, count_by_status, list_ids
from ecgstudio.study.storage.packing import pack, unpack
from ecgstudio.tasks.importing import add_file
from tests.study.building import add_synthetic, editor_for

origins = st.builds(Origin, st.sampled_from(Source), st.text(max_size=8))
marks = st.builds(
    lambda samples, per_mille, first, last: Mark(*sorted(samples), per_mille / 1000, first, last),
    st.lists(st.integers(0, 2**33), min_size=3, max_size=3),
    st.integers(0, 1000),
    origins,
    origins,
)


@given(
    st.lists(
        st.builds(Wave, st.sampled_from(Kind), st.tuples(marks, st.none() | marks)), max_size=5
    ),
    st.text(),
)
def test_a_markup_survives_packing(waves, note):
    markup = Markup(tuple(waves), ((Span(0, 5),), ()), ((), (Span(7, 9),)), Findings.saying(note))
    assert unpack(pack(markup), None) == markup


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(st.integers(1, 70_000), st.booleans(), st.integers(0, 999), st.data())
def test_any_stretch_of_a_signal_reads_back_exactly(study, n_samples, whole_microvolts, seed, data):
    signal_mv = np.random.default_rng(seed).normal(0, 12, (2, n_samples))
    signal_mv = signal_mv.round(3) if whole_microvolts else signal_mv
    signal_mv[1, n_samples // 2] = np.nan
    source = Record("r", signal_mv, 250, ("I", "V1"))
    stored, _ = add_file(study.database, EcgFile(source))
    start = data.draw(st.integers(0, n_samples))
    stop = data.draw(st.integers(start, n_samples))
    np.testing.assert_array_equal(stored.read(start, stop), source.read(start, stop))


def test_a_known_signal_is_skipped_but_brings_new_annotations(study):
    example = synthetic_example()
    first, _ = add_file(study.database, EcgFile(example.record))
    again = EcgFile(replace(example.record, name="copy"), (Layer("truth", example.labels),))
    for _ in range(2):
        record, is_new = add_file(study.database, again)
    assert (record.id, is_new) == (first.id, False)
    assert [info.key.name for info in study.layers(first.id).infos()] == ["truth"]


def test_two_signals_of_one_name_stay_distinct(study):
    for seed in (1, 2):
        add_file(study.database, EcgFile(replace(synthetic_example(seed=seed).record, name="ecg")))
    assert study.record_names() == ["ecg", "ecg (2)"]


def test_a_cancelled_import_shows_its_start_and_resumes(study):
    source, arrived = synthetic_example(duration_s=400).record, []
    with pytest.raises(Cancelled):
        add_file(
            study.database,
            EcgFile(source),
            Progress(cancelled=lambda: bool(arrived)),
            arrived.append,
        )
    partial = study.read(source.name).signal_mv
    assert np.isfinite(partial[:, :5000]).all()
    assert np.isnan(partial[:, -1]).all()
    assert add_file(study.database, EcgFile(source))[1]
    np.testing.assert_array_equal(study.read(source.name).signal_mv, source.signal_mv)


def test_blocks_analysed_in_any_order_give_the_waves_of_one_pass(study):
    layers, model = (
        study.layers(add_synthetic(study, duration_s=62, analysed=False)),
        study.models.in_use(),
    )
    for run in (range(4, 6), range(1), range(3, 4), range(1, 3)):
        analyse_run(layers, model, run)
    stored, whole = (
        detection(layers, Reviewer(""), layers.all_numbers).waves,
        detect_waves(model, layers.record).waves,
    )
    assert len(whole) > 200
    assert [(w.kind, w.overall[:3]) for w in stored] == [(w.kind, w.overall[:3]) for w in whole]


def test_the_list_searches_filters_and_sorts_for_each_reader(study):
    for seed, name in enumerate(["10", "9", "Ärzte 100%"]):
        add_file(study.database, EcgFile(replace(synthetic_example(seed=seed).record, name=name)))
    study.waves("9")
    editor = editor_for(study, 2)
    editor.approve()
    study.layers(1).set_note(editor.reviewer.key, "'; DROP TABLE records; --")

    def ids(reader=editor.reviewer.key, **query):
        return list_ids(study.database, Viewer(reader, True, ""), ListQuery(**query))

    assert ids(order="name") == [3, 2, 1]
    assert ids(text="ärz") == ids(text="%") == [3]
    assert ids(text="'; drop") == [1]
    assert ids(status=Status.APPROVED) == [2]
    assert ids(editor.reviewer.key._replace(name="Reader B"), status=Status.NEW) == [1, 2, 3]
    assert count_by_status(study.database, editor.reviewer.key)[Status.NEW] == 2


def test_a_study_is_one_file_with_a_rollback_journal_and_no_patient_fields(study, data):
    study.import_files([data / "ludb" / "1.hea", data / "cinc2021" / "E07500.hea"])
    assert [path.name for path in study.path.parent.iterdir()] == [study.path.name]
    with closing(sqlite3.connect(study.path)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)
    assert not any(
        word in study.path.read_bytes() for word in (b"hypertrophy", b"Male", b"Age: 78")
    )


def test_a_block_is_not_analysed_before_its_signal_has_arrived(study):
    layers = study.layers(add_synthetic(study, duration_s=60, fs_hz=125, analysed=False))
    study.database.execute("UPDATE records SET stored_samples = 4200")
    assert next_stale_run(layers, study.models.in_use(), layers.all_numbers, 9) == range(2)
