"""Open an ECG file of any format, recognised by its content."""

from pathlib import Path

import numpy as np

from ecgstudio.ecg.record import Recording
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common.assembly import SourcedRecord, StoredRecording
from ecgstudio.formats.readers.common.damage import Unreadable, reading
from ecgstudio.formats.readers.common.xml_document import root_name
from ecgstudio.formats.readers.registry import FORMATS, TABLE, format_of, read_head
from ecgstudio.formats.readers.table.reader import looks_like_ecg
from ecgstudio.formats.readers.wfdb.files import header_of

_KNOWN_BUT_UNREADABLE = {
    b"%PDF": "this is a PDF, which holds only a picture of an ECG. Export the signal itself.",
    b"\x89PNG": "this is a picture, not an ECG signal.",
    b"\xff\xd8\xff": "this is a picture, not an ECG signal.",
    b"PK\3\4": "this is a ZIP archive or a workbook. Unpack it, or save the sheet as CSV.",
    b"\xd0\xcf\x11\xe0": "this is an Office document. Save the sheet as CSV.",
    b"\x1f\x8b": "this file is compressed with gzip. Unpack it first.",
    b"SQLite format": "this is a database, such as a study, and not an ECG file.",
}


def open_ecg(path: Path, options: ReadOptions | None = None) -> EcgFile:
    """Open an ECG file of any supported format, or raise `FileError`."""
    path = Path(path)
    with reading(path):
        path = header_of(path) or path
        if not path.is_file():
            missing = "there is no such file." if not path.exists() else "this is not a file."
            raise Unreadable("this is a folder, not an ECG file." if path.is_dir() else missing)
        if not (head := read_head(path)):
            raise Unreadable("the file is empty.")
        if not (found := format_of(head, path)):
            raise Unreadable(why_unknown(head, path))
    # Damaged scale factors overflow. What is not finite becomes missing data.
    with reading(path, found.title), np.errstate(all="ignore"):
        return found.reader.read(path, options or ReadOptions())


def is_ecg_file(path: Path, count_tables: bool) -> bool:
    """Say whether a file is an ECG, or a part of a WFDB record."""
    head = read_head(path)
    with reading(path):
        found = format_of(head, path)
        is_ecg = count_tables and looks_like_ecg(head) if found is TABLE else bool(found)
    return is_ecg or bool(header_of(path))


def source_of(recording: Recording) -> Path | None:
    """Return the file that a recording was read from, if it knows."""
    return recording.path if isinstance(recording, SourcedRecord | StoredRecording) else None


def why_unknown(head: bytes, path: Path) -> str:
    for signature, cause in _KNOWN_BUT_UNREADABLE.items():
        if head.startswith(signature):
            return cause
    if root_name(head, path):
        return "this XML file is not a GE MUSE, GE CardioSoft, Philips or HL7 aECG export."
    if path.suffix.lower() == ".scp":
        return "this file is damaged, or does not follow the SCP-ECG standard."
    if path.suffix.lower() == ".dat":
        return f"if this is a WFDB signal file, its header {path.stem}.hea is missing."
    titles = ", ".join(one.title for one in FORMATS)
    return f"this is not an ECG file of a known format ({titles})."
