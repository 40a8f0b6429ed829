"""Tables with a row for each sample of each lead, such as `time_s,lead,value_mV`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from ecgstudio.ecg.leads import standard_lead_name
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import RATE_KEY, UNITS_KEY, plain_key
from ecgstudio.formats.readers.table import one_cell
from ecgstudio.formats.readers.table.cells import Dialect, is_blank, sniff
from ecgstudio.formats.readers.table.header_block import count_signals
from ecgstudio.formats.readers.table.headings import heading

_VALUE = re.compile(r"(e[ck]g)?(values?|amplitude|voltage|signal|data|[mu]v)|e[ck]g")
_RECORDING = re.compile(r"(record(ing)?|subject|patient|file|exam)(id|name)?|e[ck]gid")
_SEVERAL = "it holds several recordings, one after another. Save each as a file of its own."
_JUDGED_LINES, _FEWEST_ROWS, _FOOTER_ROWS = 50, 250, 2

# The rows of each channel, by its label.
_Channels = dict[str, list[list[str]]]


class LongForm(NamedTuple):
    """The line of headings, counting those that are not blank, and the columns that matter."""

    dialect: Dialect
    line: int
    titles: list[str]
    label: int
    value: int
    time: int | None


def looks_like_ecg(start: str) -> bool:
    """Tell the start of such a signal from a table of results for each lead."""
    lines = list(_filled(start.splitlines()[:-1]))
    form = _form_of(lines[:_JUDGED_LINES])
    return form is not None and form.time is not None and len(lines) > _FEWEST_ROWS


def widened(lines: Iterable[str]) -> Iterator[str]:
    """Give such a table a column for each channel, and leave any other as it is."""
    lines = iter(lines)
    start = list(islice(lines, _JUDGED_LINES))
    if (form := _form_of(list(_filled(start)))) is None:
        return chain(start, lines)
    start += lines
    filled = list(_filled(start))
    channels = _channels(form, filled[form.line + 1 :])
    if not _are_parallel(form, channels):
        return iter(start)
    return chain(filled[: form.line], _wide_lines(form, channels))


def _form_of(lines: Sequence[str]) -> LongForm | None:
    """Recognise a column of channels' names beside a single, unnamed column of samples."""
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
        if len(values) != 1 or count_signals([titles[at] for at in others if at not in values]):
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


def _channels(form: LongForm, lines: Sequence[str]) -> _Channels:
    """Sort the rows by channel. Comments, a footer and a line that is cut short are no samples."""
    channels: _Channels = {}
    for row in map(form.dialect.split, lines):
        cells = (row[at] for at in (form.value, form.time) if at is not None)
        if len(row) == len(form.titles) and None not in map(form.dialect.number, cells):
            channels.setdefault(row[form.label], []).append(row)
    return {label: rows for label, rows in channels.items() if len(rows) > _FOOTER_ROWS}


def _are_parallel(form: LongForm, channels: _Channels) -> bool:
    """Channels begin together, are equally long, or are leads. The values of a flag are not."""
    if form.time is None:
        lengths = list(map(len, channels.values()))
        are_even = len(lengths) > 1 and max(lengths) - min(lengths) <= 1
        return are_even or len(list(filter(standard_lead_name, channels))) > 1
    return len({rows[0][form.time] for rows in channels.values()}) < len(channels)


def _wide_lines(form: LongForm, channels: _Channels) -> Iterator[str]:
    if len(channels) > limits.MAX_CHANNELS:
        raise Unreadable(f"it names more than {limits.MAX_CHANNELS} channels.")

    def stated(pattern: re.Pattern[str], rows: Iterable[list[str]]) -> set[str]:
        places = [at for at, title in enumerate(form.titles) if pattern.fullmatch(plain_key(title))]
        return {row[at] for row in rows for at in places[:1]}

    if len(stated(_RECORDING, chain(*channels.values()))) > 1:
        raise Unreadable(_SEVERAL)
    if len(rates := stated(RATE_KEY, chain(*channels.values()))) > 1:
        raise Unreadable("its channels differ in sampling rate. Save the ECG leads on their own.")
    value, columns = heading(form.titles[form.value]), []
    if form.time is not None:
        columns.append((form.titles[form.time], _shared_times(channels, form.time)))
    for label, rows in channels.items():
        title = f"ECG{label}" if label.isdecimal() else label
        units = [*stated(UNITS_KEY, rows[:1]), value.unit, value.name]
        with_units = (f"{title} ({unit})" for unit in units)
        title = next((one for one in with_units if heading(one).unit), title)
        columns.append((title, [row[form.value] for row in rows]))
    return one_cell.table_lines([("fs", rate) for rate in rates], columns)


def _shared_times(channels: _Channels, column: int) -> list[str]:
    """Every channel must have the same times, and have them once."""
    of_channels = [[row[column] for row in rows] for rows in channels.values()]
    times = max(of_channels, key=len)
    if any(own != times[: len(own)] for own in of_channels):
        raise Unreadable(
            "it has a row for each lead and time, but the leads' times differ. "
            "Save it with a column for each lead."
        )
    if any(before != time == times[0] for before, time in pairwise(times)):
        raise Unreadable(_SEVERAL)
    return times


def _filled(lines: Iterable[str]) -> Iterator[str]:
    return (line.rstrip("\r\n") for line in lines if not is_blank(line))
