"""Which files belong to a WFDB record."""

from contextlib import suppress
from pathlib import Path

from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.wfdb.annotations import GLOBAL_ANNOTATORS, MACHINE_ANNOTATORS
from ecgstudio.formats.readers.wfdb.header import read_header
from ecgstudio.formats.wfdb_common import lead_extensions

_HEADER_SUFFIXES = (".hea", ".HEA")
COMPANION_EXTENSIONS = {
    "dat",
    *GLOBAL_ANNOTATORS,
    *MACHINE_ANNOTATORS,
    *lead_extensions(STANDARD_LEADS),
}


def header_of(path: Path) -> Path | None:
    """Return the header that a record's name, signal file or annotation file stands for."""
    if not path.name or path.suffix.lower() == ".hea" or path.is_dir():
        return None
    stem = path.stem if path.exists() else path.name
    headers = (path.with_name(stem + suffix) for suffix in _HEADER_SUFFIXES)
    header = next((one for one in headers if one.is_file()), None)
    if header is None or not path.exists() or path.suffix[1:].lower() in COMPANION_EXTENSIONS:
        return header
    return header if path in parts_of(header) else None


def parts_of(header_path: Path) -> set[Path]:
    """Return the signal files, lead annotation files and segment headers of a record."""
    with suppress(Unreadable, OSError, ValueError, OverflowError):
        header = read_header(header_path)
        extensions = lead_extensions([signal.label for signal in header.signals])
        return {
            *map(header.signal_path, {one.file: one for one in header.signals}.values()),
            *(header_path.with_name(f"{header_path.stem}.{one}") for one in extensions),
            *(header.segment_path(name) for name, _ in header.segments),
        } - {header_path}
    return set()
