"""What lines such as `Labels: ECG, ABP` or `Gain: 200 adu/mV` above a table say of its channels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.readers.common.matrix import Column
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.side_files import LABELS_KEY, UNITS_KEY, plain_key
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.formats.readers.table.cells import SPACES, Dialect
from ecgstudio.formats.readers.table.headings import heading

_STATEMENT = re.compile(r"[#%/\s\"]*([^:=,;\t]{1,40}?)\s*(:=|[:=]|(?=[,;\t]))[\s,;\"]*(.*)")
_BARE_LIST = re.compile(r"^([#%] *(?:channels|leads|labels|columns|signals)) (?=\w)", re.I)
_FREE_TEXT_KEY = re.compile(r"(patient|subject)?name|patient|subject|title|desc|description")
_NUMBERED_CHANNEL = re.compile(r"(?:channel|chan|ch|column|col|signal|kanal)(\d+)(?:name|label)?")
_FURTHER_LABELS = re.compile(r"signals?|sensors?|(signal|sensor|channel)types?|(lead|channel)order")
_SCALE_KEY = re.compile(
    r"(adc|amplitude|signal)?(gain|resolution|scale|scaling|scalefactor|sensitivity|calibration)"
    r"(bits?)?|lsb|units?|(adc)?bits|bitdepth"
)
_ZERO_KEY = re.compile(r"(adc)?(zero|baseline|offset)")
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_COUNT = r"(?:adus?|adc(?: ?units?)?|counts?|lsbs?|bits?|digits?|units?|steps?)"
_COUNTS_PER_UNIT = re.compile(rf"({_NUMBER})\s*{_COUNT}?\s*(?:/|per)\s*(\w+)", re.I)
_UNITS_PER_COUNT = re.compile(rf"({_NUMBER})\s*([^\W\d]+)\s*((?:/|per)\s*{_COUNT})?", re.I)
_LONGEST_LINE = 5000


class HeaderBlock(NamedTuple):
    """`shared` holds for every channel. `lines` are the places of the lines that list channels."""

    labels: list[str]
    units: list[str]
    shared: Column
    lines: set[int]


def header_block(header: Sequence[str], width: int) -> HeaderBlock:
    """Read the statements above a table of `width` columns."""
    lists: dict[str, list[str]] = {}
    numbered: dict[int, str] = {}
    units: list[str] = []
    shared, used = Column(), set()
    for at, line in enumerate(header):
        if not (found := _STATEMENT.fullmatch(_BARE_LIST.sub(r"\1: ", line[:_LONGEST_LINE]))):
            continue
        key, value = plain_key(found[1]), found[3].strip(' \t,;"')
        items = _items(value, width)
        if _SCALE_KEY.fullmatch(key):
            earlier, shared = shared, _with_scale(shared, key, value)
            if shared.gain != earlier.gain:
                used.add(at)
                continue
        elif _ZERO_KEY.fullmatch(key) and re.fullmatch(r"-?\d+", value):
            shared = replace(shared, zero=float(value))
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
    if shared.gain is None:
        shared = replace(shared, zero=None)
    return HeaderBlock(labels, units, shared, used)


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


def _with_scale(column: Column, key: str, value: str) -> Column:
    if (found := _COUNTS_PER_UNIT.fullmatch(value)) and mv_per_unit(found[2]):
        return replace(column, unit=found[2], gain=_number(found[1]) or None, is_gain_sure=True)
    if (found := _UNITS_PER_COUNT.fullmatch(value)) and mv_per_unit(found[2]):
        step, is_sure = _number(found[1]), bool(found[3]) or key.startswith("unit")
        # "Calibration: 1 mV" is the height of a pulse.
        if step and (is_sure or "resolution" in key or key == "lsb"):
            return replace(column, unit=found[2], gain=1 / step, is_gain_sure=is_sure)
    elif "resolution" in key or "bit" in key:
        return replace(column, is_counts=True)
    elif key.endswith("gain") and re.fullmatch(_NUMBER, value) and column.gain is None:
        return replace(column, gain=_number(value) or None)
    return column


def _number(text: str) -> float:
    return float(text.replace(",", "."))
