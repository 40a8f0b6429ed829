"""Where results go, what is left out, and the exit codes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.formats.model_file import shipped_model_path
from ecgstudio.formats.writers.signal_csv import write_signal_csv
from tests.cli.tables import rows
from tests.study.building import add_synthetic

COMMAND = [sys.executable, "-m", "ecgstudio"]


@pytest.mark.parametrize(
    ("command", "flag"),
    [("detect", "--model"), ("measure", "--model"), ("report", "--model"), ("train", "--from")],
)
def test_a_model_that_is_given_is_never_overwritten(run, folder, tmp_path, qapp, command, flag):
    model = Path(shutil.copy(shipped_model_path("lssvm"), tmp_path / "mine"))
    assert "files to read" in run(command, folder, flag, model, "--out", model, code=1).err
    assert model.read_bytes() == shipped_model_path("lssvm").read_bytes()


def test_a_result_overwrites_neither_another_model_nor_the_list_of_records(run, folder, tmp_path):
    model = shutil.copy(shipped_model_path("lssvm"), tmp_path)
    (names := tmp_path / "names.txt").write_text("r0\n")
    assert "never overwritten" in run("measure", folder, "--out", model, code=1).err
    run("measure", folder, "--records", names, "--out", names, code=1)
    assert names.read_text() == "r0\n"


def test_a_write_protected_file_is_not_replaced(run, folder, tmp_path):
    (out := tmp_path / "final.csv").write_text("kept")
    out.chmod(0o444)
    assert "read-only" in run("measure", folder, "--out", out, code=1).err
    assert out.read_text() == "kept"


@pytest.mark.parametrize("command", ["detect", "measure", "convert"])
def test_a_dash_is_standard_output(run, folder, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    run(command, folder / "r0.hea", "--out", "file.csv")
    assert (
        run(command, folder / "r0.hea", "--out", "-").out == Path("file.csv").read_bytes().decode()
    )
    assert not Path("-").exists()


def test_an_export_goes_to_standard_output_if_it_is_one_file(run, study):
    add_synthetic(study, labelled=True, analysed=False)
    assert json.loads(run("export", study.path, "--format", "json", "--out", "-").out)
    assert "folder" in run("export", study.path, "--format", "wfdb", "--out", "-", code=2).err


def test_dev_stdout_goes_into_a_pipe_and_a_full_output_is_an_error(folder):
    words = [*COMMAND, "measure", folder, "--out", "/dev/stdout"]
    piped = subprocess.run(words, capture_output=True, text=True, timeout=60, check=True)
    assert [line[:2] for line in piped.stdout.splitlines()] == ["re", "r0", "r1", "r2"]
    for command in (words, [*COMMAND, "evaluate", folder]):
        with Path("/dev/full").open("w") as full:
            failed = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
        assert (failed.returncode, "No space left" in failed.stderr) == (1, True)
        assert "Traceback" not in failed.stderr and "Exception" not in failed.stderr


@pytest.mark.parametrize("name", ["loop.csv", "loop.ecgstudy"])
def test_a_looping_link_is_bad_input(run, folder, tmp_path, name):
    (loop := tmp_path / name).symlink_to(loop)
    assert name in run("measure", loop, "--out", tmp_path / "m.csv", code=1).err
    assert name in run("measure", folder, "--out", loop, code=1).err
    (inside := folder / "r9.csv").symlink_to(inside)
    assert "r9.csv" in run("measure", folder, "--out", tmp_path / "m.csv", code=1).err
    assert len(rows(tmp_path / "m.csv")) == 3


@pytest.mark.parametrize("name", ["ecgs/r0.hea/model", "x" * 300])
def test_an_unwritable_output_is_refused_before_the_work(run, folder, tmp_path, monkeypatch, name):
    monkeypatch.setattr("ecgstudio.cli.learning.train_model", pytest.fail)
    assert "Error: " in run("train", folder, "--out", tmp_path / name, code=1).err


@pytest.mark.parametrize(
    "words",
    [
        ["detect", ".", "--method", "magic"],
        ["measure", ".", "--units", "furlongs"],
        ["convert", ".", "--fs", "-1"],
        ["export", "a.ecgstudy", "--format", "doc"],
    ],
)
def test_a_wrong_choice_is_wrong_usage(run, words):
    assert words[2] in run(*words, "--out", "w.csv", code=2).err


def test_wildcards_are_expanded_where_the_shell_did_not(run, folder, tmp_path):
    folder = folder.rename(tmp_path / "visit [1]")
    run("measure", folder / "r?.hea", "--out", out := tmp_path / "m.csv")
    assert [row["record"] for row in rows(out)] == ["r0", "r1", "r2"]
    assert "no such file" in run("measure", folder / "z*.hea", "--out", out, code=1).err


@pytest.mark.parametrize("command", ["detect", "measure", "import", "evaluate"])
def test_what_a_folder_holds_besides_records_is_named(run, folder, tmp_path, monkeypatch, command):
    out = [] if command in ("import", "evaluate") else ["--out", tmp_path / "out.csv"]
    words = [command, *([tmp_path / "s.ecgstudy"] if command == "import" else []), folder, *out]
    (folder / "letter.pdf").write_bytes(b"%PDF-1.4")
    assert "letter.pdf" in run(*words).err
    (folder / "patient.xyz").write_bytes(bytes(range(256)))
    (folder / "barred").mkdir()
    scandir = os.scandir

    def barring(path):
        if str(path).endswith("barred"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", barring)
    told = run(*words, code=1).err
    assert "patient.xyz: this is not an ECG file of a known format" in told
    assert "barred: cannot be read (Permission denied)" in told


def test_a_half_imported_record_is_named(run, study, tmp_path):
    for seed in range(2):
        add_synthetic(study, labelled=True, analysed=False, seed=seed)
    study.database.execute("UPDATE records SET stored_samples = 0, name = 'cut' WHERE id = 2")
    out = tmp_path / "out"
    for words in (["export", "--format", "wfdb", "--out", out], ["evaluate"]):
        assert "import of cut did not finish" in run(*words, study.path, code=1).err
    assert len(list(out.glob("*.hea"))) == 1
    with pytest.warns(UserWarning, match="cut"):
        study.export(out, "wfdb")


def test_pages_past_the_limit_are_named(run, tmp_path, qapp, monkeypatch):
    monkeypatch.setattr("ecgstudio.gui.report.pages.MOST_PAGES_PER_RECORD", 2)
    for seconds, code in ((20, 0), (24, 1)):
        record = synthetic_example(duration_s=seconds, fs_hz=125).record
        write_signal_csv(record, path := tmp_path / f"{seconds}.csv")
        told = run("report", path, "--out", tmp_path / "r.pdf", code=code).err
        assert ("Only the first 2 pages" in told) == bool(code)


def test_train_and_evaluate_tell_of_damage(run, folder, tmp_path):
    signal = folder / "r1.dat"
    signal.write_bytes(signal.read_bytes()[:-24_000])
    [note] = [
        line
        for line in run("measure", folder, "--out", tmp_path / "m.csv").err.splitlines()
        if line.startswith("Note (r1)")
    ]
    assert note in run("evaluate", folder).err
    assert note in run("train", folder, "--from", "default", "--out", tmp_path / "m.ecgmodel").err


def test_many_files_with_one_fault_are_not_all_named(run, tmp_path):
    np.save(tmp_path / "set.npy", np.random.default_rng(0).normal(size=(30, 2, 600)))
    result = run("measure", tmp_path / "set.npy", "--out", "-", code=1)
    assert 0 < result.err.count("does not give its sampling rate") < 30
    assert "More records fail for the same reason" in result.err


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("ecg.json", '{"SamplingFrequency": 500}'),
        ("ecg.info", "Sampling frequency: 500 Hz\nRow Signal Gain Base Units\n1 II 200 0 mV\n"),
        ("layout.json", '{"first_row": 2}'),
    ],
)
def test_a_side_file_or_a_layout_is_never_overwritten(run, tmp_path, name, content):
    write_signal_csv(synthetic_example().record, ecg := tmp_path / "ecg.csv")
    (out := tmp_path / name).write_text(content)
    assert "never overwritten" in run("measure", ecg, "--out", out, code=1).err
    assert out.read_text() == content
