"""The rhythm series of an aECG file."""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import lead_name, names_ecg_lead
from ecgstudio.formats.aecg_vocabulary import GAP_DIGIT
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.aecg.annotations import TimeBase, read_layers
from ecgstudio.formats.readers.aecg.values import code_of, duration_s, lead_label, moment_s
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import channel_keys
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.common.xml_document import number, numbers, parse_xml, root_name


class _SequenceSet(NamedTuple):
    """Leads that were sampled together. The start is a time stamp or an offset, or unknown."""

    fs_hz: float
    moment_s: float | None
    offset_s: float
    leads: list[tuple[str, Element]]


def recognises(head: bytes, path: Path) -> bool:
    return root_name(head, path) == "AnnotatedECG"


def read(path: Path, options: ReadOptions) -> EcgFile:
    root = parse_xml(path)
    candidates = [
        (series, sets)
        for series in (*root.iter("series"), *root.iter("derivedSeries"))
        if (sets := _sequence_sets(series, options))
    ]
    if not candidates:
        raise Unreadable("this aECG file holds no waveform of an ECG lead.")
    rhythms = [one for one in candidates if _is_rhythm(one[0])]
    series, sets = (rhythms or candidates)[0]
    warnings = [] if rhythms else [assembly.ONLY_MEDIAN_BEAT]
    if len(rhythms) > 1:
        warnings.append(f"The file holds {len(rhythms)} recordings. This is the first.")
    fs_hz = max(sets, key=lambda one: len(one.leads)).fs_hz
    assembly.check_rate(fs_hz)
    if any(one.fs_hz != fs_hz for one in sets):
        warnings.append("Leads with another sampling rate are left out.")
    sets = [one for one in sets if one.fs_hz == fs_hz]
    moments_s = [one.moment_s for one in sets if one.moment_s is not None]
    first_offset_s = min(one.offset_s for one in sets)
    rows_mv: dict[str, Floats] = {}
    for one in sets:
        late_s = one.offset_s - first_offset_s
        if one.moment_s is not None:
            late_s = one.moment_s - min(moments_s)
        names = channel_keys([label for label, _ in one.leads])
        for name, (_, value) in zip(names, one.leads, strict=True):
            row_mv = _to_mv(value, options, warnings)
            _place(rows_mv, name, row_mv, round(late_s * fs_hz))
    record = assembly.loaded_record(path, list(rows_mv), fs_hz, list(rows_mv.values()), warnings)
    start_s = min(moments_s, default=moment_s(series.find("effectiveTime/low")))
    lead_of_label = dict(zip(rows_mv, assembly.channel_names(list(rows_mv)), strict=True))
    time_base = TimeBase(start_s, first_offset_s, fs_hz)
    return EcgFile(record, read_layers(series, record, time_base, lead_of_label))


def _is_rhythm(series: Element) -> bool:
    return series.tag == "series" and code_of(series).upper() != "REPRESENTATIVE_BEAT"


def _sequence_sets(series: Element, options: ReadOptions) -> list[_SequenceSet]:
    sets = []
    for element in series.iterfind("component/sequenceSet"):
        fs_hz, start_s, offset_s = options.fs_hz or 0.0, None, 0.0
        leads = []
        for sequence in element.iterfind("component/sequence"):
            code, value = code_of(sequence), sequence.find("value")
            if value is None:
                continue
            if code.upper().startswith("TIME"):
                if step_s := duration_s(value.find("increment")):
                    fs_hz = _rate(step_s)
                if "RELATIVE" in code.upper():
                    offset_s = duration_s(value.find("head")) or 0.0
                else:
                    start_s = moment_s(value.find("head"))
            elif (value.findtext("digits") or "").strip():
                label = lead_label(sequence)
                if label is not None or names_ecg_lead(code):
                    leads.append((lead_name(code if label is None else label), value))
        if leads:
            sets.append(_SequenceSet(fs_hz, start_s, offset_s, leads))
    return sets


def _rate(step_s: float) -> float:
    """Return the rate in Hz, whole if the step is its rounding: 0.002778 s is 360 Hz."""
    exact_hz = float(f"{1 / step_s:.12g}")
    whole_hz = max(round(exact_hz), 1)
    roundings = (float(f"{1 / whole_hz:.{digits}g}") for digits in range(4, 13))
    return (
        float(whole_hz)
        if any(math.isclose(one, step_s, rel_tol=1e-13) for one in roundings)
        else exact_hz
    )


def _to_mv(value: Element, options: ReadOptions, warnings: list[str]) -> Floats:
    scale, origin = (
        Element(tag) if (found := value.find(tag)) is None else found for tag in ("scale", "origin")
    )
    step = number(scale.get("value"))
    unit_mv = mv_per_unit(scale.get("unit") or origin.get("unit", ""))
    unit_mv = unit_mv or stated_mv_per_unit(options)
    if not (step and unit_mv):
        warnings.append(UNCALIBRATED)
    unit_mv = unit_mv or 1e-3
    zero_mv = (number(origin.get("value")) or 0) * (mv_per_unit(origin.get("unit", "")) or unit_mv)
    digits = numbers(value.findtext("digits"))
    # The lowest 16-bit value is padding too, unless the digits have a wider range.
    gap = GAP_DIGIT if np.abs(digits).max() > 2**15 or (step or 1) * unit_mv < 2e-4 else -(2**15)
    return np.where(digits == gap, np.nan, digits * (step or 1) * unit_mv + zero_mv)


def _place(rows_mv: dict[str, Floats], name: str, row_mv: Floats, start: int) -> None:
    """Add a stretch of a lead. A lead may come in several sets, in pieces or over again."""
    known_mv = rows_mv.get(name, np.empty(0))
    if start >= len(known_mv):
        late_mv = assembly.delayed(row_mv, start - len(known_mv), len(rows_mv) + 1)
        rows_mv[name] = np.concatenate([known_mv, late_mv])
        return
    merged_mv = np.full(max(len(known_mv), start + len(row_mv)), np.nan)
    merged_mv[: len(known_mv)] = known_mv
    part_mv = merged_mv[start : start + len(row_mv)]
    np.copyto(part_mv, row_mv, where=np.isnan(part_mv))
    rows_mv[name] = merged_mv
