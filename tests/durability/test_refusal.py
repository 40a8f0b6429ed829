"""A damaged, foreign or newer study is refused by name and left as it was."""

import random
import sqlite3
from contextlib import closing

import pytest

from ecgstudio import Study, cli
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.storage import schema
from ecgstudio.study.storage.database import StudyError
from ecgstudio.study.storage.layers import MACHINE
from tests.durability.activities import RECORD_IDS
from tests.durability.studies import READER


def files_in(folder):
    return {one.name: one.read_bytes() for one in folder.iterdir()}


def assert_refused(path, words):
    before = files_in(path.parent)
    with pytest.raises(StudyError, match=words) as caught:
        Study(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert files_in(path.parent) == before


def alter(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_a_truncated_study(path):
    whole, rng = path.read_bytes(), random.Random(0)
    edges = [1, 15, 99, 100, 4096, len(whole) - 4096, len(whole) - 1]
    for size in edges + rng.sample(range(1, len(whole)), 20):
        path.write_bytes(whole[:size])
        assert_refused(path, "damaged|not an ECG Studio study")


def signals_and_marks(path):
    """What checksums protect. Names, notes and the log of edits have none."""
    with Study(path) as study:
        return [
            (
                layers.record.read(0, layers.record.n_samples).tobytes(),
                [
                    layers.markups(key, layers.all_numbers)
                    for key in (MACHINE, Reviewer(READER).key)
                ],
            )
            for layers in map(study.layers, RECORD_IDS)
        ]


def test_changed_bytes_never_pass_for_signal_or_marks(path):
    whole, sound, rng, refused = path.read_bytes(), signals_and_marks(path), random.Random(0), 0
    # Most of a study is signal, which has checksums. Aim at text and structure as often.
    text = [at for at in range(len(whole) - 6) if whole[at : at + 6].isalpha()]
    structure = [page + at for page in range(0, len(whole), 4096) for at in range(12)]
    for _ in range(150):
        content = bytearray(whole)
        for at in rng.sample(rng.choice([text, structure, range(100), range(len(whole))]), 2):
            content[at] ^= rng.choice([1, rng.randrange(1, 256)])
        path.write_bytes(content)
        try:
            assert signals_and_marks(path) == sound
        except StudyError as error:
            assert error.path == path
            refused += 1
        assert files_in(path.parent) == {path.name: content}
    assert refused > 75


@pytest.mark.parametrize("content", [b"name,age\n", b"PK\3\4" + bytes(200), bytes(8192)])
def test_a_file_that_is_no_database(path, content):
    path.write_bytes(content)
    assert_refused(path, "not an ECG Studio study")


def test_another_programs_database(path):
    path.unlink()
    alter(path, "PRAGMA journal_mode = WAL; CREATE TABLE records (id);")
    assert_refused(path, "not an ECG Studio study")


def test_a_newer_study(path):
    alter(path, f"PRAGMA user_version = {schema.FORMAT_VERSION + 1}")
    assert_refused(path, "newer ECG Studio")


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TRIGGER t AFTER INSERT ON edits BEGIN DELETE FROM records; END",
        "ALTER TABLE settings RENAME TO s; CREATE VIEW settings AS SELECT * FROM s",
        "CREATE VIRTUAL TABLE extra USING fts5(words)",
        "ALTER TABLE records ADD COLUMN bulk AS (zeroblob(1000))",
        "ALTER TABLE records RENAME COLUMN doubt TO dread",
        "DROP TABLE models",
    ],
)
def test_a_study_whose_structure_was_altered(path, script):
    alter(path, script)
    assert_refused(path, "structure")


def test_a_study_whose_rows_do_not_fit_together(path):
    alter(path, "DELETE FROM layers WHERE id = 1")
    assert_refused(path, "damaged")


def test_the_command_refuses_in_one_line(path, tmp_path, capsys):
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(SystemExit, match="1"):
        cli.main(["export", str(path), "--out", str(tmp_path / "out"), "--format", "csv"])
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith(f"Error: {path}: this study is damaged")
