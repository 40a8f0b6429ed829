"""Turn whatever goes wrong inside a reader into a `FileError` that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError, LayoutNeeded

SHORTENED = "the file has become shorter since it was opened."


class Unreadable(Exception):
    """Raised by parsers, which need not know the path. The text never quotes a patient field."""


class NotUnderstood(Unreadable):
    """Raised for a table or matrix that the user could describe with a layout."""


@contextmanager
def reading(path: Path, title: str = "ECG") -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except NotUnderstood as error:
        raise LayoutNeeded(path, str(error)) from None
    except Unreadable as error:
        raise FileError(path, str(error)) from None
    except EcgStudioError as error:
        raise FileError(path, str(error).removeprefix(f"{path.stem}: ")) from None
    except MemoryError:
        raise FileError(path, "there is not enough memory to open this file.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise FileError(path, f"cannot be read ({error.strerror}).") from None
        # A library's own message may quote the file, and so the patient.
        raise FileError(path, f"this {title} file is damaged or incomplete.") from None


def read_whole(path: Path, limit_bytes: int) -> bytes:
    check_size(path, limit_bytes)
    return path.read_bytes()


def check_size(path: Path, limit_bytes: int) -> None:
    if path.stat().st_size > limit_bytes:
        raise Unreadable(f"a file of this kind may be at most {limit_bytes // 2**20} MB long.")


def read_exactly(path: Path, offset: int, n_bytes: int) -> bytes:
    """Read part of a file that was long enough when it was opened, and close it again."""
    with path.open("rb") as file:
        file.seek(offset)
        content = file.read(n_bytes)
    if len(content) < n_bytes:
        raise Unreadable(SHORTENED)
    return content
