"""The headers of text from OpenSignals, LabChart, AcqKnowledge and GE."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.side_files import Description
from ecgstudio.formats.readers.table.stated_rate import stated_rates_hz

_OPENSIGNALS = re.compile(r"# OpenSignals Text File Format")
_LABCHART = re.compile(r"Interval=\s")
_LABCHART_REMARK = re.compile(r"[\t ]#[*\d].*")
_ACQKNOWLEDGE = re.compile(r"^(\d+(?:[.,]\d+)?) msec/sample\s*\n(\d+) channels?", re.M)
_ACQKNOWLEDGE_HEADINGS = re.compile(r"(\w*[\t, ])?CH\d")
# The row under those headings may give each channel's number of samples.
_LENGTHS = re.compile(r"[\s,]*(?:[1-9]\d{2,}(?:[\s,]+|$))+")
_GE_RHYTHM = re.compile(r"^\W*Rhythm signal:\s*(\d+)\s*X\s*\d+", re.I | re.M)
_GE_SECTION = re.compile(r"\W*[a-z ]+:\s*\d+\s*X\s*\d+", re.I)
# The span in mV of PLUX's ECG sensors: the supply in mV over the amplifier's gain.
_BITALINO_SPAN_MV, _BIOSIGNALSPLUX_SPAN_MV = 3300 / 1100, 3000 / 1019
_BIOSIGNALSPLUX = ("biosignalsplux", "biosignalspluxsolo", "channeller", "bioplux")


def is_recorder_text(start: str) -> bool:
    patterns = (_OPENSIGNALS, _ACQKNOWLEDGE, _GE_RHYTHM)
    return is_labchart(start) or any(pattern.search(start) for pattern in patterns)


def is_labchart(start: str) -> bool:
    return bool(_LABCHART.match(start.lstrip()))


def count_blocks(lines: Iterable[str]) -> int:
    """LabChart writes its header again each time that the recording was started again."""
    return sum(bool(_LABCHART.match(line)) for line in lines)


def table_lines(start: str, lines: Iterable[str], block: int) -> Iterator[str]:
    """Blank out what is not part of the one table to read. Lines keep their numbers."""
    if is_labchart(start):
        current = -1
        for line in lines:
            current += bool(_LABCHART.match(line))
            yield _LABCHART_REMARK.sub("", line) if current == block else ""
    elif _GE_RHYTHM.search(start):
        is_rhythm = False
        for line in lines:
            if _GE_SECTION.match(line):
                is_rhythm = bool(_GE_RHYTHM.match(line))
            yield line if is_rhythm else ""
    elif _ACQKNOWLEDGE.search(start):
        for before, line in pairwise(chain([""], lines)):
            is_lengths = _ACQKNOWLEDGE_HEADINGS.match(before) and _LENGTHS.fullmatch(line)
            yield "" if is_lengths else line
    else:
        yield from lines


def recorder_description(header: Sequence[str], n_rows: int | None) -> Description | None:
    """Return what a recorder's header says. `n_rows` is the table's length, if it is known."""
    text = "\n".join(header)
    if _OPENSIGNALS.search(text):
        return _opensignals(header)
    if is_labchart(text):
        return _labchart(header)
    if found := _ACQKNOWLEDGE.search(text):
        pairs = text[found.end() :].split("\n")[1:][: 2 * int(found[2])]
        columns = [Column(*pair) for pair in zip(pairs[::2], pairs[1::2], strict=False)]
        return Description(columns, round(1000 / float(found[1].replace(",", ".")), 4))
    if found := _GE_RHYTHM.search(text):
        short = f"The file ends after {n_rows} of {int(found[1])} samples. It may be incomplete."
        return Description([], None, (short,) if n_rows and n_rows < int(found[1]) else ())
    return None


def _labchart(header: Sequence[str]) -> Description:
    fields = {
        key.strip(): [cell.strip(' "') for cell in value.strip().split("\t")]
        for key, _, value in (line.partition("=") for line in header)
    }
    ranges = fields.get("Range", [])
    titles = fields.get("ChannelTitle", [""] * len(ranges))
    own_units = dict(enumerate(fields.get("UnitName", [])))
    range_units = {at: cell.partition(" ")[2] for at, cell in enumerate(ranges)}
    # A star stands for a channel that was not converted, and so is in the unit of its range.
    columns = [
        Column(title, own_units.get(at, "").strip("*") or range_units.get(at, ""))
        for at, title in enumerate(titles)
    ]
    return Description(columns, next(iter(stated_rates_hz([[header[0]]])), None))


def _opensignals(header: Sequence[str]) -> Description:
    try:
        line = next(line for line in header if "{" in line)
        devices = json.loads(line[line.index("{") : line.rindex("}") + 1]).values()
        ordered = sorted(devices, key=lambda device: device.get("position", 0))
        columns = [column for device in ordered for column in _device_columns(device)]
        fs_hz = float(ordered[0]["sampling rate"])
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError):
        raise Unreadable("its OpenSignals header is damaged or incomplete.") from None
    note = (
        "Counts are turned into mV by the ECG sensor's nominal gain, which the file does not give."
    )
    return Description(columns, fs_hz, (note,) if any(one.gain for one in columns) else ())


def _device_columns(device: dict[str, Any]) -> list[Column]:
    """The sensors come last, after a counter and switches whose names, such as I1, are no leads."""
    sensors, name = device["sensor"], str(device.get("device"))
    n_others = len(device["column"]) - len(sensors)
    span_mv = _BIOSIGNALSPLUX_SPAN_MV if name in _BIOSIGNALSPLUX else None
    span_mv = _BITALINO_SPAN_MV if name in ("bitalino", "bitalino_rev") else span_mv
    resolutions = device.get("resolution", [])[-len(sensors) :]
    columns = [Column(is_auxiliary=True)] * n_others
    for at, sensor in enumerate(map(str, sensors)):
        if sensor.upper() == "RAW":
            columns.append(Column(str(device.get("label", sensors)[at]), is_counts=True))
        elif not sensor.upper().startswith("ECG"):
            columns.append(Column(sensor, is_auxiliary=True))
        elif device.get("convertedValues"):
            columns.append(Column("ECG", "mV"))
        elif span_mv and len(resolutions) == len(sensors) and 0 < resolutions[at] <= 32:
            levels = 2.0 ** resolutions[at]
            columns.append(Column("ECG", "mV", levels / span_mv, levels / 2, is_gain_sure=True))
        else:
            columns.append(Column("ECG", is_counts=True))
    return columns
