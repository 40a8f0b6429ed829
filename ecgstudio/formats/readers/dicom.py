"""DICOM waveforms (PS3.3 C.10.9 and C.10.10), whatever their storage class."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.lead_codes import LEAD_OF_CODE
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.fiducials import (
    Fiducial,
    WavePoint,
    device_layers,
    join_points,
)
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit

_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_TAGS = ["SOPClassUID", "WaveformSequence", "WaveformAnnotationSequence"]
_DTYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
_POINT_OF_CODE = {
    "5.10.3-1": (Kind.P, "onset"),
    "5.10.3-2": (Kind.P, "offset"),
    "5.10.3-3": (Kind.QRS, "onset"),
    "5.7.1-3": (Kind.QRS, "peak"),
    "5.10.3-4": (Kind.QRS, "offset"),
    "5.10.3-5": (Kind.T, "offset"),
}
_POINT_MEANING = re.compile(r"(P|QRS|T)[ -](?:WAVE |COMPLEX )?(ONSET|PEAK|OFFSET)")
_LONGEST_MEDIAN_BEAT_S = 2.0


def recognises(head: bytes, path: Path) -> bool:
    # Without the preamble, a data set starts with an element of group 2 or 8.
    bare = head[:2] in (b"\2\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840.10008." in head
    return head[128:132] == b"DICM" or bare


def read(path: Path, options: ReadOptions) -> EcgFile:
    import pydicom

    # From memory, a length that the file overstates allocates nothing.
    stream = io.BytesIO(read_whole(path, limits.MAX_WHOLE_FILE_BYTES))
    with warnings.catch_warnings():
        # Devices break rules of form that do not matter here, and pydicom quotes the values.
        warnings.filterwarnings("ignore", module="pydicom")
        # The patient's elements are never parsed.
        dataset = pydicom.dcmread(stream, force=True, specific_tags=list(_TAGS))
        return _read_dataset(path, dataset, options)


def _read_dataset(path: Path, dataset: Any, options: ReadOptions) -> EcgFile:
    groups = list(dataset.get("WaveformSequence") or ())
    if not groups:
        raise Unreadable(
            "this DICOM file holds no waveform. It may be a picture or PDF of an ECG, or cut short."
        )
    ecg_class = str(dataset.get("SOPClassUID", _ECG_CLASSES)).startswith(_ECG_CLASSES)
    leads = [_ecg_channels(group, ecg_class) for group in groups]
    if not any(leads):
        raise Unreadable("this DICOM waveform holds no ECG lead.")
    best = max(range(len(groups)), key=lambda at: _rank(groups[at], len(leads[at])))
    fs_hz = float(groups[best].get("SamplingFrequency") or options.fs_hz or 0)
    assembly.check_rate(fs_hz)
    byte_order = ">" if dataset.original_encoding[1] is False else "<"
    remarks: list[str] = []
    labels: dict[tuple[int, int], str] = {}
    rows_mv: list[Floats] = []
    for number, delay in _rhythm_groups(groups, leads, best, fs_hz):
        counts, gaps = _counts(groups[number], byte_order, fs_hz, remarks)
        for index, label in leads[number].items():
            channel = groups[number].ChannelDefinitionSequence[index]
            row_mv = _to_mv(counts[:, index], channel, options, remarks)
            row_mv[gaps[:, index]] = np.nan
            rows_mv.append(assembly.delayed(row_mv, delay, len(rows_mv) + 1))
            labels[number, index] = label
    if not _is_rhythm(groups[best]) and max(map(len, rows_mv)) <= _LONGEST_MEDIAN_BEAT_S * fs_hz:
        remarks.append(assembly.ONLY_MEDIAN_BEAT)
    record = assembly.loaded_record(path, list(labels.values()), fs_hz, rows_mv, remarks)
    names = dict(zip(labels, assembly.channel_names(list(labels.values())), strict=True))
    lead_of_channel = {index + 1: name for (at, index), name in names.items() if at == best}
    annotations = dataset.get("WaveformAnnotationSequence") or ()
    fiducials = _fiducials(annotations, best + 1, lead_of_channel, fs_hz)
    one_beat = len({one.offset for one in fiducials if one.kind is Kind.QRS and not one.lead}) == 1
    if one_beat and _is_rhythm(groups[best]) and not all(map(_is_rhythm, groups)):
        # Writers attach the median beat's boundaries to the rhythm strip, where they mean nothing.
        fiducials = []
    return EcgFile(record, device_layers(fiducials, record))


def _is_rhythm(group: Any) -> bool:
    return str(group.get("WaveformOriginality") or "ORIGINAL").upper() == "ORIGINAL"


def _rank(group: Any, n_leads: int) -> tuple[bool, bool, bool, int]:
    n_samples = int(group.get("NumberOfWaveformSamples") or 0)
    long = n_samples > _LONGEST_MEDIAN_BEAT_S * float(group.get("SamplingFrequency") or 0)
    return n_leads > 0, long, _is_rhythm(group), n_leads * n_samples


def _rhythm_groups(
    groups: list[Any], leads: list[dict[int, str]], best: int, fs_hz: float
) -> list[tuple[int, int]]:
    """Return the groups that bring further leads of the recording, with their delay in samples."""
    chosen, seen = [best], set(leads[best].values())
    for number, group in enumerate(groups):
        same_rate = float(group.get("SamplingFrequency") or 0) == fs_hz
        new = set(leads[number].values())
        if same_rate and _is_rhythm(group) and new and not new & seen:
            chosen.append(number)
            seen |= new
    starts_ms = [float(groups[number].get("MultiplexGroupTimeOffset") or 0) for number in chosen]
    delays = [round((start - min(starts_ms)) * fs_hz / 1000) for start in starts_ms]
    return list(zip(chosen, delays, strict=True))


def _ecg_channels(group: Any, ecg_class: bool) -> dict[int, str]:
    found = {}
    for index, channel in enumerate(group.get("ChannelDefinitionSequence") or ()):
        code, meaning = _code(channel, "ChannelSourceSequence")
        label = str(channel.get("ChannelLabel") or "")
        unit = _code(channel, "ChannelSensitivityUnitsSequence")
        voltage = not any(unit) or any(map(mv_per_unit, unit))
        if (coded := _LEAD_CODE.fullmatch(code)) and int(coded[1]) in LEAD_OF_CODE:
            found[index] = LEAD_OF_CODE[int(coded[1])]
        elif voltage and (named := next(filter(names_ecg_lead, (meaning, label)), None)):
            found[index] = named
        elif voltage and (coded or ecg_class) and not names_other_signal(f"{meaning} {label}"):
            found[index] = label
    return found


def _code(item: Any, sequence: str) -> tuple[str, str]:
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
    code, meaning = _code(channel, "ChannelSensitivityUnitsSequence")
    scale = mv_per_unit(code) or mv_per_unit(meaning) or stated_mv_per_unit(options)
    sensitivity = float(channel.get("ChannelSensitivity") or 0)
    if not scale or not (sensitivity or options.units):
        remarks.append(UNCALIBRATED)
    step = (sensitivity or 1.0) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    return (counts * step + float(channel.get("ChannelBaseline") or 0)) * (scale or 1e-3)


def _fiducials(
    annotations: Any, group_number: int, lead_of_channel: dict[int, str], fs_hz: float
) -> list[Fiducial]:
    by_number: dict[object, list[WavePoint]] = {}
    for item in annotations:
        for kind, place, channel, sample in _points(item, group_number, fs_hz):
            if channel == 0 or channel in lead_of_channel:
                point = WavePoint(kind, place, sample, lead_of_channel.get(channel))
                by_number.setdefault(item.get("AnnotationGroupNumber"), []).append(point)
    # Mortara numbers beats from 100. Its lower groups describe the median beat.
    beats = [number for number in by_number if isinstance(number, int) and number >= 100]
    return join_points((one for number in beats or by_number for one in by_number[number]), fs_hz)


def _points(item: Any, group_number: int, fs_hz: float) -> Iterator[tuple[Kind, str, int, float]]:
    code, meaning = _code(item, "ConceptNameCodeSequence")
    if code in _POINT_OF_CODE:
        kind, point = _POINT_OF_CODE[code]
    elif named := _POINT_MEANING.fullmatch(meaning.upper()):
        kind, point = Kind(named[1]), named[2].lower()
    else:
        return
    # Positions count from 1.
    samples = [at - 1.0 for at in _numbers(item.get("ReferencedSamplePositions"))]
    samples = samples or [at * fs_hz for at in _numbers(item.get("ReferencedTimeOffsets"))]
    references = _numbers(item.get("ReferencedWaveformChannels"))
    for group, channel in zip(references[::2], references[1::2], strict=False):
        if group == group_number:
            yield from ((kind, point, int(channel), sample) for sample in samples)


def _numbers(value: Any) -> list[float]:
    if value is None or isinstance(value, str | bytes):
        return []
    return [float(value)] if isinstance(value, int | float) else [float(one) for one in value]
