"""One connection to a study file, shared by all threads, whose failures are clear messages."""

import os
import sqlite3
import stat
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.folders import STUDY_SUFFIX
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.interface import FileError
from ecgstudio.study.storage import inspection, schema

DAMAGED = "this study is damaged. Restore a backup of it."
_GONE = "the study has been moved, replaced or deleted, or its drive is gone."
_SQLITE_MAGIC = b"SQLite format 3\0"
_BUSY_TIMEOUT_S = 5.0
# Checking every page of a larger study would delay its opening. Its signals and models are
# checked as they are read.
_CHECK_WHOLE_UP_TO_BYTES = 64 * 2**20
_COPY_PAGES = 256
_PRAGMAS = (
    "trusted_schema = OFF",
    "cell_size_check = ON",
    # A commit is the deletion of the journal, which only EXTRA carries through a power cut.
    "synchronous = EXTRA",
    # On macOS a plain fsync leaves the data in the drive's cache.
    "fullfsync = ON",
)
_CAUSES = {
    sqlite3.SQLITE_READONLY_DBMOVED: _GONE,
    sqlite3.SQLITE_READONLY_ROLLBACK: (
        "this study was not closed properly. Open it once, in a folder that can be written to."
    ),
    sqlite3.SQLITE_FULL: "the disk is full.",
    sqlite3.SQLITE_READONLY: "the study or its folder is read-only.",
    sqlite3.SQLITE_CANTOPEN: "the study's folder is read-only or cannot be reached.",
    sqlite3.SQLITE_BUSY: "another program is using the study.",
    sqlite3.SQLITE_IOERR: "the disk is full, or cannot be reached.",
    sqlite3.SQLITE_CORRUPT: DAMAGED,
    sqlite3.SQLITE_NOTADB: DAMAGED,
}
_NOT_WRITABLE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)


class StudyError(FileError):
    """The study file cannot be read or written."""


class ReadOnlyStudy(StudyError):
    """A change was asked of a study that can only be read."""


def sqlite_uri(path: PurePath, mode: str) -> str:
    """Name an absolute path with no host part, which SQLite would refuse, even on a share."""
    text = path.as_posix()
    if path.drive:
        text = text.replace("//?/UNC/", "//", 1).removeprefix("//?/")
    rooted = text if text.startswith("/") else f"/{text}"
    return f"file://{quote(os.fsencode(rooted), safe='/:')}?mode={mode}"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def is_study(path: Path) -> bool:
    """Whether a path is meant as a study, by its content or else its suffix."""
    return path.suffix == STUDY_SUFFIX or _read_header(path).startswith(_SQLITE_MAGIC)


