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
from ecgstudio.formats.readers.opening import is_ecg_file, source_of

_CHUNK_VALUES = 2**18


def refuse_to_replace_ecg(path: Path, keep_tables: bool = True) -> None:
    """Raise if `path` is an ECG file or part of one: it may be the only copy of a recording."""
    with suppress(OSError):
        if not path.exists():
            return
        if not path.is_file():
            raise FileError(path, "this is a folder or a device. Give the name of a file.")
        if is_ecg_file(path, keep_tables):
            raise FileError(path, "this ECG file is never overwritten. Choose another name.")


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
