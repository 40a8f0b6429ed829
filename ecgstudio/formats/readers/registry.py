"""The table of readable formats. A new format is one module and one line here."""

from pathlib import Path
from typing import NamedTuple, Protocol

from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers import arrays, cardiosoft, dicom, edf, ishne, muse, philips
from ecgstudio.formats.readers.aecg import reader as aecg
from ecgstudio.formats.readers.scp import reader as scp
from ecgstudio.formats.readers.table import reader as table
from ecgstudio.formats.readers.wfdb import signals as wfdb_signals

HEAD_BYTES = 2**14


class FormatReader(Protocol):
    def recognises(self, head: bytes, path: Path) -> bool:
        """Judge a file by its first `HEAD_BYTES`."""

    def read(self, path: Path, options: ReadOptions) -> EcgFile: ...


class Format(NamedTuple):
    """A readable format. `suffixes` filter file dialogs, and identify its damaged files."""

    title: str
    reader: FormatReader
    suffixes: tuple[str, ...]


TABLE = Format("CSV or text table", table, (".csv", ".tsv", ".txt"))
# The first format that recognises a file reads it, so the surest signatures come first.
FORMATS = (
    Format("DICOM", dicom, (".dcm", ".dicom")),
    Format("ISHNE", ishne, (".ecg",)),
    Format("EDF or BDF", edf, (".edf", ".bdf")),
    Format("SCP-ECG", scp, (".scp",)),
    Format("GE MUSE XML", muse, (".xml",)),
    Format("GE CardioSoft XML", cardiosoft, (".xml",)),
    Format("Philips XML", philips, (".xml",)),
    Format("HL7 aECG", aecg, (".xml",)),
    Format("MATLAB or NumPy", arrays, (".mat", ".npy", ".npz")),
    Format("WFDB", wfdb_signals, (".hea",)),
    TABLE,
)


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def format_of(head: bytes, path: Path) -> Format | None:
    return next((one for one in FORMATS if one.reader.recognises(head, path)), None)
