"""Files beside a table or matrix that describe it: PhysioBank's .info, and BIDS's .json."""

import glob
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import UNCALIBRATED

SIDE_SUFFIXES = (".info", ".json")
RATE_KEY = re.compile(
    r"(fs|sf|sfreq|srate|fsample|freq|frequency|sampl(e|ing)(rate|freq|frequency))(hz)?"
)
LABELS_KEY = re.compile(
    r"(lead|channel|chan|ch|sig|signal|col|column)?(names?|labels?|titles?)"
    r"|leads?|channels?|columns|desc|descriptions?|(lead|channel)order|headers?"
)
UNITS_KEY = re.compile(r"(physical|signal)?units?")
_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_INFO_RATE = re.compile(rf"Sampling frequency:\s*({_NUMBER})")
_INFO_HEADINGS = re.compile(r"^\s*Row\s+Signal\s+Gain\s+Base\s+Units.*", re.M)
_INFO_ROW = re.compile(rf"\d+\s(.*?)\s({_NUMBER})\s+({_NUMBER})(?:\s+([^\s\d]\S*))?")
_LONGEST_INFO_ROW = 300
# What WFDB assumes for a signal that was never calibrated.
_DEFAULT_GAIN = 200.0


class Description(NamedTuple):
    """What a header or a side file says of the channels. It may leave out a column of times."""

    columns: list[Column]
    fs_hz: float | None = None
    warnings: tuple[str, ...] = ()


def physiobank_info(path: Path) -> Description | None:
    """Read the text that wfdb2mat prints beside a .mat file, if there is one."""
    if not (info := _beside(path, ".info")):
        return None
    text = "\n".join(decode(read_whole(info, limits.MAX_HEADER_BYTES)).splitlines())
    if not (headings := _INFO_HEADINGS.search(text)):
        if _INFO_RATE.search(text) or text.startswith("Source: record"):
            raise Unreadable(f"{info.name} beside it is incomplete: it lists no signals.")
        return None
    lines = (
        " ".join(line[:_LONGEST_INFO_ROW].split()) for line in text[headings.end() :].split("\n")
    )
    rows = [row for line in lines if (row := _INFO_ROW.fullmatch(line))]
    columns = [
        Column(row[1], row[4] or "mV", float(row[2]) or _DEFAULT_GAIN, float(row[3]), True)
        for row in rows
    ]
    rate = _INFO_RATE.search(text)
    warnings = (UNCALIBRATED,) if any(not float(row[2]) for row in rows) else ()
    return Description(columns, float(rate[1]) if rate else None, warnings)


def json_description(path: Path) -> Description | None:
    """Read the names, units and rate in a JSON file of the same name, if it has any."""
    side = _beside(path, ".json")
    if not side or side.stat().st_size > limits.MAX_HEADER_BYTES:
        return None
    try:
        content = json.loads(decode(side.read_bytes()))
    except (ValueError, RecursionError):
        return None
    if not isinstance(content, dict):
        return None

    def named(pattern: re.Pattern[str]) -> list[object]:
        return [value for key, value in content.items() if pattern.fullmatch(plain_key(key))]

    rates = [float(one) for one in named(RATE_KEY) if isinstance(one, int | float)]
    labels = next((one for one in named(LABELS_KEY) if isinstance(one, list)), [])
    units = next(iter(named(UNITS_KEY)), "")
    columns = []
    for at, label in enumerate(labels):
        column = Column(label if isinstance(label, str) else "")
        own = content.get(column.label)
        unit = own.get("Units", units) if isinstance(own, dict) else units
        if isinstance(unit, list):
            unit = unit[at] if len(unit) == len(labels) else ""
        columns.append(replace(column, unit=str(unit)))
    return Description(columns, next(iter(rates), None)) if columns or rates else None


def is_side_file(path: Path) -> bool:
    """Say whether a file describes another one beside it, which cannot be read right without it."""
    suffix = path.suffix.lower()
    if suffix not in SIDE_SUFFIXES:
        return False
    if not any(one != path for one in path.parent.glob(f"{glob.escape(path.stem)}.*")):
        return False
    describe = physiobank_info if suffix == ".info" else json_description
    return describe(path.with_suffix(".signal")) is not None


def plain_key(name: str) -> str:
    """Return a field's name without case and punctuation: `Sampling_Rate` is `samplingrate`."""
    return re.sub(r"[\W_]", "", name.lower())


def _beside(path: Path, suffix: str) -> Path | None:
    sides = (path.with_name(path.stem + one) for one in (suffix, suffix.upper()))
    return next((side for side in sides if side != path and side.is_file()), None)
