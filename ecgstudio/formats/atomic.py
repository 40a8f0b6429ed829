"""Write a file whole or not at all."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path

from ecgstudio.formats.interface import FileError

UNFINISHED_SUFFIX = ".unfinished"
# With its ending, a scratch file's name must fit in 255 bytes.
_LONGEST_NAME_BYTES = 230


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds.

    A killed program leaves its scratch file in plain sight, and the next write removes it.
    """
    name = os.fsencode(path.name)[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    scratch = path.parent / f"{name}.{uuid.uuid4().hex[:8]}.part"
    try:
        # Replacing a device or a pipe by a file would break whatever else uses it.
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise OSError("it is not an ordinary file")
        path.parent.mkdir(parents=True, exist_ok=True)
        # An unfinished export is cleared away whole, and may hold too many files to list each time.
        if UNFINISHED_SUFFIX not in (folder.suffix for folder in path.parents):
            for abandoned in path.parent.glob(f"{escape(name)}.{'[0-9a-f]' * 8}.part"):
                with suppress(OSError):
                    abandoned.unlink()
        yield scratch
        flush_to_disk(scratch)
        # A file that was kept private stays so.
        with suppress(OSError):
            if path.is_file():
                shutil.copymode(path, scratch)
        scratch.replace(path)
        _flush_folder(path.parent)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror or error}).") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
        if sys.platform == "darwin":
            import fcntl

            # There fsync stops at the drive's cache. Some shares do not offer more.
            with suppress(OSError):
                fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)


def _flush_folder(folder: Path) -> None:
    """Let the new name outlast a power cut. Windows and some shares do not offer this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
