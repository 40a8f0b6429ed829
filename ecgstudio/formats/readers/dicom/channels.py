"""The ECG channels of one multiplex group: their leads, their start and their samples."""

import re
from typing import Any, NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.lead_codes import DERIVED_LEAD_OF_CODE, LEAD_OF_CODE, MONITOR_LEAD_OF_CODE
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import channel_keys
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit

_DTYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")


class Channel(NamedTuple):
    """`column` counts from 0 in the group, and `delay_s` from the group's start."""

    column: int
    label: str
    delay_s: float
    is_derived: bool


def ecg_channels(group: Any, fs_hz: float, ecg_class: bool) -> list[Channel]:
    definitions = list(group.get("ChannelDefinitionSequence") or ())
    found = {at: lead for at, one in enumerate(definitions) if (lead := _lead(one, ecg_class))}
    recorded = {label for label, is_derived in found.values() if not is_derived}
    labels = [
        f"derived {label}" if is_derived and label in recorded else label
        for label, is_derived in found.values()
    ]
    return [
        Channel(at, key, _delay_s(definitions[at], fs_hz), found[at][1])
        for at, key in zip(found, channel_keys(labels), strict=True)
    ]


def samples_mv(
    group: Any, channels: list[Channel], fs_hz: float, byte_order: str, options: ReadOptions
) -> tuple[list[Floats], list[str]]:
    """Return each channel's samples, with NaN for padding, and any warnings."""
    remarks: list[str] = []
    counts, gaps = _counts(group, byte_order, fs_hz, remarks)
    rows_mv = []
    for column, *_ in channels:
        row_mv = _to_mv(
            counts[:, column], group.ChannelDefinitionSequence[column], options, remarks
        )
        rows_mv.append(np.where(gaps[:, column], np.nan, row_mv))
    return rows_mv, remarks


def _lead(channel: Any, ecg_class: bool) -> tuple[str, bool] | None:
    """Return an ECG channel's label, and whether the device derived it from other leads."""
    code, meaning = code_of(channel, "ChannelSourceSequence")
    label = str(channel.get("ChannelLabel") or "")
    unit = code_of(channel, "ChannelSensitivityUnitsSequence")
    voltage = not any(unit) or any(map(mv_per_unit, unit))
    coded = _LEAD_CODE.fullmatch(code)
    number = int(coded[1]) if coded else None
    if number in LEAD_OF_CODE:
        return LEAD_OF_CODE[number], False
    if number in DERIVED_LEAD_OF_CODE and "-cal" not in meaning.lower():
        return DERIVED_LEAD_OF_CODE[number], True
    if number in MONITOR_LEAD_OF_CODE and not names_ecg_lead(label):
        return MONITOR_LEAD_OF_CODE[number], False
    if voltage and (named := next(filter(names_ecg_lead, (meaning, label)), None)):
        return named, False
    if voltage and (coded or ecg_class) and not names_other_signal(f"{meaning} {label}"):
        return label, False
    return None


def _delay_s(channel: Any, fs_hz: float) -> float:
    """Add the skew, given in seconds or in samples, and the offset (PS3.3 C.10.9.1.4.3)."""
    skew_s = float(channel.get("ChannelTimeSkew") or 0)
    skew_s = skew_s or float(channel.get("ChannelSampleSkew") or 0) / (fs_hz or 1)
    return skew_s + float(channel.get("ChannelOffset") or 0)


def code_of(item: Any, sequence: str) -> tuple[str, str]:
    first = (item.get(sequence) or [{}])[0]
    return str(first.get("CodeValue") or "").strip(), str(first.get("CodeMeaning") or "").strip()


def _counts(group: Any, byte_order: str, fs_hz: float, remarks: list[str]) -> tuple[Ints, Any]:
    """Return samples × channels, and where they are padding."""
    coding = str(group.get("WaveformSampleInterpretation") or "SS")
    if coding not in _DTYPES:
        raise Unreadable("its samples are coded as audio or in 64 bits, which is not supported.")
    dtype = np.dtype(byte_order + _DTYPES[coding])
    width, content = len(group.ChannelDefinitionSequence), group.get("WaveformData") or b""
    bits = group.get("WaveformBitsAllocated") or 8 * dtype.itemsize
    if width != (group.get("NumberOfWaveformChannels") or width) or bits != 8 * dtype.itemsize:
        raise Unreadable("the description of its waveform contradicts itself.")
    held = len(content) // (width * dtype.itemsize)
    stated = int(group.get("NumberOfWaveformSamples") or held)
    remarks += assembly.cut_short(held, stated, fs_hz)
    counts = np.frombuffer(content, dtype, min(held, stated) * width).reshape(-1, width)
    padding = group.get("WaveformPaddingValue")
    if isinstance(padding, bytes):
        padding = np.frombuffer(padding.ljust(dtype.itemsize, b"\0"), dtype, 1)[0]
    # Some devices declare 0 as padding, though it is also the baseline.
    return counts, counts == padding if padding else np.zeros(counts.shape, bool)


def _to_mv(counts: Ints, channel: Any, options: ReadOptions, remarks: list[str]) -> Floats:
    code, meaning = code_of(channel, "ChannelSensitivityUnitsSequence")
    scale = mv_per_unit(code) or mv_per_unit(meaning) or stated_mv_per_unit(options)
    sensitivity = float(channel.get("ChannelSensitivity") or 0)
    if not scale or not (sensitivity or options.units):
        remarks.append(UNCALIBRATED)
    step = (sensitivity or 1.0) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    return (counts * step + float(channel.get("ChannelBaseline") or 0)) * (scale or 1e-3)
