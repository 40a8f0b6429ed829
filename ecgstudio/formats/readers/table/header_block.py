"""What lines such as `Labels: ECG, ABP` or `Gain: 200 adu/mV` above a table say of its channels."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import LABELS_KEY, UNITS_KEY, plain_key
from ecgstudio.formats.readers.table.cells import SPACES, Dialect
from ecgstudio.formats.readers.table.headings import heading
from ecgstudio.formats.readers.table.stated_scales import StatedScales

_STATEMENT = re.compile(r"[#%/\s\"]*([^:=,;\t]{1,40}?)\s*(:=|[:=]|(?=[,;\t]))[\s,;\"]*(.*)")
_BARE_LIST = re.compile(r"^([#%] *(?:channels|leads|labels|columns|signals)) (?=\w)", re.I)
_FREE_TEXT_KEY = re.compile(r"(patient|subject)?name|patient|subject|title|desc|description")
_NUMBERED_CHANNEL = re.compile(r"(?:channel|chan|ch|column|col|signal|kanal)(\d+)(?:name|label)?")
_FURTHER_LABELS = re.compile(r"signals?|sensors?|(signal|sensor|channel)types?")
_LONGEST_LINE = 5000


class HeaderBlock(NamedTuple):
    """`scales` has one entry for all channels, or one for each. `lines` list channels or gains."""

    labels: list[str]
    units: list[str]
    scales: list[Column]
    lines: set[int]

    def scale_of(self, column: int, width: int) -> Column:
        """A list of scales may leave out a first column, of times."""
        if len(self.scales) == 1:
            return self.scales[0]
        n_before = width - len(self.scales)
        is_listed = n_before in (0, 1) and column >= n_before
        return self.scales[column - n_before] if is_listed else Column(is_counts=True)


def header_block(header: Sequence[str], width: int) -> HeaderBlock:
    """Read the statements above a table of `width` columns."""
    lists: dict[str, list[str]] = {}
    numbered: dict[int, str] = {}
    units: list[str] = []
    scales, used = StatedScales(), set()
    for at, line in enumerate(header):
        if not (found := _STATEMENT.fullmatch(_BARE_LIST.sub(r"\1: ", line[:_LONGEST_LINE]))):
            continue
        key, value = plain_key(found[1]), found[3].strip(' \t,;"')
        items = _items(value, width)
        if scales.read(found[1], value):
            used.add(at)
            continue
        # Without a colon it may be a row of headings, unless it is too long for one.
        if not found[2] and len(items) != width:
            continue
        if channel := _NUMBERED_CHANNEL.fullmatch(key):
            numbered[int(channel[1])] = re.split(r"[,;\t]", value)[0]
        elif _FREE_TEXT_KEY.fullmatch(key) and not 1 < len(items) == width:
            # With a colon, it is no heading either.
            if not found[2]:
                continue
        elif LABELS_KEY.fullmatch(key) or _FURTHER_LABELS.fullmatch(key):
            lists.setdefault(key, []).extend(items)
        elif UNITS_KEY.fullmatch(key) and (len(items) > 1 or lists or numbered):
            units += items
        else:
            continue
        used.add(at)
    listed = [[numbered[number] for number in sorted(numbered)], *lists.values()]
    # "Name" may be the patient's, so a list must name a signal.
    labels = max(filter(count_signals, listed), key=count_signals, default=[])
    return HeaderBlock(labels, units, scales.columns(), used)


def _items(value: str, width: int) -> list[str]:
    value = value.strip("[]")
    separator = next((one for one in "\t;|," if one in value), None)
    words = Dialect(separator or SPACES).split(value)
    # "HIS d" is one label, and "I II V1" three.
    is_list = separator or (width > 1 and len(words) in (width - 1, width))
    return words if is_list else [value]


def count_signals(labels: Sequence[str]) -> int:
    names = [heading(label[:200]).name for label in labels]
    return sum(ecg_leads_among(names)) + sum(map(names_other_signal, names))
