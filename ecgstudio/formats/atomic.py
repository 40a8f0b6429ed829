"""Write a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecgstudio.formats.interface import FileError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds."""
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        # Replacing a device or a pipe by a file would break whatever else uses it.
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise OSError("it is not an ordinary file")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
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


def _flush_folder(folder: Path) -> None:
    """Let the new name outlast a power cut. Windows and some shares do not offer this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
