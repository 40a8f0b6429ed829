"""Codes and time values that the aECG reader and writer share."""

import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.readers.common.xml_document import number

WAVE_CODES = {
    Kind.P: "MDC_ECG_WAVC_PWAVE",
    Kind.QRS: "MDC_ECG_WAVC_QRSWAVE",
    Kind.T: "MDC_ECG_WAVC_TWAVE",
}
PEAK_CODE = "MDC_ECG_WAVC_PEAK"
LEAD_PREFIX = "MDC_ECG_LEAD_"
# Our own codes say what the standard cannot: who vouches for the waves, and where.
OWN_CODE_SYSTEM = "ECG Studio"
REVIEWED, UNREVIEWED = "ECGSTUDIO_REVIEWED", "ECGSTUDIO_UNREVIEWED"
VALID_SPAN, COMPLETE_KIND = "ECGSTUDIO_VALID_SPAN", "ECGSTUDIO_COMPLETE_KIND"
OTHER_LEAD = "ECGSTUDIO_LEAD_"
# The digit that stands for missing data, since a sequence cannot be empty in places.
GAP_DIGIT = -(2**31)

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
    """Return a time stamp as seconds on a scale that serves only to take differences."""
    if stamp is None or not (found := _STAMP.fullmatch(stamp.get("value", "").strip())):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    try:
        days = (datetime(year, month, day, tzinfo=UTC) - _EPOCH).days
    except ValueError:
        return None
    return ((days * 24 + hour) * 60 + minute) * 60 + second + float(f"0.{found[7]}0")
