import json
import os
import subprocess
import sys

import numpy as np
import pytest

import ecgstudio
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.formats.model_file import load_model, shipped_model
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from tests.cli.tables import rows
from tests.methods import strips
from tests.study.building import add_synthetic, editor_for, move_t_ends


def test_detect_writes_the_contracts_columns_and_what_the_api_finds(run, folder, tmp_path):
    (names := tmp_path / "names.txt").write_text("r2\nr0\n")
    run("detect", folder, "--records", names, "--out", out := tmp_path / "waves.csv")
    table = rows(out)
    assert ", ".join(table[0]) == (
        "record, lead, wave, onset_sample, peak_sample, offset_sample, onset_s, peak_s, "
        "offset_s, confidence"
    )
    assert {row["record"] for row in table} == {"r0", "r2"}
    found = ecgstudio.detect(ecgstudio.read(folder / "r0.hea"))
    for lead in ("global", "aVR"):
        written = [
            int(r["offset_sample"])
            for r in table
            if (r["record"], r["lead"], r["wave"]) == ("r0", lead, "T")
        ]
        assert written == [mark.offset for mark in found.marks("T", lead)]
        assert len(written) >= 9


def test_several_processes_and_long_records_give_the_same_file(run, folder, tmp_path, monkeypatch):
    write_signal_csv(synthetic_example(duration_s=48, fs_hz=125).record, folder / "long.csv")
    run("detect", folder, "--jobs", 2, "--out", parallel := tmp_path / "parallel.csv")
    monkeypatch.setattr("ecgstudio.tasks.batch._BLOCKS_PER_TASK", 2)
    run("detect", folder, "--jobs", 1, "--out", serial := tmp_path / "serial.csv")
    assert [list(row.values())[:6] for row in rows(serial)] == [
        list(row.values())[:6] for row in rows(parallel)
    ]
    assert max(float(row["peak_s"]) for row in rows(serial)) > 46


def test_a_bad_file_is_named_and_the_rest_are_done(run, folder, tmp_path):
    (folder / "r1.dat").write_bytes(b"")
    printed = run("detect", folder, "--out", out := tmp_path / "waves.csv", code=1)
    assert "r1" in printed.err
    assert {row["record"] for row in rows(out)} == {"r0", "r2"}
    kept = out.read_bytes()
    run("detect", folder / "r1.hea", "--out", out, code=1)
    assert out.read_bytes() == kept


def test_files_of_one_name_stay_distinct_and_inputs_are_never_outputs(run, tmp_path):
    for seed, name in enumerate("ab"):
        write_signal_csv(
            synthetic_example(seed=seed, duration_s=3).record, tmp_path / name / "ecg.csv"
        )
    run("measure", tmp_path / "a", tmp_path / "b", "--out", out := tmp_path / "m.csv")
    assert [row["record"] for row in rows(out)] == ["a/ecg.csv", "b/ecg.csv"]
    source = tmp_path / "a" / "ecg.csv"
    content = source.read_bytes()
    for given in (source, source.parent):
        run("detect", given, "--out", source, code=1)
    assert source.read_bytes() == content


def test_a_flat_record_gives_no_waves_and_says_why(run, tmp_path):
    write_signal_csv(
        ecgstudio.Record("flat", np.zeros((2, 5000)), 500, ("I", "II")),
        flat := tmp_path / "flat.csv",
    )
    assert (
        "flat"
        in run("measure", flat, "--out", out := tmp_path / "m.csv").err.split("):")[1].lower()
    )
    assert (rows(out)[0]["hr_bpm"], rows(out)[0]["qt_ms"]) == ("", "")


def test_measure_adds_atrial_activity_doubt_and_notes_after_the_released_columns(run, tmp_path):
    interrupted = synthetic_example(duration_s=28, fs_hz=250).record
    interrupted.signal_mv[:, :3500] = 0
    write_signal_csv(interrupted, tmp_path / "ecgs" / "a.csv")
    write_signal_csv(strips.fibrillating(), tmp_path / "ecgs" / "b.csv")
    run("measure", tmp_path / "ecgs", "--out", out := tmp_path / "m.csv")
    first, second = rows(out)
    assert list(first)[14:20] == ["beats", "status", "reader", "atrial_activity", "doubt", "notes"]
    assert (first["atrial_activity"], second["atrial_activity"]) == ("p_waves", "fibrillation")
    assert 0 <= float(second["doubt"]) < float(first["doubt"]) <= 1
    assert first["notes"].startswith("0 to 14 s: The signal is flat")


def test_the_global_method_gives_every_lead_the_same_boundaries(run, folder, tmp_path):
    def boundaries(method):
        run("detect", folder, "--method", method, "--out", out := tmp_path / "waves.csv")
        by_lead = {}
        for row in rows(out):
            by_lead.setdefault(row["lead"], []).append((row["onset_s"], row["offset_s"]))
        return {tuple(own) for own in by_lead.values()}

    assert len(boundaries("lssvm-global")) == 1
    assert len(boundaries("lssvm")) == 13


def test_a_records_name_stays_one_cell_of_text_in_the_waves(run, tmp_path):
    write_signal_csv(synthetic_example(duration_s=3).record, path := tmp_path / "=1, 2.csv")
    run("detect", path, "--out", out := tmp_path / "waves.csv")
    assert {row["record"] for row in rows(out)} == {"'=1, 2"}


