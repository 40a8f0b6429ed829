"""What the text exports of electrophysiology laboratories share: a row for each sample."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, check_size
from ecgstudio.formats.readers.common.text import encoding_of

_FURTHER_LEAD = re.compile(r"V[7-9]|V\dR|-aVR")
_SAYS_ECG = re.compile(r"\s*E[CK]G(?![A-Z])", re.I)
_HEAD_BYTES = 2**16


@contextmanager
def numbered_lines(path: Path) -> Iterator[Iterator[tuple[int, str]]]:
    check_size(path, limits.MAX_WHOLE_FILE_BYTES)
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as text:
        yield enumerate((line.strip("\ufeff\x1a\0 \t\n") for line in text), 1)


def surface_columns(labels: Sequence[str]) -> list[int]:
    """Return the channels of the surface ECG. A catheter may be called anything."""
    if len(labels) > limits.MAX_CHANNELS:
        raise Unreadable(
            f"{len(labels)} channels are more than the limit of {limits.MAX_CHANNELS}."
        )
    columns = [
        at
        for at, name in enumerate(assembly.channel_names(labels))
        if name in STANDARD_LEADS or _FURTHER_LEAD.fullmatch(name) or _SAYS_ECG.match(labels[at])
    ]
    if not columns:
        raise Unreadable("none of its channels is a lead of the surface ECG.")
    return columns


def read_columns(
    rows: Iterable[tuple[int, list[str]]], width: int, columns: Sequence[int], n_stated: int
) -> Floats:
    """Return some columns × samples from the cells of numbered lines."""
    values, short_line = array("d"), 0
    for number, cells in rows:
        if not cells:
            continue
        if short_line or len(cells) > width or (len(cells) < width and not values):
            raise Unreadable(f"line {short_line or number} does not hold {width} channels.")
        if len(cells) < width:
            short_line = number
            continue
        try:
            values.extend([float(cells[at]) for at in columns])
        except ValueError:
            raise Unreadable(f"line {number} holds something other than numbers.") from None
        assembly.check_fits_memory(len(values))
    samples = np.frombuffer(values).reshape(-1, len(columns))
    # A file that is cut short may end within a number.
    return (samples if short_line or len(samples) >= n_stated else samples[:-1]).T
