"""Where `--out` leads: a file, standard output, or another stream."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecgstudio.formats.interface import FileError
from ecgstudio.formats.model_file import is_model_file
from ecgstudio.tasks.layouts import is_layout_file
from ecgstudio.tasks.output_guards import refuse_to_replace_input

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
_ANYONE_WRITES = 0o222


def is_stream(out: Path) -> bool:
    return _is_standard_output(out) or out.is_fifo() or out.is_char_device()


def title_of(out: Path) -> str:
    return "standard output" if _is_standard_output(out) else str(out)


@contextmanager
def destination(
    out: Path, *inputs: Path | None, suffix: str = ".csv", is_model: bool = False
) -> Iterator[Path]:
    """Yield the path to write, after refusing what would fail or do harm once the work is done.

    A stream gets its content at the end, from a temporary file whose name ends in `suffix`.
    """
    if is_stream(out):
        with tempfile.TemporaryDirectory() as folder:
            yield (path := Path(folder, f"output{suffix}"))
            _copy_to_stream(path, out)
        return
    refuse_to_replace_input(out, inputs)
    if not is_model and is_model_file(out):
        raise FileError(out, "a model is never overwritten by a result. Choose another name.")
    if is_layout_file(out):
        raise FileError(out, "a layout is never overwritten by a result. Choose another name.")
    _refuse_unwritable(out)
    yield out


def _is_standard_output(out: Path) -> bool:
    return out.as_posix() in _STANDARD_OUTPUT


def _refuse_unwritable(out: Path) -> None:
    places = (out, *out.absolute().parents) if out.is_dir() else out.absolute().parents
    try:
        # This fails for a link that loops, and for a name that is too long.
        with suppress(FileNotFoundError):
            out.stat()
        if out.is_file() and not (out.stat().st_mode & _ANYONE_WRITES and os.access(out, os.W_OK)):
            raise PermissionError(errno.EACCES, "it is read-only")
        tempfile.TemporaryFile(dir=next(filter(os.path.lexists, places))).close()
    except OSError as error:
        raise FileError(out, f"cannot be written ({error.strerror}).") from error


def _copy_to_stream(path: Path, out: Path) -> None:
    try:
        with path.open("rb") as content:
            if _is_standard_output(out):
                shutil.copyfileobj(content, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            else:
                with out.open("wb") as stream:
                    shutil.copyfileobj(content, stream)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(Path(title_of(out)), f"cannot be written ({error.strerror}).") from error
