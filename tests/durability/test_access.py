"""Studies on shares, read-only studies, and damage in studies too large to check whole."""

import sqlite3
import struct
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

from ecgstudio import Study, train
from ecgstudio.study.storage import database
from ecgstudio.study.storage.database import ReadOnlyStudy, StudyError, sqlite_uri
from tests.durability.studies import editor_of, move_t_end
from tests.fixtures.description import FOLDER
from tests.study.building import add_synthetic


@pytest.mark.parametrize(
    ("path", "opened"),
    [
        (PureWindowsPath(r"\\server\share\a b#1.ecgstudy"), "//server/share/a b#1.ecgstudy"),
        (PureWindowsPath(r"\\?\UNC\server\share\a.ecgstudy"), "//server/share/a.ecgstudy"),
        (PureWindowsPath(r"Z:\ЭКГ\100%.ecgstudy"), "/Z:/ЭКГ/100%.ecgstudy"),
        (PureWindowsPath(r"\\?\C:\long\a.ecgstudy"), "/C:/long/a.ecgstudy"),
        (PurePosixPath("/data/what?.ecgstudy"), "/data/what?.ecgstudy"),
    ],
)
def test_sqlite_is_never_given_a_host(path, opened):
    parts = urlsplit(sqlite_uri(path, "rw"))
    assert (parts.netloc, unquote(parts.path), parts.query) == ("", opened, "mode=rw")


def test_sqlite_takes_the_form_of_a_share(path):
    """Outside Windows, two leading slashes name the root."""
    as_share = PureWindowsPath(f"/{path.as_posix()}")
    with closing(sqlite3.connect(sqlite_uri(as_share, "ro"), uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM records").fetchone() == (3,)


def test_a_mistake_in_our_own_sql_is_not_called_damage(study):
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        study.database.query("SELECT nothing_at_all FROM records")


def test_commits_are_flushed_through_the_drives_cache(study):
    assert [study.database.value(f"PRAGMA {one}") for one in ("fullfsync", "synchronous")] == [1, 3]


def test_a_read_only_study_is_read_exported_and_trained_from_but_never_changed(path, tmp_path):
    with Study(path) as study:
        name = study.layers(add_synthetic(study, seed=77, analysed=False)).record.name
        study.database.execute("UPDATE records SET part = NULL")
    path.chmod(0o444)
    before = path.read_bytes()
    with Study(path) as study:
        assert len(study.waves(name).marks("QRS")) >= 9
        study.export(tmp_path / "out", "wfdb", detections=True)
        with pytest.raises(ReadOnlyStudy, match="read-only"):
            move_t_end(editor_of(study, 1))
        with pytest.raises(ReadOnlyStudy):
            study.import_files(tmp_path / "out")
    assert len(list((tmp_path / "out").glob("*.hea"))) == 4
    assert train(path, parent="default").parent
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_a_read_only_study_of_format_1_opens(tmp_path):
    (path := tmp_path / "old.ecgstudy").write_bytes((FOLDER / "format-1.ecgstudy").read_bytes())
    path.chmod(0o444)
    with Study(path) as study:
        assert all(study.waves(name).waves for name in study.record_names())
    assert list(tmp_path.iterdir()) == [path]


def test_a_study_in_a_folder_that_cannot_be_written_to_is_read_only(tmp_path):
    Study(path := tmp_path / "a.ecgstudy").close()
    # SQLite can then make no journal, as in such a folder, even for an administrator.
    path.with_name(f"{path.name}-journal").symlink_to(tmp_path / "absent" / "journal")
    with Study(path) as study:
        assert study.database.is_read_only


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(database, "_CHECK_WHOLE_UP_TO_BYTES", 0)


def test_a_flipped_bit_in_a_rate_is_found_however_large_the_study(tmp_path, as_large):
    with Study(path := tmp_path / "a.ecgstudy") as study:
        add_synthetic(study, fs_hz=499.5, analysed=False)
    content, rate = path.read_bytes(), struct.pack(">d", 499.5)
    for at in (content.index(rate), content.rindex(rate)):
        spoiled = bytearray(content)
        spoiled[at + 1] ^= 4
        path.write_bytes(spoiled)
        with pytest.raises(StudyError, match="damaged"):
            Study(path)


def test_a_lost_stretch_of_signal_is_damage_and_not_a_gap(tmp_path, as_large):
    with Study(tmp_path / "a.ecgstudy") as study:
        record = study.layers(add_synthetic(study, duration_s=40, analysed=False)).record
        study.database.execute("UPDATE chunks SET number = 9 WHERE number = 1")
        assert record.read(0, 5000).shape == (12, 5000)
        with pytest.raises(StudyError, match="damaged"):
            record.read(5000, 10_000)


def test_a_study_that_names_a_lost_model_is_healed(path):
    with Study(path) as study:
        study.database.set_setting("model", "0123456789ab")
    with Study(path) as study:
        assert (study.had_lost_model, study.models.key_in_use) == (True, "lssvm")
    with Study(path) as study:
        assert not study.had_lost_model
