"""Rotating backups. They are kept on the reader's own computer, apart from the study."""

import hashlib
import os
import shutil
from contextlib import closing, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.folders import STUDY_SUFFIX, app_folder
from ecgstudio.study.storage.database import Database, StudyError

LATEST_KEPT, DAYS_KEPT = 5, 7
# Older backups go once a study's backups take this much room, but two always stay.
BUDGET_BYTES = 2 * 2**30
_STAMP = "%Y-%m-%d %H.%M.%S"


class Backup(NamedTuple):
    made_at: datetime
    path: Path


def backup_folder(study_path: Path) -> Path:
    digest = hashlib.sha256(bytes(study_path.resolve())).hexdigest()[:8]
    return app_folder() / "backups" / f"{study_path.stem[:40]} {digest}"


def list_backups(study_path: Path) -> list[Backup]:
    """The newest comes first."""
    backups = []
    for path in backup_folder(study_path).glob(f"*{STUDY_SUFFIX}"):
        with suppress(ValueError):
            backups.append(Backup(datetime.strptime(path.stem, _STAMP), path))
    return sorted(backups, reverse=True)


def back_up(
    database: Database, progress: Progress = SILENT, moment: datetime | None = None
) -> Path | None:
    """Copy a study if it changed since its last backup, and thin out the older ones."""
    folder = backup_folder(database.path)
    try:
        # A backup bears its study's time, as clocks differ between computers. A study that has
        # vanished has none, and needs a backup the most.
        changed_ns = database.path.stat().st_mtime_ns if os.access(database.path, os.F_OK) else None
        if changed_ns in [one.path.stat().st_mtime_ns for one in list_backups(database.path)]:
            return None
        folder.mkdir(parents=True, exist_ok=True)
        # A backup must never take the room that the study itself needs.
        size_bytes = database.value("PRAGMA page_count") * database.value("PRAGMA page_size")
        if shutil.disk_usage(folder).free < 2 * size_bytes + 2**26:
            raise StudyError(folder, "there is too little free space for a backup.")
        for unfinished in folder.glob("*.part"):
            unfinished.unlink()
        path = folder / f"{(moment or datetime.now()).strftime(_STAMP)}{STUDY_SUFFIX}"
        database.copy_to(path, progress)
        _keep_if_sound(path, database.path)
        if changed_ns is not None:
            os.utime(path, ns=(changed_ns, changed_ns))
        # The new one goes first even if the clock was set back.
        _rotate(sorted(list_backups(database.path), key=lambda backup: backup.path != path))
    except OSError as error:
        raise StudyError(database.path, f"no backup could be made ({error.strerror}).") from error
    return path


def restore(
    backup: Backup, study_path: Path, folder: Path | None = None, progress: Progress = SILENT
) -> Path:
    """Copy a backup to a new study, so that restoring loses nothing either."""
    stem = f"{study_path.stem} as of {backup.made_at:%Y-%m-%d %H.%M}"
    names = ((f"{stem} ({n})" if n > 1 else stem) + STUDY_SUFFIX for n in count(1))
    target = next(
        path for name in names if not (path := (folder or study_path.parent) / name).exists()
    )
    with closing(Database(backup.path, read_only=True)) as source:
        source.copy_to(target, progress)
    return target


def _keep_if_sound(path: Path, study_path: Path) -> None:
    """Copies of a damaged study would in time push out every sound backup."""
    try:
        Database(path, read_only=True).close()
    except StudyError as error:
        path.unlink()
        raise StudyError(study_path, error.cause) from error


def _rotate(backups: list[Backup]) -> None:
    last_of_day = {backup.made_at.date(): backup for backup in reversed(backups)}
    wanted = {*backups[:LATEST_KEPT], *sorted(last_of_day.values())[-DAYS_KEPT:]}
    kept_bytes = 0
    for rank, backup in enumerate(backups):
        size = backup.path.stat().st_size
        if rank < 2 or (backup in wanted and kept_bytes + size <= BUDGET_BYTES):
            kept_bytes += size
        else:
            backup.path.unlink()
