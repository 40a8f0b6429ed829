"""The table of readable formats. A new format is one module and one line here."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Protocol, cast

from ecgstudio.formats.interface import EcgFile, ReadOptions

HEAD_BYTES = 2**14


class FormatReader(Protocol):
    def recognises(self, head: bytes, path: Path) -> bool:
        """Judge a file by its first `HEAD_BYTES`."""

    def read(self, path: Path, options: ReadOptions) -> EcgFile: ...


class Format(NamedTuple):
    """A readable format. `suffixes` filter file dialogs, and identify its damaged files."""

    title: str
    module: str
    suffixes: tuple[str, ...]

    @property
    def reader(self) -> FormatReader:
        """The module under `readers`, imported on first use so that the window opens sooner."""
        return cast(FormatReader, import_module(f"{__package__}.{self.module}"))


TABLE = Format("CSV, text table or Excel workbook", "table.reader", (".csv", ".tsv", ".txt"))
# The first format that recognises a file reads it, so the surest signatures come first.
FORMATS = (
    Format("DICOM", "dicom.reader", (".dcm", ".dicom")),
    Format("ISHNE", "ishne", (".ecg",)),
    Format("EDF or BDF", "edf", (".edf", ".bdf")),
    Format("SCP-ECG", "scp.reader", (".scp",)),
    Format("GE MUSE XML", "muse", (".xml",)),
    Format("GE CardioSoft XML", "cardiosoft", (".xml",)),
    Format("Philips XML", "philips", (".xml",)),
    Format("Schiller XML", "schiller", (".xml",)),
    Format("HL7 aECG", "aecg.reader", (".xml",)),
    Format("MATLAB, NumPy or HDF5", "arrays", (".mat", ".npy", ".npz", ".h5", ".hdf5")),
    Format("Biopac", "biopac", (".acq",)),
    # Their suffix is the tables', and says nothing of what a damaged file was.
    Format("Bard text", "bard", ()),
    Format("GE CardioLab text", "cardiolab", ()),
    Format("WFDB", "wfdb.signals", (".hea",)),
    TABLE,
)


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def format_of(head: bytes, path: Path) -> Format | None:
    return next((one for one in FORMATS if one.reader.recognises(head, path)), None)
