"""Text exports of Bard (Boston Scientific) LabSystem Pro: `[Header]`, then `[Data]` in counts."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, lab_text
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import mv_per_unit

_SIGNATURE = re.compile(r"\W*\[Header\].*?Channels exported\s*:", re.I | re.S)
_QUANTITY = re.compile(r"(\d*[.,]?\d+)\s*([^\W\d]*)")
_SEPARATORS = str.maketrans(",;", "  ")
# A channel's range is the voltage at this count.
_FULL_SCALE = 2**15
_LONGEST_HEADER_LINES = 20_000


def recognises(head: bytes, path: Path) -> bool:
    return bool(_SIGNATURE.match(decode(head)))


def read(path: Path, options: ReadOptions) -> EcgFile:
    with lab_text.numbered_lines(path) as lines:
        general, *channels = _sections(lines)
        if len(channels) != _quantity(general, "channels exported")[0]:
            raise Unreadable("its header does not describe as many channels as it announces.")
        labels = [channel.get("label", "") for channel in channels]
        columns = lab_text.surface_columns(labels)
        n_stated = round(_quantity(general, "samples per channel")[0])
        rows = ((number, line.translate(_SEPARATORS).split()) for number, line in lines)
        counts = lab_text.read_columns(rows, len(channels), columns, n_stated)
    leads = [channels[at] for at in columns]
    rates_hz = {_rate_hz(section) for section in (general, *leads)} - {0.0}
    if len(rates_hz) > 1:
        raise Unreadable("its header gives more than one sampling rate for the ECG.")
    fs_hz = max(rates_hz, default=options.fs_hz or 0.0)
    steps_mv = np.array([_range_mv(lead) / _FULL_SCALE for lead in leads])
    warnings = assembly.cut_short(counts.shape[1], n_stated, fs_hz)
    kept = [labels[at] for at in columns]
    return EcgFile(assembly.loaded_record(path, kept, fs_hz, counts * steps_mv[:, None], warnings))


def _sections(lines: Iterator[tuple[int, str]]) -> list[dict[str, str]]:
    """Read up to `[Data]`, and return the general settings and then each channel's."""
    sections: list[dict[str, str]] = [{}]
    for _, line in islice(lines, _LONGEST_HEADER_LINES):
        key, _colon, value = line.strip('",;').partition(":")
        key = key.strip().lower()
        if key == "[data]":
            return sections
        if key == "channel #":
            sections.append({})
        sections[-1][key] = value.strip()
    raise Unreadable("this Bard export has no [Data] section.")


def _quantity(section: dict[str, str], key: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(section.get(key, ""))
    return (float(found[1].replace(",", ".")), found[2]) if found else (0.0, "")


def _rate_hz(section: dict[str, str]) -> float:
    rate, unit = _quantity(section, "sample rate")
    return rate * (1000 if unit.lower() == "khz" else 1)


def _range_mv(channel: dict[str, str]) -> float:
    size, unit = _quantity(channel, "range")
    if not (size and (scale := mv_per_unit(unit))):
        raise Unreadable("its header does not give the range of each lead as a voltage.")
    return size * scale
