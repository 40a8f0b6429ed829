"""Layouts of tables and matrices: check what the user gives, and keep them by name."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from numbers import Real
from os import PathLike
from pathlib import Path

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.folders import layouts_folder
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.interface import NO_LAYOUT, NO_LEAD, ReadOptions, SignalLayout
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole, reading
from ecgstudio.formats.readers.common.naming import ecg_leads_among, name_channels
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import mv_per_unit

LAST_FIRST_ROW = 100_000
_SUFFIX = ".json"
_NOT_LEADS = ("", NO_LEAD, "none", "time")
# A layout's name is its file's, on any system.
_NAME = re.compile(r'(?!\.|(con|prn|aux|nul|com\d|lpt\d)(\.|$))[^\\/:*?"<>|\x00-\x1f]{1,60}', re.I)


def layout_from(
    saved: str | PathLike[str] | None = None,
    *,
    first_row: int | None = None,
    leads: str | Sequence[str | None] | None = None,
    gain: float | None = None,
    offset: float | None = None,
) -> SignalLayout:
    """Return a saved layout, or an empty one, with the points that are given changed."""
    layout = SignalLayout() if saved is None else load_layout(saved)
    if first_row is not None:
        layout = replace(layout, first_row=first_row)
    if leads is not None:
        layout = replace(layout, leads=_lead_list(leads))
    if gain is not None:
        layout = replace(layout, gain_per_mv=gain, units=None)
    return checked(layout if offset is None else replace(layout, offset=offset))


def read_options(
    fs_hz: float | None, units: str | None, annotator: str | None, layout: SignalLayout
) -> ReadOptions:
    """Join what a command or a call gives. Its own rate and unit come before a saved layout's."""
    if layout.gain_per_mv and units and mv_per_unit(units) != 1:
        raise EcgStudioError("A gain is in counts per mV. Give a gain or a unit, but not both.")
    layout = replace(
        layout,
        fs_hz=layout.fs_hz and (fs_hz or layout.fs_hz),
        units=layout.units and (units or layout.units),
    )
    return ReadOptions(fs_hz, units, annotator, layout=layout)


def checked(layout: SignalLayout) -> SignalLayout:
    row, fs_hz, gain = layout.first_row, layout.fs_hz, layout.gain_per_mv
    if row is not None and not (isinstance(row, int) and 1 <= row <= LAST_FIRST_ROW):
        raise EcgStudioError(f"The first row is a whole number from 1 to {LAST_FIRST_ROW}.")
    low, high = limits.MIN_FS_HZ, limits.MAX_FS_HZ
    if fs_hz is not None and not (_is_number(fs_hz) and low <= fs_hz <= high):
        raise EcgStudioError(f"The sampling rate is a number from {low:g} to {high:g} Hz.")
    if gain is not None and not (_is_number(gain) and gain > 0):
        raise EcgStudioError("The gain is a number above 0: the counts in 1 mV.")
    if layout.offset is not None and not _is_number(layout.offset):
        raise EcgStudioError("The offset is a number: the one that stands for 0 mV.")
    if layout.units is not None and (mv_per_unit(str(layout.units)) is None or gain):
        raise EcgStudioError("The unit is mV, uV or V, and is not given beside a gain.")
    if layout.leads is not None:
        _check_leads(layout.leads)
    return layout


def saved_names() -> list[str]:
    return sorted((path.stem for path in layouts_folder().glob(f"*{_SUFFIX}")), key=str.casefold)


def save_layout(name: str, layout: SignalLayout) -> None:
    if not _NAME.fullmatch(name):
        raise EcgStudioError(
            'Give the layout a name of up to 60 characters, without \\ / : * ? " < > or |.'
        )
    given = {key: value for key, value in asdict(checked(layout)).items() if value is not None}
    with atomic_path(layouts_folder() / f"{name}{_SUFFIX}") as scratch:
        scratch.write_text(json.dumps(given, ensure_ascii=False) + "\n", "utf-8")


def load_layout(name_or_file: str | PathLike[str]) -> SignalLayout:
    """Read the layout saved under this name, or else the file."""
    names = saved_names()
    is_name = name_or_file in names
    path = layouts_folder() / f"{name_or_file}{_SUFFIX}" if is_name else Path(name_or_file)
    with reading(path, "layout"):
        if not path.is_file():
            known = f"These are saved: {', '.join(names)}." if names else "None is saved yet."
            raise Unreadable(f"there is no such layout or file. {known}")
        keys = [field.name for field in fields(SignalLayout)]
        try:
            given = json.loads(decode(read_whole(path, limits.MAX_HEADER_BYTES)))
        except ValueError:
            given = None
        if not isinstance(given, dict) or not set(given) <= set(keys):
            raise Unreadable(f"this is not a layout: a JSON object with any of {', '.join(keys)}.")
        if given.get("leads") is not None:
            given["leads"] = _lead_list(given["leads"])
        return checked(SignalLayout(**given))


def is_layout_file(path: Path) -> bool:
    try:
        return load_layout(path.absolute()) != NO_LAYOUT
    except EcgStudioError:
        return False


def _lead_list(leads: str | Sequence[str | None]) -> tuple[str, ...]:
    items = re.split("[,;]", leads) if isinstance(leads, str) else leads
    names = (str(item or "").strip() for item in items)
    return tuple(NO_LEAD if name.lower() in _NOT_LEADS else name for name in names)


def _check_leads(leads: Sequence[str]) -> None:
    named = [lead for lead in leads if lead != NO_LEAD]
    if not named:
        raise EcgStudioError("Choose a lead for at least one column.")
    for lead, is_lead in zip(named, ecg_leads_among(named), strict=True):
        # The name is not repeated: it may have been copied from a heading.
        if not is_lead and name_channels([lead]).names != [lead]:
            raise EcgStudioError(
                f"Name {leads.index(lead) + 1} of the leads is not a lead's. Use names such as "
                f"II, aVR, V4R or ECG, and {NO_LEAD} for a column to leave out."
            )
    names = [name_channels([lead]).names[0] for lead in named if lead.upper() != "ECG"]
    if twice := [name for name in names if names.count(name) > 1]:
        raise EcgStudioError(f"Two columns are both given as {twice[0]}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
