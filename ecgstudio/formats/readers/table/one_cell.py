"""Tables that hold all of a lead's samples in one cell, as watches and databases export them."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import LABELS_KEY, RATE_KEY, UNITS_KEY, plain_key
from ecgstudio.formats.readers.table.cells import Dialect

_FEWEST_SAMPLES = 40
_JUDGED_CHARS = 2000
_SAMPLES_TITLE = re.compile(r"(e[ck]g)?(signal|samples|data|values|waveform)|e[ck]g")
_LABELS_TITLE = re.compile(
    r"(signal|sensor|channel|lead)(type|id)?|variable|parameter|deriva\w+|ableitung"
)
_WRAPPERS = "\"'[]{}() \t\r\n"


class PackedRow(NamedTuple):
    """One row's cells of samples, and its other cells, each with its heading."""

    signals: list[tuple[str, str]]
    details: list[tuple[str, str]]


def has_samples_in_cell(start: str) -> bool:
    return bool(packed_recordings(start.splitlines()[:50]))


def packed_recordings(lines: Sequence[str]) -> list[PackedRow]:
    """Return a recording for each row, or one for all rows if each names a different lead."""
    rows = next(filter(None, (_packed_rows(lines, one) for one in "\t;|,")), [])
    if not rows or any(len(row.signals) > 1 for row in rows):
        return rows
    if not (of_ecg := [row for row in rows if not _other_signal(row)]):
        return [PackedRow([(_other_signal(rows[0]) or "", rows[0].signals[0][1])], [])]
    rows = of_ecg
    for details in zip(*(row.details for row in rows), strict=False):
        labels = [cell for _, cell in details]
        is_lead = ecg_leads_among(labels)
        if 2 * sum(is_lead) >= len(rows) and len(set(labels)) == len(rows):
            signals = [(label, row.signals[0][1]) for label, row in zip(labels, rows, strict=True)]
            return [PackedRow(signals, [one for one in rows[0].details if _shared(one, rows)])]
    return rows


def unpacked_lines(row: PackedRow) -> Iterator[str]:
    """Write the recording as an ordinary table."""
    return table_lines(row.details, [(title, _samples(cell)) for title, cell in row.signals])


def table_lines(
    details: Sequence[tuple[str, str]], columns: Sequence[tuple[str, Sequence[str]]]
) -> Iterator[str]:
    """Write columns under their titles, after those details that give a rate or a unit."""
    for title, cell in details:
        if RATE_KEY.fullmatch(plain_key(title)):
            yield f"Sample rate: {cell}"
        elif UNITS_KEY.fullmatch(plain_key(title)):
            yield f"Unit: {cell}"
    yield "\t".join(title or "signal" for title, _ in columns)
    for cells in zip_longest(*(samples for _, samples in columns), fillvalue=""):
        yield "\t".join(cell or "NaN" for cell in cells)


def titles_labels(title: str) -> bool:
    """Say whether a heading is that of a column that names each row's channel."""
    return bool(LABELS_KEY.fullmatch(key := plain_key(title)) or _LABELS_TITLE.fullmatch(key))


def _other_signal(row: PackedRow) -> str | None:
    labels = (cell for title, cell in row.details if titles_labels(title))
    return next(filter(names_other_signal, labels), None)


def _shared(detail: tuple[str, str], rows: Sequence[PackedRow]) -> bool:
    return all(detail in row.details for row in rows)


def _packed_rows(lines: Sequence[str], separator: str) -> list[PackedRow]:
    # The csv module refuses cells of this length.
    cell = re.compile(rf"""(?:^|[{separator}]) *("[^"]*"?|\[[^\]]*\]?|[^{separator}]*)""")
    rows, titles = [], list[str]()
    for line in filter(str.strip, lines):
        cells = cell.findall(line)
        if len(cells) > len(titles) + _FEWEST_SAMPLES and _ends_with_samples(titles):
            # Without quotes, the samples run on past the last heading.
            cells[len(titles) - 1 :] = [separator.replace("\t", ";").join(cells[len(titles) - 1 :])]
        # A bare row of samples, with its lead's name or without, is an ordinary table's.
        may_be_packed = len(cells) > 1 or (cells[0] == line.strip() and line.startswith(('"', "[")))
        packed = [may_be_packed and _holds_samples(one) for one in cells]
        if any(packed):
            row = PackedRow([], [])
            for at, one in enumerate(cells):
                title = titles[at] if len(titles) == len(cells) else ""
                (row.signals if packed[at] else row.details).append((title, one.strip(_WRAPPERS)))
            rows.append(row)
        elif not rows:
            titles = [one.strip(_WRAPPERS) for one in cells]
    return rows


def _ends_with_samples(titles: Sequence[str]) -> bool:
    # Two cells are more likely a title, such as "Type,ECG".
    return len(titles) > 2 and bool(_SAMPLES_TITLE.fullmatch(plain_key(titles[-1])))


def _samples(cell: str) -> list[str]:
    text = cell.strip(_WRAPPERS)
    separator = next((one for one in (";", "|", ", ", " ") if one in text), ",")
    return text.split() if separator == " " else [one.strip() for one in text.split(separator)]


def _holds_samples(cell: str) -> bool:
    if len(cell) < 2 * _FEWEST_SAMPLES:
        return False
    samples = _samples(cell[:_JUDGED_CHARS])[:-1]
    number = Dialect(";").number
    return len(samples) >= _FEWEST_SAMPLES and all(
        number(one.replace(",", ".")) is not None for one in samples
    )
