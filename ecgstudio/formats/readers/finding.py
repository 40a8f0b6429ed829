"""List the ECG records among files and folders."""

import os
import re
import stat
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers import cardiolab
from ecgstudio.formats.readers.archives import is_archive, unpacked
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole, reading
from ecgstudio.formats.readers.common.side_files import SIDE_SUFFIXES
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.recordings import container_of, holds_matrices, recording_paths
from ecgstudio.formats.readers.registry import FORMATS, TABLE, format_of, read_head
from ecgstudio.formats.readers.table import reader as table
from ecgstudio.formats.readers.table.workbook import WORKBOOK_SUFFIXES, is_workbook
from ecgstudio.formats.readers.unknown import why_unknown
from ecgstudio.formats.readers.wfdb.files import COMPANION_EXTENSIONS, header_of, parts_of

_ECG_SUFFIXES = {suffix for one in FORMATS if one is not TABLE for suffix in one.suffixes}
_NOISE = re.compile(
    r"(RECORDS|ANNOTATORS|SHA\d*SUMS|DICOMDIR|(?i:licen[cs]e|readme|manifest))(\..*)?"
    r"|(?i:Thumbs\.db|desktop\.ini)|.*\.(ecgstudy.*|ecgmodel|manifest\.json)"
)
_HIDDEN = re.compile(r"(\.|~\$|__MACOSX).*|.*\.(part|unfinished)", re.DOTALL)
_DOCUMENT_EXTENSIONS = {
    *("txt", "md", "rst", "log", "csv", "tsv", "json", "yaml", "yml", "toml", "ini", "html", "htm"),
    *("pdf", "doc", "docx", "odt", "rtf", "xls", "xlsx", "ods", "ppt", "pptx", "bib", "xsd"),
    *("png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "svg", "zip", "gz", "tar", "7z"),
    *("py", "ipynb", "r", "m", "sh", "bat"),
}
_NAMES_SHOWN = 5


@dataclass
class Search:
    """One path for each record, and what else was met in the folders.

    `failures` may hide records: they are folders that cannot be read, and files of unknown
    formats. `documents` are texts, tables, pictures and archives that are not ECGs.
    """

    files: list[Path] = field(default_factory=list)
    failures: list[FileError] = field(default_factory=list)
    documents: list[Path] = field(default_factory=list)

    def leave_out(self, output: Path) -> None:
        """Forget a file that is about to be replaced."""
        real = os.path.realpath(output)
        self.files = [path for path in self.files if os.path.realpath(path) != real]
        self.documents = [path for path in self.documents if os.path.realpath(path) != real]
        self.failures = [one for one in self.failures if os.path.realpath(one.path) != real]


def search_ecgs(paths: Iterable[Path], names: Collection[str] | None = None) -> Search:
    """Find the records among `paths` and in their folders.

    Each folder's records come in natural order. With `names`, only those records are listed.
    """
    search, found = Search(), dict[str, Path]()
    for path in map(Path, paths):
        with reading(path):
            if path.is_dir():
                files = sorted(_records_under(path, search, _records_in), key=_natural)
            elif (file := main_file_of(path)).exists():
                files = _records_in(file, search, is_named=True)
            elif container_of(path):
                files = [path]
            else:
                cause = "this link leads nowhere." if path.is_symlink() else ""
                raise Unreadable(cause or "there is no such file or folder.")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    search.files = list(found.values())
    # If every record that was named is there, nothing that was asked for is left out.
    return search if names is None else Search(_selected(search.files, names))


def main_file_of(path: Path) -> Path:
    """Return the file by which a record is known, given any of its files."""
    return header_of(path) or cardiolab.signal_file_of(path) or path


def files_like(path: Path) -> list[Path]:
    """Return the files of the same type in a file's folder, itself among them."""
    file = container_of(path) or path
    with reading(file.parent):
        same = [one for one in file.parent.iterdir() if one.suffix.lower() == file.suffix.lower()]
        kept = [
            one for one in same if not (_NOISE.fullmatch(one.name) or _HIDDEN.fullmatch(one.name))
        ]
        return sorted({file, *filter(Path.is_file, kept)}, key=_natural)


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


def search_archive(archive: Path, is_named: bool = True) -> Search:
    """Search an archive as a folder. In one that the user named, a lone table is an ECG."""
    inner = Search()
    with reading(archive, "archive"), unpacked(archive) as folder:
        inner.files = sorted(_records_under(folder, inner, _recordings_in), key=_natural)
    if is_named and not inner.files and len(inner.documents) == 1:
        inner.files, inner.documents = inner.documents, []

    def outside(path: Path) -> Path:
        return archive / path.relative_to(folder)

    failures = [FileError(outside(one.path), one.cause) for one in inner.failures]
    return Search(list(map(outside, inner.files)), failures, list(map(outside, inner.documents)))


def _records_in(file: Path, search: Search, is_named: bool = False) -> list[Path]:
    """Return a path for each record in a file. A file that the user named is never passed over."""
    if not _is_archive(file):
        return _recordings_in(file, search)
    try:
        inner = search_archive(file, is_named)
    except FileError:
        # Opening it will tell what is wrong.
        return [file]
    if inner.files:
        search.failures += inner.failures
        search.documents += inner.documents
    elif is_named:
        return [file]
    else:
        search.documents.append(file)
    return inner.files


def _recordings_in(file: Path, search: Search) -> list[Path]:
    # Opening the file will tell what is wrong with it.
    with suppress(FileError), reading(file), np.errstate(all="ignore"):
        found = format_of(read_head(file), file) if file.is_file() else None
        if found and holds_matrices(found):
            return recording_paths(file, found)
    return [file]


def _is_archive(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and is_archive(read_head(path), path)
    return False


def _records_under(
    top: Path, search: Search, records_in: Callable[[Path, Search], list[Path]]
) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if Path(error.filename) == top:
            raise error
        search.failures.append(
            FileError(Path(error.filename), f"cannot be read ({error.strerror}).")
        )

    visited = set()
    for folder, folders, names in os.walk(top, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not _HIDDEN.fullmatch(name))
        files = [Path(folder, name) for name in sorted(names) if not _HIDDEN.fullmatch(name)]
        headers = [file for file in files if file.suffix.lower() == ".hea"]
        parts = set().union(*map(parts_of, headers))
        stems = {header.stem for header in headers}
        described = {_bare_name(file) for file in files if file.suffix.lower() not in SIDE_SUFFIXES}
        for file in files:
            suffix, is_beside_header = file.suffix.lower(), file.stem in stems
            if file in parts or (is_beside_header and suffix[1:] in {*COMPANION_EXTENSIONS, "mat"}):
                continue
            try:
                if (suffix in SIDE_SUFFIXES and file.stem in described) or cardiolab.signal_file_of(
                    file
                ):
                    continue
                if _is_record(file):
                    yield from records_in(file, search)
                # Beside a header, any extension may be an annotator's.
                elif not (is_beside_header or _NOISE.fullmatch(file.name)):
                    _note_other_file(file, search)
            except OSError as error:
                search.failures.append(FileError(file, f"cannot be read ({error.strerror})."))


def _bare_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _note_other_file(path: Path, search: Search) -> None:
    if not stat.S_ISREG(path.stat().st_mode):
        return
    if path.suffix[1:].lower() in _DOCUMENT_EXTENSIONS:
        search.documents.append(path)
    else:
        search.failures.append(FileError(path, why_unknown(read_head(path), path)))


def _is_record(path: Path) -> bool:
    """Say whether a file has an ECG's content, or an ECG's extension and so may be damaged."""
    suffix = path.suffix.lower()
    if suffix in _ECG_SUFFIXES:
        return path.is_file() or not path.exists()
    if _NOISE.fullmatch(path.name) or not path.is_file():
        return False
    try:
        with reading(path):
            head = read_head(path)
            if is_archive(head, path):
                return True
            if is_workbook(head, path):
                return bool(table.ecg_sheets(path))
            found = format_of(head, path)
            if suffix in (".csv", ".tsv"):
                return found is not TABLE or not table.looks_like_other_table(head)
            return table.looks_like_ecg(head) if found is TABLE else found is not None
    except FileError:
        return suffix in (*TABLE.suffixes, *WORKBOOK_SUFFIXES)


def _selected(files: list[Path], names: Collection[str]) -> list[Path]:
    """Return the files named by stem or name, perhaps after their folders, as in RECORDS."""
    wanted = {name.replace("\\", "/").removeprefix("./"): name for name in names}
    matched, selected = set(), []
    for file in files:
        folders = file.absolute().parent.parts
        spellings = {
            "/".join([*folders[start:], last]).replace("//", "/")
            for start in range(len(folders) + 1)
            # One of a file's recordings is known by its number too.
            for last in (file.stem, file.name, file.name.removeprefix(f"{file.parent.stem}-"))
        }
        # A file's name stands for all that it holds.
        if container := container_of(file):
            spellings |= {container.stem, container.name}
        if hits := spellings & wanted.keys():
            matched |= hits
            selected.append(file)
    if missing := [name for key, name in wanted.items() if key not in matched]:
        more = len(missing) - _NAMES_SHOWN
        shown = ", ".join(missing[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
        raise EcgStudioError(f"No record was found for these names: {shown}.")
    return selected
