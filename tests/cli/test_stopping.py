"""Commands that are interrupted or killed leave nothing running and nothing in the way."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ecgstudio.formats.readers.finding import search_ecgs
from ecgstudio.formats.writers.export import staging
from tests.study.building import add_synthetic


def run_with(preparation, *words):
    """Run a command in a process of its own, after some Python."""
    code = f"import os, signal, sys\n{preparation}\nfrom ecgstudio.cli import main\nmain()"
    command = [sys.executable, "-c", code, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


@pytest.mark.parametrize("module", ["numpy", "typer", "ecgstudio.methods.lssvm"])
def test_ctrl_c_while_starting_is_quiet(folder, tmp_path, module):
    interrupt = (
        f"sys.addaudithook(lambda event, details: event == 'import' and details[0].startswith("
        f"{module!r}) and os.kill(os.getpid(), signal.SIGINT))"
    )
    stopped = run_with(interrupt, "measure", folder, "--out", tmp_path / "out" / "m.csv")
    assert (stopped.returncode, stopped.stderr) == (130, "")
    assert not list(tmp_path.glob("out/*"))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_workers_end_with_a_killed_detect_and_the_next_run_clears_up(run, folder, tmp_path, how):
    die = f"""
import multiprocessing
from ecgstudio.cli.console import Remarks
def die(*_):
    with open({str(tmp_path / "workers")!r}, "w") as file:
        print(*(child.pid for child in multiprocessing.active_children()), file=file)
    os.kill(os.getpid(), signal.{how})
Remarks.warn = die
"""
    out = tmp_path / "out" / "waves.csv"
    # The workers hold the pipes open, so this returns only when they have ended too.
    assert run_with(die, "detect", folder, "--jobs", 2, "--out", out).returncode in (-9, 143)
    workers = (tmp_path / "workers").read_text().split()
    for _ in range(500):
        if not any(map(is_running, workers)):
            break
        time.sleep(0.01)
    assert workers and not any(map(is_running, workers))
    assert [path.suffix for path in out.parent.iterdir()] == [".part"] * (how == "SIGKILL")
    run("detect", folder, "--out", out)
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("moved", [0, 3])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_killed_export_is_in_plain_sight_and_blocks_nothing(
    run, study, tmp_path, moved, is_first
):
    out = tmp_path / "out"
    words = ["export", study.path, "--format", "wfdb", "--out", out]
    if not is_first:
        add_synthetic(study, labelled=True, analysed=False, seed=9)
        run(*words)
    for seed in range(2):
        add_synthetic(study, labelled=True, analysed=False, seed=seed)
    die = f"""
moves = []
def die(event, details):
    if event == "os.rename" and os.path.dirname(details[1]) == {str(out)!r}:
        if len(moves) == {moved}:
            os.kill(os.getpid(), signal.SIGKILL)
        moves.append(details)
sys.addaudithook(die)
"""
    assert run_with(die, *words).returncode == -signal.SIGKILL
    assert not list(out.glob(".*"))
    [unfinished] = out.glob("*.unfinished")
    assert not any(unfinished in path.parents for path in search_ecgs([out]).files)
    (out / "mine.txt").write_text("notes")
    run(*words)
    manifest = staging.read_manifest(out / "manifest.json")
    assert {path.name for path in out.iterdir()} == {
        *manifest["sha256"],
        "manifest.json",
        "mine.txt",
    }


def test_an_export_leaves_alone_one_that_is_still_running(run, study, tmp_path):
    add_synthetic(study, labelled=True, analysed=False)
    with staging.scratch_folder(tmp_path, tmp_path) as running:
        run("export", study.path, "--format", "csv", "--out", tmp_path / "w.csv")
        assert running.is_dir()