def test_measure_gives_the_generated_intervals_and_a_studys_corrections(run, study, tmp_path):
    editor = editor_for(study, add_synthetic(study, labelled=True, heart_rate_bpm=60), "=A1")
    run("measure", study.path, "--out", out := tmp_path / "m.csv")
    [before] = rows(out)
    assert list(before)[:5] == ["record", "hr_bpm", "pr_ms", "qrs_ms", "qt_ms"]
    assert (float(before["hr_bpm"]), float(before["qrs_ms"])) == pytest.approx((60, 92), abs=1)
    move_t_ends(editor, 10)
    run("measure", study.path, "--out", out)
    [after] = rows(out)
    assert float(after["qt_ms"]) - float(before["qt_ms"]) == pytest.approx(20, abs=2)
    assert (after["status"], after["reader"]) == ("in progress", "'=A1")


def test_train_adapts_and_evaluate_says_when_it_is_flattered(run, folder, tmp_path):
    run("train", folder, "--from", "default", "--out", model := tmp_path / "own.ecgmodel")
    assert load_model(model).parent == shipped_model("lssvm").id
    before = json.loads(run("evaluate", folder, "--json").out)
    printed = run("evaluate", folder, "--model", model, "--json")
    after = json.loads(printed.out)
    assert (before["records_learned_from"], after["records_learned_from"]) == (0, 3)
    assert "flatters" in printed.err
    bias = [
        sum(abs(point["mean"]) for point in scores["points"].values()) for scores in (before, after)
    ]
    assert bias[1] < bias[0] / 2


def test_an_exported_study_imports_back_the_same(run, folder, tmp_path):
    first, second = tmp_path / "first.ecgstudy", tmp_path / "second.ecgstudy"
    run("import", first, folder)
    assert "3 already there" in run("import", first, folder).err
    run("export", first, "--format", "wfdb", "--out", tmp_path / "out")
    run("import", second, tmp_path / "out")
    with ecgstudio.Study(first) as one, ecgstudio.Study(second) as other:
        assert one.record_names() == other.record_names() == ["r0", "r1", "r2"]
        np.testing.assert_array_equal(one.read("r1").signal_mv, other.read("r1").signal_mv)
        assert one.waves("r1") == other.waves("r1")


def test_unreviewed_marks_are_exported_only_on_request_and_never_come_back_as_labels(
    run, study, tmp_path
):
    add_synthetic(study)
    assert (
        "nobody approved 1"
        in run("export", study.path, "--format", "csv", "--out", out := tmp_path / "w.csv").err
    )
    assert not rows(out)
    run("export", study.path, "--format", "wfdb", "--detections", "--out", tmp_path / "out")
    assert "no approved or annotated" in run("evaluate", tmp_path / "out", code=1).err


def test_convert_needs_a_rate_and_unit_that_the_file_lacks(run, tmp_path):
    np.savetxt(
        bare := tmp_path / "bare.txt", synthetic_example(duration_s=2).record.signal_mv[1] * 1000
    )
    out = tmp_path / "signal.csv"
    assert "--fs" in run("convert", bare, "--out", out, code=1).err
    run("convert", bare, "--fs", 250, "--units", "uV", "--out", out)
    table = np.loadtxt(out, delimiter=",", skiprows=1)
    np.testing.assert_allclose(
        table, np.c_[np.arange(1000) / 250, np.loadtxt(bare) / 1000], atol=1e-5
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["detect", "missing.hea", "--out", "w.csv"], "missing.hea"),
        (["evaluate", ".", "--model", "missing.ecgmodel"], "missing.ecgmodel"),
        (["export", "missing.ecgstudy", "--format", "csv", "--out", "x"], "no such study"),
        (["import", "new.ecgstudy", "."], "no ECG records"),
    ],
)
def test_bad_input_gets_a_clear_error_and_leaves_nothing_behind(
    run, tmp_path, monkeypatch, words, said
):
    monkeypatch.chdir(tmp_path)
    assert said in run(*words, code=1).err
    assert not list(tmp_path.iterdir())


def test_the_commands_need_no_screen_and_the_window_says_that_it_does(folder, tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}

    def launch(*words):
        command = [sys.executable, "-m", "ecgstudio", *words]
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=60, check=False
        )

    out = tmp_path / "r.pdf"
    assert launch("report", folder, "--out", out).returncode == 0
    assert out.read_bytes().count(b"/Type /Page\n") == 2 * 3
    if sys.platform == "linux":
        assert "no screen" in launch(folder).stderr


def test_a_long_record_measures_the_same_when_condensed(run, study, tmp_path, monkeypatch):
    add_synthetic(study, duration_s=65, fs_hz=250, heart_rate_bpm=110)
    run("measure", study.path, "--out", detailed := tmp_path / "detailed.csv")
    monkeypatch.setattr("ecgstudio.tasks.readings.DETAILED_BLOCKS", 1)
    run("measure", study.path, "--out", condensed := tmp_path / "condensed.csv")
    assert rows(detailed) == rows(condensed)
    assert (
        "--method" in run("measure", study.path, "--method", "lssvm", "--out", detailed, code=1).err
    )


def test_skipped_beats_of_a_reference_do_not_lower_the_rate(run, data, tmp_path):
    run(
        "measure",
        data / "qtdb" / "sel306.hea",
        "--annotator",
        "q1c",
        "--out",
        out := tmp_path / "m.csv",
    )
    assert 55 < float(rows(out)[0]["hr_bpm"]) < 80
