"""List the ECG records among files and folders."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats import limits
from ecgstudio.formats.damage import Unreadable, read_whole, reading
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.registry import FORMATS, TABLE, format_of, read_head
from ecgstudio.formats.table import reader as table
from ecgstudio.formats.text import decode
from ecgstudio.formats.wfdb.files import COMPANION_EXTENSIONS, header_of, parts_of

_ECG_SUFFIXES = {suffix for one in FORMATS if one is not TABLE for suffix in one.suffixes}
_NOISE = re.compile(
    r"(RECORDS|ANNOTATORS|SHA\d*SUMS|DICOMDIR|(?i:licen[cs]e|readme|manifest))(\..*)?"
)
_NAMES_SHOWN = 5


def find_ecgs(paths: Iterable[Path], names: Collection[str] | None = None) -> list[Path]:
    """List one path for each record among `paths` and in their folders.

    Each folder's records come in natural order. With `names`, only those records are listed.
    """
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        with reading(path):
            if path.is_dir():
                files = sorted(_records_under(path), key=_natural)
            elif (file := header_of(path) or path).exists():
                files = [file]
            else:
                raise Unreadable("there is no such file or folder.")
        for file in files:
            found.setdefault(Path(os.path.realpath(file)), file)
    files = list(found.values())
    return files if names is None else _selected(files, names)


def read_names(path: Path) -> list[str]:
    """Return the record names in a text file, one a line. Lines that start with # are skipped."""
    with reading(path):
        text = decode(read_whole(path, limits.MAX_HEADER_BYTES))
    lines = (line.strip().strip(",;").strip('"') for line in text.splitlines())
    names = list(
        dict.fromkeys(line for line in lines if line and not line.startswith(("#", "```")))
    )
    if not names or "\0" in text:
        raise FileError(path, "this is not a list of record names, one a line.")
    return names


def _natural(path: Path) -> list[list[str | int]]:
    parts = (
        re.split(r"([0-9]+)", part.casefold())
        for part in (*path.parent.parts, path.stem, path.suffix)
    )
    return [[int(piece) if at % 2 else piece for at, piece in enumerate(part)] for part in parts]


def _records_under(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if Path(error.filename) == top:
            raise error

    visited = set()
    for folder, folders, names in os.walk(top, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        files = [Path(folder, name) for name in names if not name.startswith((".", "~$"))]
        headers = [file for file in files if file.suffix.lower() == ".hea"]
        parts = set().union(*map(parts_of, headers))
        stems = {header.stem for header in headers}
        for file in files:
            extension = file.suffix[1:].lower()
            companion = file.stem in stems and extension in {*COMPANION_EXTENSIONS, "mat"}
            if file not in parts and not companion and _is_record(file):
                yield file


def _is_record(path: Path) -> bool:
    """A file counts if its content is an ECG's, or if its name is and it may be damaged."""
    suffix = path.suffix.lower()
    if suffix in _ECG_SUFFIXES:
        return path.is_file() or not path.exists()
    if _NOISE.fullmatch(path.name) or not path.is_file():
        return False
    try:
        with reading(path):
            head = read_head(path)
            found = format_of(head, path)
            if suffix in (".csv", ".tsv"):
                return found is not TABLE or not table.looks_like_other_table(head)
            return table.looks_like_ecg(head) if found is TABLE else found is not None
    except FileError:
        return suffix in TABLE.suffixes


def _selected(files: list[Path], names: Collection[str]) -> list[Path]:
    """A name is a file's stem or name, perhaps after its folders, as in PhysioNet's RECORDS."""
    wanted = {name.replace("\\", "/").removeprefix("./"): name for name in names}
    matched, selected = set(), []
    for file in files:
        folders = file.absolute().parent.parts
        spellings = {
            "/".join([*folders[start:], last]).replace("//", "/")
            for start in range(len(folders) + 1)
            for last in (file.stem, file.name)
        }
        if hits := spellings & wanted.keys():
            matched |= hits
            selected.append(file)
    if missing := [name for key, name in wanted.items() if key not in matched]:
        more = len(missing) - _NAMES_SHOWN
        shown = ", ".join(missing[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
        raise EcgStudioError(f"No record was found for these names: {shown}.")
    return selected
