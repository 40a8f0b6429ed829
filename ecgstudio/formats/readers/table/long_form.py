"""Tables with a row for each sample of each lead, such as `time_s,lead,value_mV`."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import RATE_KEY, plain_key
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.formats.readers.table import one_cell
from ecgstudio.formats.readers.table.cells import Dialect, is_blank, sniff
from ecgstudio.formats.readers.table.header_block import count_signals
from ecgstudio.formats.readers.table.headings import heading

_VALUE = re.compile(r"(e[ck]g)?(values?|amplitude|voltage|signal|data|[mu]v)|e[ck]g")
_RECORDING = re.compile(r"(record(ing)?|subject|patient|file|exam)(id|name)?|e[ck]gid")
_SEVERAL = "it holds several recordings, one after another. Save each as a file of its own."
_JUDGED_LINES = 50


class LongForm(NamedTuple):
    """The line of headings, counting those that are not blank, and the columns that matter."""

    dialect: Dialect
    line: int
    titles: list[str]
    label: int
    value: int
    time: int | None


def long_form_of(start: str) -> LongForm | None:
    """Recognise a column of channels' names beside a single column of samples."""
    lines = list(islice(_filled(start.splitlines()[:-1]), _JUDGED_LINES))
    dialect = sniff(lines)
    rows = [dialect.split(line) for line in lines]
    for line, titles in enumerate(rows[:-3]):
        labels = [at for at, title in enumerate(titles) if one_cell.titles_labels(title)]
        body = rows[line + 1 :]
        if not labels or any(len(row) != len(titles) for row in body):
            continue
        numeric = {
            at: heading(title[:200])
            for at, title in enumerate(titles)
            if title
            and not (RATE_KEY.fullmatch(key := plain_key(title)) or _RECORDING.fullmatch(key))
            and all(dialect.number(row[at]) is not None for row in body)
        }
        times = [at for at, name in numeric.items() if name.is_time or name.is_index]
        numbered = [at for at in labels if _number_channels(titles[at], [row[at] for row in body])]
        others = [at for at in numeric if at not in (*times, *numbered)]
        values = [at for at in others if _VALUE.fullmatch(plain_key(numeric[at].name))]
        if len(values := values or (others if times else [])) != 1:
            continue
        for label in labels:
            cells = [row[label] for row in body]
            if label in numbered or _name_channels(cells, numeric[values[0]].is_lead):
                time = max(times, key=lambda at: numeric[at].is_time, default=None)
                return LongForm(dialect, line, titles, label, values[0], time)
    return None


def _name_channels(cells: list[str], are_of_ecg: bool) -> bool:
    """Tell channels from classes, such as a beat's "V" or an activity's "breathing"."""
    names = [cell for cell in cells if cell != "V"]
    count = sum(ecg_leads_among(names)) if are_of_ecg else count_signals(names)
    return 2 * count >= len(cells)


def _number_channels(title: str, cells: list[str]) -> bool:
    is_titled = plain_key(title).removesuffix("id") in ("channel", "lead")
    repeat = 2 * len(set(cells)) <= len(cells)
    return is_titled and repeat and all(cell.isdecimal() and len(cell) < 3 for cell in cells)


def wide_lines(form: LongForm, lines: Iterable[str]) -> Iterator[str]:
    """Write the table with a column for each channel."""
    filled = _filled(lines)
    yield from islice(filled, form.line)
    next(filled)
    samples: dict[str, list[str]] = {}
    times: list[str] = []
    details: list[tuple[str, str]] = []
    of_recording = [
        at for at, one in enumerate(form.titles) if _RECORDING.fullmatch(plain_key(one))
    ]
    for count, row in enumerate(map(form.dialect.split, filled), 1):
        if len(row) != len(form.titles):
            raise Unreadable(
                f"row {count} of its samples has {len(row)} cells, not as many as headings."
            )
        own = samples.setdefault(row[form.label], [])
        if len(samples) > limits.MAX_CHANNELS:
            raise Unreadable(f"it names more than {limits.MAX_CHANNELS} channels.")
        assembly.check_fits_memory(count)
        if form.time is not None:
            _add_time(times, len(own), row[form.time])
        own.append(row[form.value] or "NaN")
        details = details or list(zip(form.titles, row, strict=True))
        if any(row[at] != details[at][1] for at in of_recording):
            raise Unreadable(_SEVERAL)
    value = heading(form.titles[form.value])
    if mv_per_unit(unit := value.unit or value.name):
        details = [("unit", unit), *details]
    columns = [
        (f"ECG{label}" if label.isdecimal() else label, own) for label, own in samples.items()
    ]
    if form.time is not None:
        columns.insert(0, (form.titles[form.time], times))
    yield from one_cell.table_lines(details, columns)


def _add_time(times: list[str], sample: int, time: str) -> None:
    """Every channel must have the same times, and have them once."""
    if sample == len(times):
        if sample > 1 and time == times[0] != times[-1]:
            raise Unreadable(_SEVERAL)
        times.append(time)
    elif times[sample] != time:
        raise Unreadable(
            "it has a row for each lead and time, but the leads' times differ. "
            "Save it with a column for each lead."
        )


def _filled(lines: Iterable[str]) -> Iterator[str]:
    return (line.rstrip("\r\n") for line in lines if not is_blank(line))
