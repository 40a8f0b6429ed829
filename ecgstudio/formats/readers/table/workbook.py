"""The sheets of an Excel workbook (.xlsx), as lines of text with tabs between the cells."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# Excel's own limit. A damaged row number would otherwise give empty rows without end.
_MOST_ROWS = 2**20
_JUDGED_ROWS = 400
_ROWS_AT_ONCE = 1000


def is_workbook(head: bytes, path: Path) -> bool:
    if not head.startswith(b"PK\3\4"):
        return False
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def sheet_starts(path: Path) -> list[str]:
    """Return the first rows of each sheet."""
    with _opened(path) as book:
        return ["\n".join(islice(_lines(sheet), _JUDGED_ROWS)) for sheet in book.worksheets]


def sheet_lines(path: Path, sheet: int) -> Iterator[str]:
    with _opened(path) as book:
        yield from _lines(book.worksheets[sheet])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file:
        # zipfile never unpacks more than a member is said to hold.
        members = zipfile.ZipFile(file).infolist()
        if sum(member.file_size for member in members) > limits.MAX_WHOLE_FILE_BYTES:
            raise Unreadable(f"it unpacks to more than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB.")
        # Its warnings are about styles and extensions, and may quote the file.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            yield book
        finally:
            book.close()


def _lines(sheet: Any) -> Iterator[str]:
    # Some programs state a sheet's size wrongly, which would cut it short.
    sheet.reset_dimensions()
    rows, width = islice(sheet.iter_rows(values_only=True), _MOST_ROWS), 0
    while True:
        with warnings.catch_warnings(action="ignore"):
            chunk = list(islice(rows, _ROWS_AT_ONCE))
        if not chunk:
            return
        for row in chunk:
            # Empty cells at the end of a row are not stored.
            width = max(width, len(row))
            yield "\t".join(map(_text, row)) + "\t" * (width - max(len(row), 1))


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).split())
