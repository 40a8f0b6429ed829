"""Unpack ZIP and gzip files into a private folder, within limits, for as long as they are read."""

import gzip
import io
import re
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.side_files import SIDE_SUFFIXES
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.table.workbook import is_workbook
from ecgstudio.formats.readers.variables.numpy_files import is_npz
from ecgstudio.formats.readers.wfdb.header import renamed_stems

_ZIP_MARKS, _GZIP_MARK = (b"PK\3\4", b"PK\5\6"), b"\x1f\x8b"
# Documents and our own models are ZIP files too.
_NOT_ARCHIVES = (".docx", ".pptx", ".odt", ".ods", ".odp", ".ecgmodel", ".npz", ".tgz")
_BLOCK_BYTES = 2**20

# By folder and name.
_Members = dict[PurePosixPath, dict[str, zipfile.ZipInfo]]


def is_archive(head: bytes, path: Path) -> bool:
    if path.name.lower().endswith((*_NOT_ARCHIVES, ".tar.gz")):
        return False
    if head.startswith(_ZIP_MARKS):
        return not (is_npz(head, path) or is_workbook(head, path))
    return head.startswith(_GZIP_MARK)


@contextmanager
def unpacked(archive: Path, wanted: PurePosixPath | None = None) -> Iterator[Path]:
    """Yield a folder with all of an archive's files, or with one and those that belong to it."""
    with archive.open("rb") as file:
        is_gzip = file.read(2) == _GZIP_MARK
    with tempfile.TemporaryDirectory(prefix="ecgstudio-") as name:
        if is_gzip:
            _unpack_gzip(archive, Path(name), with_sides=wanted is not None)
        else:
            _unpack_zip(archive, Path(name), wanted)
        yield Path(name)


def _unpack_gzip(archive: Path, folder: Path, with_sides: bool) -> None:
    # The name that gzip stores is not used: it may be any path.
    is_named = archive.suffix.lower() == ".gz" and archive.stem.strip(".")
    target = folder / (archive.stem if is_named else archive.name)
    with gzip.open(archive) as source:
        _copy(source, target)
    for suffix in (*SIDE_SUFFIXES, ".inf") if with_sides else ():
        side = archive.with_name(target.stem + suffix)
        if side.name != target.name and side.is_file():
            shutil.copyfile(side, folder / side.name)


def _unpack_zip(archive: Path, folder: Path, wanted: PurePosixPath | None) -> None:
    status = archive.stat()
    opened, members = _index(archive, (status.st_mtime_ns, status.st_size, status.st_ino))
    if wanted is None:
        names = [place / name for place, files in members.items() for name in files]
    else:
        names = _record_files(opened, members, wanted)
    for name in names:
        with opened.open(members[name.parent][name.name]) as source:
            _copy(source, folder.joinpath(*name.parts))


def _record_files(
    opened: zipfile.ZipFile, members: _Members, wanted: PurePosixPath
) -> list[PurePosixPath]:
    """Return the files of the same name but for the ending, and those that a header names."""
    # The path may go on to one of the recordings in a file.
    file = wanted.parent if wanted.parent.name in members.get(wanted.parent.parent, {}) else wanted
    beside = members.get(file.parent, {})
    stems, found = {file.stem.casefold()}, dict[str, None]()
    while new := [n for n in beside if n not in found and _stem(n) in stems]:
        found |= dict.fromkeys(new)
        for name in (name for name in new if name.lower().endswith(".hea")):
            with opened.open(beside[name]) as header:
                text = decode(header.read(limits.MAX_HEADER_BYTES))
            stems |= _stems_named_in(text.casefold(), _stem(name))
    return [file.parent / name for name in found]


def _stems_named_in(header: str, own: str) -> set[str]:
    """Include those of a copied header's renamed files, and that of the original header."""
    lines = [line for line in map(str.strip, header.splitlines()) if line and line[0] != "#"]
    record = re.split(r"[\s/]", lines[0])[0] if lines else ""
    stems = {record}
    for line in lines:
        # A signal file's name may have spaces, and a segment's has no ending.
        ends = [space.start() for space in re.finditer(r"\s", line[:300])]
        starts = [re.split(r"[/\\]", line[:end])[-1] for end in ends]
        stems |= {*map(_stem, starts), *starts}
    return stems | {renamed for stem in stems for renamed in renamed_stems(stem, record, own)}


def _stem(name: str) -> str:
    return (name.rpartition(".")[0] or name).casefold()


@lru_cache(maxsize=1)
def _index(archive: Path, _version: object) -> tuple[zipfile.ZipFile, _Members]:
    """List and check the members once, as that takes longer than unpacking one of many."""
    opened = zipfile.ZipFile(io.BufferedReader(_UnheldFile(archive)))
    files = [
        one
        for one in opened.infolist()
        if not (one.filename.endswith(("/", "\\")) or stat.S_ISLNK(one.external_attr >> 16))
    ]
    if len(files) > limits.MAX_PARTS:
        raise Unreadable(f"it holds more than {limits.MAX_PARTS:,} files. Unpack it first.")
    # zipfile never unpacks more than a member is said to hold.
    _check_size(sum(one.file_size for one in files))
    members: _Members = {}
    for one in files:
        if one.flag_bits & 1:
            raise Unreadable("it is protected by a password. Unpack it first.")
        # zipfile unpacks bzip2 and LZMA without a limit on memory.
        if one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable("it is compressed in an unusual way. Unpack it first.")
        name = _safe_name(one.filename)
        if members.setdefault(name.parent, {}).setdefault(name.name, one) is not one:
            raise Unreadable("it holds two files of the same name.")
    return opened, members


def _safe_name(name: str) -> PurePosixPath:
    path = PureWindowsPath(name)
    # Windows drops the dots and spaces that end a name.
    if path.anchor or not path.parts or not all(part.strip(". ") for part in path.parts):
        raise Unreadable("it holds a path that leads out of the archive, and so is not opened.")
    return PurePosixPath(*(part.replace(":", "_") for part in path.parts))


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("xb") as file:
        while block := source.read(_BLOCK_BYTES):
            _check_size(file.tell() + len(block))
            file.write(block)


def _check_size(n_bytes: int) -> None:
    if n_bytes > limits.MAX_UNPACKED_BYTES:
        most_mb = limits.MAX_UNPACKED_BYTES // 2**20
        raise Unreadable(f"it unpacks to more than {most_mb} MB. Unpack it first.")


class _UnheldFile(io.RawIOBase):
    """Opens its file for each read, so that a remembered archive can still be moved or deleted."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._path.stat().st_size)[whence]
        if position < 0:
            raise OSError("before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        return count
