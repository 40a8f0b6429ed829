"""What all writers share: atomic files that never replace an ECG, and signals in chunks."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Recording
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.common.assembly import SourcedRecord, StoredRecording
from ecgstudio.formats.readers.common.damage import reading
from ecgstudio.formats.readers.registry import TABLE, format_of, read_head
from ecgstudio.formats.readers.table import reader as table
from ecgstudio.formats.readers.wfdb.files import header_of

_CHUNK_VALUES = 2**18


def refuse_to_replace_ecg(path: Path, keep_tables: bool = True) -> None:
    """Raise if `path` is an ECG file or part of one: it may be the only copy of a recording."""
    with suppress(OSError):
        if not path.exists():
            return
        if not path.is_file():
            raise FileError(path, "this is a folder or a device. Give the name of a file.")
        head = read_head(path)
        with reading(path):
            found = format_of(head, path)
            is_ecg = keep_tables and table.looks_like_ecg(head) if found is TABLE else bool(found)
        if is_ecg or header_of(path):
            raise FileError(path, "this ECG file is never overwritten. Choose another name.")


def source_of(recording: Recording) -> Path | None:
    """Return the file that a recording was read from, if it knows."""
    return recording.path if isinstance(recording, SourcedRecord | StoredRecording) else None


def is_source(path: Path, recording: Recording) -> bool:
    source = source_of(recording)
    with suppress(OSError):
        return source is not None and source.samefile(path)
    return False


@contextmanager
def text_output(path: Path, keep_tables: bool = True) -> Iterator[TextIO]:
    refuse_to_replace_ecg(path, keep_tables)
    with (
        atomic_path(path) as scratch,
        # A file name need not be valid Unicode.
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def chunks(recording: Recording, progress: Progress) -> Iterator[tuple[int, Floats]]:
    """Yield each stretch of the signal with its first sample."""
    length = max(_CHUNK_VALUES // len(recording.leads), 1)
    for start in progress.each(range(0, recording.n_samples, length)):
        yield start, recording.read(start, min(start + length, recording.n_samples))