class Database:
    """Each call holds the connection only briefly, so a worker never keeps the window waiting.

    A study whose file or folder cannot be written to opens with `is_read_only` set.
    """

    def __init__(self, path: Path, *, create: bool = False, read_only: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
        if create and (not _exists(path) or (path.is_file() and not path.stat().st_size)):
            self._create()
        _check_header(path)
        self.is_read_only = read_only or _is_write_protected(path)
        self._is_temporary = False
        with self._guard():
            mode = "ro" if self.is_read_only else "rw"
            self._connection = _connect(sqlite_uri(path.resolve(), mode))
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        with self._guard():
            return self._connection.execute(sql, parameters).fetchall()

    def column(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        return [row[0] for row in self.query(sql, parameters)]

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """Return the first column of the first row, or None."""
        return next(iter(self.column(sql, parameters)), None)

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> int:
        """Run one change, and return the id of the row that it inserted, if any."""
        with self.transaction():
            return self._connection.execute(sql, parameters).lastrowid or 0

    @contextmanager
    def transaction(self, *, is_derived: bool = False) -> Iterator[None]:
        """Make the block's changes all or nothing. A nested block joins the outer one.

        Changes that are `is_derived`, as a detection is, can be made again at any time. A
        read-only study takes only those, and keeps them until it is closed.
        """
        with self._guard():
            if self._connection.in_transaction:
                yield
                return
            if not is_derived:
                self.refuse_if_read_only()
            elif self.is_read_only and not self._is_temporary:
                self._work_on_temporary_copy()
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._connection.commit()
            finally:
                if self._connection.in_transaction:
                    self._connection.rollback()

    def refuse_if_read_only(self) -> None:
        if self.is_read_only:
            raise ReadOnlyStudy(self.path, _CAUSES[sqlite3.SQLITE_READONLY])

    def outside_changes(self) -> int:
        """Return a number that differs once another program has changed the study."""
        with self._guard(), self._without_waiting():
            return int(self.value("PRAGMA data_version"))

    def setting(self, key: str) -> str | None:
        value: str | None = self.value("SELECT value FROM settings WHERE key = ?", [key])
        return value

    def set_setting(self, key: str, value: str) -> None:
        if self.setting(key) != value:
            self.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [key, value])

    def copy_to(self, path: Path, progress: Progress = SILENT) -> None:
        """Write a consistent copy. It works even after the file was deleted from its folder."""
        if _exists(path) and _exists(self.path) and path.samefile(self.path):
            raise StudyError(path, "this is the study itself. Choose another name for the copy.")

        def between_steps(status: int, remaining: int, total: int) -> None:
            # Python would try again for ever.
            if status == sqlite3.SQLITE_BUSY:
                raise StudyError(self.path, _CAUSES[status])
            # Other threads may edit now: SQLite carries their changes into the copy.
            self._lock.release()
            try:
                progress.update(1 - remaining / max(total, 1))
                threading.Event().wait(0.001)
            finally:
                self._lock.acquire()

        with (
            atomic_path(path) as scratch,
            self._guard(path),
            closing(sqlite3.connect(scratch)) as copy,
        ):
            # The scratch file is flushed once, outside the lock, before it takes its name.
            copy.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            self._connection.backup(copy, pages=_COPY_PAGES, progress=between_steps)
        _drop_journal(path)

    def _create(self) -> None:
        _drop_journal(self.path)
        with (
            atomic_path(self.path) as scratch,
            self._guard(),
            closing(sqlite3.connect(scratch)) as connection,
        ):
            connection.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA application_id = {schema.APPLICATION_ID};"
                f"PRAGMA user_version = {schema.FORMAT_VERSION}; BEGIN; {schema.SCHEMA} COMMIT;"
            )

    def _prepare(self) -> None:
        try:
            for pragma in _PRAGMAS:
                self.query(f"PRAGMA {pragma}")
            found = self.value("PRAGMA user_version")
            self._inspect(is_current=found == schema.FORMAT_VERSION)
        except sqlite3.OperationalError as error:
            # These statements are the same for every study, so here the fault is the file's.
            raise StudyError(self.path, DAMAGED) from error
        self.is_read_only = self.is_read_only or not self._can_write(found)
        if found != schema.FORMAT_VERSION:
            self._migrate(found)
        # Only now: a migration that rebuilds a table must not delete the rows that refer to it.
        self.query("PRAGMA foreign_keys = ON")

    def _inspect(self, is_current: bool) -> None:
        with self._guard():
            if not inspection.has_plain_tables(self._connection) or (
                is_current and not inspection.has_our_tables(self._connection)
            ):
                raise StudyError(
                    self.path, "this study is damaged, or another program altered its structure."
                )
            size = self.path.stat().st_size
            is_small = size <= _CHECK_WHOLE_UP_TO_BYTES
            check = inspection.is_sound if is_small else inspection.has_sound_catalogue
            if size % self.value("PRAGMA page_size") or not check(self._connection):
                raise StudyError(self.path, DAMAGED)

    def _can_write(self, version: int) -> bool:
        """Try, and take it back. Permissions do not tell on Windows or on a share."""
        try:
            with self._without_waiting():
                self._connection.execute("BEGIN IMMEDIATE")
                self._connection.execute(f"PRAGMA user_version = {version}")
        except sqlite3.OperationalError as error:
            return error.sqlite_errorcode & 0xFF not in _NOT_WRITABLE
        finally:
            self._connection.rollback()
        return True

    @contextmanager
    def _without_waiting(self) -> Iterator[None]:
        self._connection.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            self._connection.execute(f"PRAGMA busy_timeout = {round(1000 * _BUSY_TIMEOUT_S)}")

    def _work_on_temporary_copy(self) -> None:
        """SQLite deletes a database that has no name when it is closed."""
        with self._guard(Path(tempfile.gettempdir())):
            copy = _connect("")
            try:
                copy.execute("PRAGMA trusted_schema = OFF")
                self._connection.backup(copy)
            except BaseException:
                copy.close()
                raise
            self._connection.close()
            self._connection, self._is_temporary = copy, True

    def _migrate(self, found: int) -> None:
        steps = range(found, schema.FORMAT_VERSION)
        if not steps or any(version not in schema.MIGRATIONS for version in steps):
            raise StudyError(self.path, DAMAGED)
        if not self.is_read_only:
            self.copy_to(self.path.with_name(f"{self.path.stem} (format {found}){STUDY_SUFFIX}"))
        with self.transaction(is_derived=True):
            self._connection.set_authorizer(_forbid_commits)
            try:
                for version in steps:
                    schema.MIGRATIONS[version](self._connection)
                self._connection.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION}")
                if not inspection.has_our_tables(self._connection):
                    raise ValueError("its tables came out wrong")
                if not inspection.is_sound(self._connection):
                    raise ValueError("its rows came out wrong")
            except Exception as error:
                cause = f"this study could not be updated to the new format ({error})."
                raise StudyError(self.path, f"{cause} It is unchanged.") from error
            finally:
                self._connection.set_authorizer(None)

    @contextmanager
    def _guard(self, path: Path | None = None) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except sqlite3.DatabaseError as error:
                code = getattr(error, "sqlite_errorcode", 0)
                cause = _CAUSES.get(code) or _CAUSES.get(code & 0xFF)
                if cause is None:
                    raise
                if path is None and hasattr(self, "_connection") and not _exists(self.path):
                    cause = _GONE
                raise StudyError(path or self.path, cause) from error
            except UnicodeDecodeError as error:
                raise StudyError(self.path, DAMAGED) from error


