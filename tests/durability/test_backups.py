import os
import shutil
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from ecgstudio import Study
from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.study.storage import backups
from ecgstudio.study.storage.backups import back_up, backup_folder, list_backups, restore
from ecgstudio.study.storage.database import StudyError
from tests.durability.studies import contents, editor_of, move_t_end

START = datetime(2030, 1, 1, 9)


def change_and_back_up(study, hours):
    """The file's time is set outright, so that no test depends on the grain of the clock."""
    moment = START + timedelta(hours=hours)
    study.database.set_setting("hours", str(hours))
    os.utime(study.path, (0, 1e9 + hours * 3600))
    return back_up(study.database, moment=moment)


def hours_kept(study):
    return [(one.made_at - START) / timedelta(hours=1) for one in list_backups(study.path)]


def test_the_latest_five_stay_and_the_last_of_seven_days(study):
    for day in range(9):
        for hour in range(3):
            assert change_and_back_up(study, 24 * day + hour)
    assert hours_kept(study) == [194, 193, 192, 170, 169, 146, 122, 98, 74, 50]


def test_two_stay_however_large_they_are(study, monkeypatch):
    monkeypatch.setattr(backups, "BUDGET_BYTES", 1)
    for hours in range(4):
        change_and_back_up(study, hours)
    assert hours_kept(study) == [3, 2]


def test_a_backup_stays_although_the_clock_was_set_back(study):
    for hours in range(1, 7):
        change_and_back_up(study, hours)
    assert change_and_back_up(study, 0).exists()


def test_an_unchanged_study_is_not_backed_up_again(study):
    change_and_back_up(study, 0)
    assert back_up(study.database) is None
    assert hours_kept(study) == [0]


def test_restoring_makes_a_new_study_and_overwrites_nothing(study):
    then = contents(study)
    change_and_back_up(study, 0)
    move_t_end(editor_of(study, 1))
    present = study.path.read_bytes()
    [backup] = list_backups(study.path)
    first, second = restore(backup, study.path), restore(backup, study.path)
    assert len({first, second, study.path}) == 3 and study.path.read_bytes() == present
    with Study(first, create=False) as restored:
        assert contents(restored) == then != contents(study)


@pytest.mark.skipif(os.name != "posix", reason="an open file cannot be deleted")
def test_a_study_that_was_deleted_while_open_is_still_backed_up(study):
    change_and_back_up(study, 0)
    move_t_end(editor_of(study, 1))
    shutil.rmtree(study.path.parent)
    back_up(study.database, moment=START + timedelta(hours=1))
    with Study(restore(list_backups(study.path)[0], study.path), create=False) as restored:
        assert contents(restored) == contents(study)


def test_a_damaged_study_does_not_push_out_the_sound_backups(study):
    change_and_back_up(study, 0)
    page = study.database.value("SELECT rootpage FROM sqlite_master WHERE name = 'chunks'")
    with study.path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    study.database.query("PRAGMA shrink_memory")
    with pytest.raises(StudyError, match=r"clinic\.ecgstudy: .*damaged"):
        change_and_back_up(study, 1)
    assert hours_kept(study) == [0]


def test_a_cancelled_backup_leaves_nothing(study):
    with pytest.raises(Cancelled):
        back_up(study.database, Progress(cancelled=lambda: True))
    assert list(backup_folder(study.path).iterdir()) == []


def test_a_backup_never_takes_the_last_room(study, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _folder: SimpleNamespace(free=2**20))
    with pytest.raises(StudyError, match="too little free space"):
        back_up(study.database)


def test_studies_of_one_name_keep_their_backups_apart(study, tmp_path):
    change_and_back_up(study, 0)
    assert list_backups(study.path) and not list_backups(tmp_path / study.path.name)
