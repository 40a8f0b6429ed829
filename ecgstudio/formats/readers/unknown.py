"""Say what a file is that no reader recognises."""

from pathlib import Path

from ecgstudio.formats.readers.common.xml_document import root_name
from ecgstudio.formats.readers.registry import FORMATS

_KNOWN_BUT_UNREADABLE = {
    b"%PDF": "this is a PDF, which holds only a picture of an ECG. Export the signal itself.",
    b"\x89PNG": "this is a picture, not an ECG signal.",
    b"\xff\xd8\xff": "this is a picture, not an ECG signal.",
    b"PK\3\4": "this is a document, or an archive inside another. Unpack it, or save it as CSV.",
    b"\xd0\xcf\x11\xe0": "this is an old Office document. Save the sheet as .xlsx or CSV.",
    b"\x1f\x8b": "this is a tar archive, or an archive inside another. Unpack it first.",
    b"7z\xbc\xaf": "this is a 7-Zip archive. Unpack it first.",
    b"Rar!": "this is a RAR archive. Unpack it first.",
    b"SQLite format": "this is a database, such as a study, and not an ECG file.",
}


def why_unknown(head: bytes, path: Path) -> str:
    for signature, cause in _KNOWN_BUT_UNREADABLE.items():
        if head.startswith(signature):
            return cause
    if root_name(head, path):
        return (
            "this XML file is of an unknown format: it is not a GE MUSE, GE CardioSoft, Philips, "
            "Schiller or HL7 aECG export."
        )
    if path.suffix.lower() == ".scp":
        return "its format is unknown: it does not begin as an SCP-ECG file does."
    if path.suffix.lower() == ".dat":
        return (
            "its format is unknown. "
            f"If this is a WFDB signal file, its header {path.stem}.hea is missing."
        )
    titles = "; ".join(one.title for one in FORMATS)
    return (
        f"this is not an ECG file of a known format: its format is unknown. These open: {titles}."
    )