def _connect(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        uri, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False, uri=True
    )
    connection.text_factory = bytes.decode
    return connection


def _forbid_commits(action: int, *_details: str | None) -> int:
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_TRANSACTION else sqlite3.SQLITE_OK


def _exists(path: Path) -> bool:
    """`Path.exists` raises if a drive has gone or a folder is barred."""
    return os.access(path, os.F_OK)


def _is_write_protected(path: Path) -> bool:
    """An administrator could write to such a file, but its owner meant nobody to."""
    return not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)


def _drop_journal(path: Path) -> None:
    """SQLite would roll the journal of a crashed study back into a new file of the same name."""
    with suppress(OSError):
        Path(f"{path}-journal").unlink()


def _read_header(path: Path) -> bytes:
    try:
        # Reading from a pipe would wait for ever.
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(100)
    except OSError:
        return b""


def _check_header(path: Path) -> None:
    """Refuse other files before SQLite opens them, since opening may change a database."""
    if not _exists(path):
        raise StudyError(path, "there is no such study.")
    header = _read_header(path)
    if (
        not header.startswith(_SQLITE_MAGIC)
        or int.from_bytes(header[68:72]) != schema.APPLICATION_ID
    ):
        raise StudyError(path, "this is not an ECG Studio study, or it cannot be read.")
    if int.from_bytes(header[60:64]) > schema.FORMAT_VERSION:
        raise StudyError(path, "this study was saved by a newer ECG Studio. Update to open it.")
