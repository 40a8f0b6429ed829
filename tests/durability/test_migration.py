"""The path from one format to the next, tried with made-up migrations."""

from contextlib import closing

import pytest

from ecgstudio import Study
from ecgstudio.formats.interface import FileError
from ecgstudio.study.storage import schema
from ecgstudio.study.storage.database import Database, StudyError
from tests.durability.studies import contents

FIRST = schema.FORMAT_VERSION
PETS = "CREATE TABLE pets (name TEXT);"


def add_pets(connection):
    connection.execute(PETS)


def rebuild_records(connection):
    """SQLite's way to change a table. With foreign keys on, it would empty the study."""
    [(sql,)] = connection.execute("SELECT sql FROM sqlite_master WHERE name = 'records'")
    connection.execute(sql.replace("records", "fresh", 1))
    connection.execute("INSERT INTO fresh SELECT * FROM records")
    connection.execute("DROP TABLE records")
    connection.execute("ALTER TABLE fresh RENAME TO records")


@pytest.fixture
def release(monkeypatch):
    def make(*migrations):
        monkeypatch.setattr(schema, "FORMAT_VERSION", FIRST + len(migrations))
        monkeypatch.setattr(schema, "MIGRATIONS", dict(enumerate(migrations, FIRST)))
        monkeypatch.setattr(schema, "SCHEMA", schema.SCHEMA + PETS)

    return make


def held_in(path):
    with Study(path, create=False) as study:
        return study.database.value("PRAGMA user_version"), contents(study)


def test_an_older_study_is_backed_up_and_then_updated(path, release, monkeypatch):
    _, held = held_in(path)
    backup = path.with_stem(f"clinic (format {FIRST})")

    def after_the_backup(connection):
        assert backup.exists()
        add_pets(connection)

    release(after_the_backup, rebuild_records)
    with Study(path) as study:
        assert study.database.value("PRAGMA foreign_keys") == 1
    assert held_in(path) == (FIRST + 2, held)
    monkeypatch.undo()
    assert held_in(backup) == (FIRST, held)


@pytest.mark.parametrize(
    "failing",
    [
        lambda connection: connection.execute("SELECT * FROM nowhere"),
        lambda connection: connection.execute("DELETE FROM layers"),
        lambda connection: connection.execute("DROP TABLE pets"),
        # This commits, which would leave half a migration.
        lambda connection: connection.executescript("DELETE FROM settings; nonsense"),
        lambda _connection: {}["key"],
    ],
)
def test_a_failed_migration_changes_nothing(path, release, failing):
    before = path.read_bytes()
    release(add_pets, failing)
    with pytest.raises(StudyError, match=r"clinic\.ecgstudy: .*could not be updated"):
        Study(path)
    assert path.read_bytes() == before


def test_no_migration_without_a_backup(path, release):
    before = path.read_bytes()
    path.with_stem(f"clinic (format {FIRST})").mkdir()
    release(add_pets)
    with pytest.raises(FileError, match="cannot be written"):
        Study(path)
    assert path.read_bytes() == before


def test_a_colleagues_older_study_is_read_without_being_updated(path, release):
    before = path.read_bytes()
    release(add_pets)
    beside = set(path.parent.iterdir())
    with closing(Database(path, read_only=True)) as database:
        assert database.query("SELECT * FROM pets") == []
        assert database.value("SELECT count(*) FROM records")
    assert path.read_bytes() == before
    assert set(path.parent.iterdir()) == beside
