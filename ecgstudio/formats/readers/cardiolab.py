"""Text exports of GE CardioLab (Prucka): samples in `NAME.txt`, described by `NAME.inf`."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from ecgstudio.ecg.arrays import Floats
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, lab_text, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.matrix import counts_up
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import mv_per_unit

_SIGNATURE = re.compile(r"^\s*Points for Each Channel\s*=", re.I | re.M)
_TABLE_HEADING = re.compile(r"Channel Number\s+Channel Label", re.I)
_CHANNEL = re.compile(r"^[ \t]*\d+(?:[ \t]+(.*))?$", re.M)
_UNIT = re.compile(r"(\S+) for all others", re.I)
_SAMPLES = re.compile(r"\s*[-+.,]?\d")
_HEAD_BYTES = 2**12


def recognises(head: bytes, path: Path) -> bool:
    if _is_description(path):
        return True
    is_text = path.suffix.lower() == ".txt" and _SAMPLES.match(decode(head))
    return bool(is_text) and _is_description(_beside(path, ".inf"))


def signal_file_of(path: Path) -> Path | None:
    """Return the file of samples that an `.inf` file describes, if `path` is one."""
    if _is_description(path) and (samples := _beside(path, ".txt")).is_file():
        return samples
    return None


def read(path: Path, options: ReadOptions) -> EcgFile:
    if _is_description(path):
        if not (samples := signal_file_of(path)):
            raise Unreadable(
                f"its samples, {path.stem}.txt, are missing. Export them from CardioLab as text."
            )
        path = samples
    description = _beside(path, ".inf")
    text = "\n".join(decode(read_whole(description, limits.MAX_HEADER_BYTES)).splitlines())
    settings, *tables = _TABLE_HEADING.split(text)
    labels = [label.strip() for table in tables for label in _CHANNEL.findall(table)]
    if not labels or len(labels) != _setting(settings, "Number of Channels?"):
        raise Unreadable(f"{description.name} does not list as many channels as it announces.")
    unit = _UNIT.search(settings[:_HEAD_BYTES])
    if not (scale := mv_per_unit(unit[1] if unit else "mV")):
        raise Unreadable(f"the unit in {description.name} is not a voltage.")
    columns = lab_text.surface_columns(labels)
    n_stated = round(_setting(settings, "Points for Each Channel"))
    with lab_text.numbered_lines(path) as lines:
        # Spaces separate the channels, so a comma is a decimal one.
        rows = ((number, line.replace(",", ".").split()) for number, line in lines)
        values = _samples(rows, len(labels), columns, n_stated)
    fs_hz = _setting(settings, "Data Sampling Rate") or options.fs_hz or 0.0
    warnings = assembly.cut_short(values.shape[1], n_stated, fs_hz)
    kept = [labels[at] for at in columns]
    return EcgFile(assembly.loaded_record(path, kept, fs_hz, values * scale, warnings))


def _samples(
    rows: Iterator[tuple[int, list[str]]], width: int, columns: list[int], n_stated: int
) -> Floats:
    """Some exports number their rows in a first column, which the description does not list."""
    first = list(islice((row for row in rows if row[1]), 1))
    if not first or len(first[0][1]) != width + 1:
        return lab_text.read_columns(chain(first, rows), width, columns, n_stated)
    shifted = [0, *(at + 1 for at in columns)]
    values = lab_text.read_columns(chain(first, rows), width + 1, shifted, n_stated)
    if not counts_up(values[0]):
        raise Unreadable(f"line {first[0][0]} does not hold {width} channels.")
    return values[1:]


def _beside(path: Path, suffix: str) -> Path:
    paths = [path.with_suffix(one) for one in (suffix, suffix.upper())]
    return next((one for one in paths if one.is_file()), paths[0])


def _is_description(path: Path) -> bool:
    if path.suffix.lower() != ".inf" or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(_SIGNATURE.search(decode(file.read(_HEAD_BYTES)).replace("\r", "\n")))


def _setting(settings: str, name: str) -> float:
    found = re.search(rf"^[ \t]*{name}[ \t]*=[ \t]*(\d+(?:[.,]\d+)?)", settings, re.I | re.M)
    return float(found[1].replace(",", ".")) if found else 0.0
