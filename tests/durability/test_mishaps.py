"""When the file fails under an open study, the message is clear and the work can be kept."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from ecgstudio import Study
from ecgstudio.core.progress import Progress
from ecgstudio.formats.interface import FileError
from ecgstudio.study.storage import database
from ecgstudio.study.storage.database import StudyError
from ecgstudio.tasks.merging import merge_study
from tests.durability.killing import ROOT
from tests.durability.studies import contents, editor_of, marks_of, move_t_end

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and open files")
_HOLDER = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
for statement in sys.argv[2:]:
    connection.execute(statement)
print(flush=True)
sys.stdin.read()
"""
# With so small a cache, the change reaches the file before any commit.
_HALF_A_CHANGE = ("PRAGMA cache_size = 1", "BEGIN", "UPDATE chunks SET samples = zeroblob(99999)")


@contextmanager
def another_process(path, *statements):
    """Hold a transaction open in another process, which is killed at the end."""
    command = [sys.executable, "-I", "-c", _HOLDER, path, *statements]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline()
            yield
        finally:
            child.kill()


def held_in(path):
    with Study(path, create=False) as study:
        return [marks_of(editor_of(study, 1).excerpt.markup), contents(study)]


@posix_only
@pytest.mark.parametrize(
    ("mishap", "words"), [("full_disk", "disk is full"), ("read_only_folder", "read-only")]
)
def test_a_disk_that_takes_no_more(path, mishap, words):
    # Only root may enter pytest's own folders.
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o777)
        folder, copy = shutil.copytree(path.parent, Path(scratch, "work")), Path(scratch, "copy")
        path = folder / path.name
        command = [sys.executable, "-m", "tests.durability.mishaps", mishap, path, copy]
        told = json.loads(subprocess.check_output(command, cwd=ROOT))
        assert told["error"].startswith(f"{path}: ") and words in told["error"]
        assert told["before"] == told["after"] == held_in(copy)
        assert told["before"][0] != told["mended"] == held_in(path)[0]


def _replace(path):
    """As a program that keeps folders in step does."""
    shutil.copy(path, path.with_stem("theirs")).replace(path)


@posix_only
@pytest.mark.parametrize(
    "vanish",
    [
        Path.unlink,
        lambda path: path.rename(path.with_stem("moved")),
        lambda path: shutil.rmtree(path.parent),
        lambda path: path.parent.rename(path.parent.with_name("moved")),
        _replace,
    ],
    ids=["deleted", "moved", "folder deleted", "folder moved", "replaced"],
)
def test_a_study_that_vanishes(study, tmp_path, vanish):
    move_t_end(editor := editor_of(study, 1))
    shown = [marks_of(editor.excerpt.markup), contents(study)]
    vanish(study.path)
    with pytest.raises(StudyError, match=r"clinic\.ecgstudy: .*moved") as caught:
        move_t_end(editor)
    assert caught.value.path == study.path
    assert marks_of(editor.excerpt.markup) == shown[0]
    study.database.copy_to(tmp_path / "kept.ecgstudy")
    assert held_in(tmp_path / "kept.ecgstudy") == shown


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0.02)


@pytest.mark.parametrize(
    "lock", [["BEGIN", "SELECT count(*) FROM records"], ["BEGIN IMMEDIATE"]], ids=["read", "write"]
)
def test_a_study_that_another_process_locks(impatient, study, tmp_path, lock):
    move_t_end(editor := editor_of(study, 1))
    shown = [marks_of(editor.excerpt.markup), contents(study)]
    with another_process(study.path, *lock):
        with pytest.raises(StudyError, match=r"clinic\.ecgstudy: another program is using"):
            move_t_end(editor)
        assert [marks_of(editor.excerpt.markup), contents(study)] == shown
        study.database.copy_to(tmp_path / "kept.ecgstudy")
    assert held_in(tmp_path / "kept.ecgstudy") == shown
    move_t_end(editor)
    assert shown[0] != marks_of(editor.excerpt.markup) == held_in(study.path)[0]


def test_a_copy_does_not_wait_for_ever_on_an_exclusive_lock(impatient, study, tmp_path):
    tries = iter(range(5))
    giving_up = Progress(cancelled=lambda: next(tries, None) is None)
    with another_process(study.path, "BEGIN EXCLUSIVE"):
        with pytest.raises(StudyError, match=r"clinic\.ecgstudy: another program is using"):
            study.database.copy_to(tmp_path / "kept.ecgstudy", giving_up)
        with pytest.raises(StudyError, match="another program is using"):
            Study(study.path)
    assert [one.name for one in tmp_path.iterdir()] == ["work"]


def test_a_copy_that_cannot_be_written_names_the_copy(study):
    with pytest.raises(FileError, match=r"kept\.ecgstudy: cannot be written"):
        study.database.copy_to(study.path / "kept.ecgstudy")
    with pytest.raises(StudyError, match="the study itself"):
        study.database.copy_to(study.path)


def test_the_journal_of_a_crashed_study_never_spoils_a_successor(study, tmp_path):
    successor = shutil.copy(study.path, tmp_path / "crashed.ecgstudy")
    with another_process(successor, *_HALF_A_CHANGE):
        journal = Path(f"{successor}-journal").read_bytes()
    for _ in range(12):
        move_t_end(editor_of(study, 1), 1)
    study.database.copy_to(successor)
    assert held_in(successor) == held_in(study.path)
    successor.unlink()
    Path(f"{successor}-journal").write_bytes(journal)
    with Study(successor) as new:
        assert new.record_names() == []


def test_merging_a_crashed_study_says_how_to_go_on(study, tmp_path):
    theirs = shutil.copy(study.path, tmp_path / "theirs.ecgstudy")
    with another_process(theirs, *_HALF_A_CHANGE):
        pass
    with pytest.raises(StudyError, match=r"theirs\.ecgstudy: .*Open it once"):
        merge_study(study.database, theirs)
    assert held_in(theirs) == held_in(study.path)
    assert merge_study(study.database, theirs).records_added == 0
