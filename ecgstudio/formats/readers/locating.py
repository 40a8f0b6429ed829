"""Find the file that a path stands for, which may lie in an archive or hold several recordings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.archives import is_archive, unpacked
from ecgstudio.formats.readers.common.damage import Unreadable, reading
from ecgstudio.formats.readers.finding import main_file_of, search_archive
from ecgstudio.formats.readers.recordings import container_of, holds_matrices, several
from ecgstudio.formats.readers.registry import TABLE, Format, format_of, read_head
from ecgstudio.formats.readers.table.reader import is_plain_text
from ecgstudio.formats.readers.unknown import why_unknown


class Location(NamedTuple):
    """`file` can be read, and `recording` names one of several in it.

    `path` is what the user knows the record by. `archive` is where `file` was unpacked from.
    """

    path: Path
    file: Path
    format: Format
    recording: str | None
    archive: Path | None


@contextmanager
def located(path: Path, text_is_table: bool = False) -> Iterator[Location]:
    """Unpack what is needed while the block runs. Whatever goes wrong is a `FileError`.

    With `text_is_table`, any text of no other format is taken for a table.
    """
    with reading(path):
        path = _only_record(path) if _is_archive_file(path) else main_file_of(path)
        outer = container_of(path)
        archive = outer if outer and _is_archive_file(outer) else None
    try:
        with ExitStack() as stack:
            with reading(path, "archive" if archive else "ECG"):
                inner = path
                if archive:
                    member = PurePosixPath(*path.relative_to(archive).parts)
                    inner = main_file_of(stack.enter_context(unpacked(archive, member)) / member)
                file = container_of(inner) or inner
                found = _format(file, text_is_table)
                if file != inner and not (holds_matrices(found) and inner.parent == file):
                    raise Unreadable("there is no such file.")
            with reading(path, found.title):
                yield Location(path, file, found, inner.name if file != inner else None, archive)
    except FileError as error:
        if archive:
            # The temporary folder means nothing to the user.
            error.path, error.args = path, (path, *error.args[1:])
        raise


def _is_archive_file(path: Path) -> bool:
    return path.is_file() and is_archive(read_head(path), path)


def _only_record(archive: Path) -> Path:
    search = search_archive(archive)
    if len(search.files) > 1:
        raise Unreadable(several(len(search.files), search.files[0]))
    if not search.files:
        raise next(iter(search.failures), Unreadable("this archive holds no ECG."))
    return search.files[0]


def _format(file: Path, text_is_table: bool) -> Format:
    if not file.is_file():
        missing = "there is no such file." if not file.exists() else "this is not a file."
        raise Unreadable("this is a folder, not an ECG file." if file.is_dir() else missing)
    if not (head := read_head(file)):
        raise Unreadable("the file is empty.")
    if found := format_of(head, file):
        return found
    if text_is_table and is_plain_text(head):
        return TABLE
    raise Unreadable(why_unknown(head, file))
