"""The recordings in a table or array file. One of several has a path inside the file's own.

So `exams.h5/exams-17` is recording 17 of `exams.h5`, as `set.zip/1.hea` is a file of `set.zip`.
"""

from pathlib import Path

from ecgstudio.formats.readers import arrays
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.matrix import MatrixReader
from ecgstudio.formats.readers.registry import TABLE, Format
from ecgstudio.formats.readers.table import reader as table

# The last file of several recordings, which would otherwise be gone through again for each.
_remembered: dict[object, dict[int, MatrixReader]] = {}


def holds_matrices(found: Format | None) -> bool:
    return found is not None and found.reader in (table, arrays)


def container_of(path: Path) -> Path | None:
    """Return the file that a path leads into, if it does."""
    nearest = next((parent for parent in path.parents if parent.exists()), None)
    return nearest if nearest and nearest.is_file() else None


def is_one_of_several(path: Path) -> bool:
    """Say whether a path names one of the recordings in a table or array file."""
    return (
        path.name.startswith(_prefix(path.parent)) and not path.suffix and bool(container_of(path))
    )


def recording_paths(file: Path, found: Format) -> list[Path]:
    numbers = list(_recordings(file, found))
    return [file] if len(numbers) == 1 else [_path_of(file, number) for number in numbers]


def chosen_recording(file: Path, found: Format, name: str | None) -> tuple[int, MatrixReader]:
    """Return the number and reader of the recording of this name, or of a file's only one."""
    readers = _recordings(file, found)
    first = next(iter(readers))
    if name is None and len(readers) > 1:
        raise Unreadable(several(len(readers), _path_of(file, first)))
    digits = str(first) if name is None else name.removeprefix(_prefix(file))
    if not digits.isdecimal() or (number := int(digits)) not in readers:
        raise Unreadable("the file holds no recording of this name.")
    if number == next(reversed(readers)):
        _remembered.clear()
    return number, readers[number]


def several(count: int, first: Path) -> str:
    return f"it holds {count} recordings. Name one of them, such as {first}."


def _prefix(file: Path) -> str:
    # What follows a dot would be taken for an ending, and dropped from the record's name.
    return f"{file.stem.replace('.', '_')}-"


def _path_of(file: Path, number: int) -> Path:
    return file / f"{_prefix(file)}{number}"


def _recordings(file: Path, found: Format) -> dict[int, MatrixReader]:
    status = file.stat()
    version = file, status.st_mtime_ns, status.st_size, status.st_ino
    if known := _remembered.get(version):
        return known
    readers = table.recordings(file) if found is TABLE else arrays.recordings(file)
    if len(readers) > 1:
        _remembered.clear()
        _remembered[version] = readers
    return readers
