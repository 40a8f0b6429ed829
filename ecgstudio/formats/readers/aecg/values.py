"""Read the codes, durations and time stamps of aECG elements."""

import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from ecgstudio.formats.aecg_vocabulary import LEAD_PREFIX, OTHER_LEAD
from ecgstudio.formats.readers.common.xml_document import number

_S_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0}
_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?\.?(\d*)(?:[-+]\d{2,4}|Z)?")
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


def code_of(element: Element, tag: str = "code") -> str:
    child = element.find(tag)
    return "" if child is None else child.get("code", "").strip()


def lead_label(element: Element) -> str | None:
    """Return the lead that an element's code names, if it names one."""
    child, code = element.find("code"), code_of(element)
    if child is not None and code.startswith(OTHER_LEAD):
        return child.get("displayName", "")
    return code[len(LEAD_PREFIX) :] if code.upper().startswith(LEAD_PREFIX) else None


def duration_s(quantity: Element | None) -> float | None:
    if quantity is None or (value := number(quantity.get("value"))) is None:
        return None
    scale = _S_PER_UNIT.get(quantity.get("unit", "s").strip().lower())
    return None if scale is None else value * scale


def moment_s(stamp: Element | None) -> float | None:
    """Return a time stamp as seconds since the year 2000, ignoring its time zone."""
    if stamp is None or not (found := _STAMP.fullmatch(stamp.get("value", "").strip())):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    try:
        days = (datetime(year, month, day, tzinfo=UTC) - _EPOCH).days
    except ValueError:
        return None
    return ((days * 24 + hour) * 60 + minute) * 60 + second + float(f"0.{found[7]}0")
