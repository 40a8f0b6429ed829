"""The table of readable formats. A new format is one module and one line here."""

from pathlib import Path
from typing import NamedTuple, Protocol

from ecgstudio.formats import dicom
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.wfdb import signals as wfdb_signals

HEAD_BYTES = 2**14


class Reader(Protocol):
    def recognises(self, head: bytes, path: Path) -> bool:
        """Judge a file by its first `HEAD_BYTES`."""

    def read(self, path: Path, options: ReadOptions) -> EcgFile: ...


class Format(NamedTuple):
    """`suffixes` serve file dialogs, and let a folder's damaged files be reported."""

    title: str
    reader: Reader
    suffixes: tuple[str, ...]


# The first format that recognises a file reads it, so the surest signatures come first.
FORMATS = (
    Format("DICOM", dicom, (".dcm", ".dicom")),
    Format("WFDB", wfdb_signals, (".hea",)),
)


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def format_of(head: bytes, path: Path) -> Format | None:
    return next((one for one in FORMATS if one.reader.recognises(head, path)), None)
