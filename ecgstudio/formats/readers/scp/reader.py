"""The sections of an SCP-ECG record. Section 1, the patient, is never read."""

import binascii
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.lead_codes import LEAD_OF_CODE
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.fiducials import Fiducial, device_layers, laid_on_beats
from ecgstudio.formats.readers.common.units import UNCALIBRATED
from ecgstudio.formats.readers.scp import huffman

_TABLES, _LEADS, _BEATS, _REFERENCE, _RHYTHM, _MEASUREMENTS = range(2, 8)
_RECORD_HEAD, _SECTION_HEAD = 6, 16
_POINTER, _LEAD, _BEAT = struct.Struct("<HII"), struct.Struct("<IIB"), struct.Struct("<HIII")
_NOT_MEASURED = 29997
_VERSION_3 = 30
# A range that overstates the data by less than this is a writer's slip, not a loss.
_SLIP_S = 0.1
_PADDING_BITS = 16


class _SignalSection(NamedTuple):
    """The coded leads of section 5 (the reference beat) or 6 (the rhythm)."""

    step_nv: int
    interval_us: int
    differences: int
    bimodal: int
    streams: list[bytes]


class _BeatLocations(NamedTuple):
    """Section 4: (type, start, fiducial, end) of each beat, and the reference beat's fiducial."""

    reference_ms: int
    fiducial: int
    zones: list[tuple[int, int, int, int]]


def recognises(head: bytes, path: Path) -> bool:
    if head[16:22] == b"SCPECG":
        return True
    # Early versions have no mark, but section 0 starts with a pointer to itself.
    return (
        head[8:10] == head[22:24] == b"\0\0"
        and head[10:14] == head[24:28]
        and head[28:32] == b"\7\0\0\0"
    )


def read(path: Path, options: ReadOptions) -> EcgFile:
    content = read_whole(path, limits.MAX_WHOLE_FILE_BYTES)
    if len(content) > 15 and content[15] == _VERSION_3:
        raise Unreadable("SCP-ECG version 3 is not supported.")
    sections, warnings = _sections(content)
    if _LEADS not in sections or not sections.keys() & {_RHYTHM, _REFERENCE}:
        raise Unreadable("this SCP-ECG file holds no signal.")
    n_leads, flags = sections[_LEADS][:2]
    if len(sections[_LEADS]) < 2 + n_leads * _LEAD.size:
        raise Unreadable("its list of leads is damaged.")
    leads = list(_LEAD.iter_unpack(sections[_LEADS][2 : 2 + n_leads * _LEAD.size]))
    labels = [LEAD_OF_CODE.get(code, "") for _, _, code in leads]
    tables = huffman.read_tables(sections.get(_TABLES, b""))
    beats = _beats(sections.get(_BEATS, b""))
    block = _block(sections.get(_RHYTHM) or sections[_REFERENCE], n_leads)
    fs_hz = 1e6 / block.interval_us if block.interval_us else options.fs_hz or 0.0
    assembly.check_rate(fs_hz)
    warnings += [] if block.step_nv else [UNCALIBRATED]
    if _RHYTHM not in sections:
        warnings.append(assembly.ONLY_MEDIAN_BEAT)
        rows_mv = _reference_mv(block, tables, beats)
        return EcgFile(assembly.loaded_record(path, labels, fs_hz, rows_mv, warnings))
    reference_us = int.from_bytes(sections.get(_REFERENCE, b"")[2:4], "little")
    # With equal intervals nothing was decimated, whatever the flag says.
    if block.bimodal == 1 and reference_us != block.interval_us:
        raise Unreadable(
            "it uses SCP-ECG's bimodal compression, which is not supported. "
            "Export it again without high compression."
        )
    first = min((start for start, _, _ in leads), default=1)
    # Samples count from 1. Writers that start at 0 may give the count as the end.
    stated = [end - start + bool(start or end % 2 or not tables) for start, end, _ in leads]
    rows_mv = [
        _decode_mv(stream, block, tables, max(length, 0))
        for stream, length in zip(block.streams, stated, strict=True)
    ]
    held = [len(row_mv) for row_mv in rows_mv]
    if held and max(held) < min(stated) and max(held) - min(held) <= _PADDING_BITS:
        # The range is overstated, so the bits that pad each lead were decoded as samples.
        rows_mv = [row_mv[: min(held)] for row_mv in rows_mv]
    lost, length = max(
        ((one - have, one) for one, have in zip(stated, held, strict=True)), default=(0, 0)
    )
    if lost > _SLIP_S * fs_hz:
        warnings += assembly.cut_short(length - lost, length, fs_hz)
    rows_mv = [
        assembly.delayed(row_mv, start - first, n_leads)
        for row_mv, (start, _, _) in zip(rows_mv, leads, strict=True)
    ]
    if flags & 1 and not sections.keys() >= {_REFERENCE, _BEATS}:
        warnings.append("The file refers to a subtracted beat that it lacks. Beats may be missing.")
    elif flags & 1:
        _add_reference_beats(rows_mv, sections, block, tables, beats, first)
    record = assembly.loaded_record(path, labels, fs_hz, rows_mv, warnings)
    fiducials = _fiducials(sections, beats, block.interval_us, first) if block.interval_us else []
    return EcgFile(record, device_layers(fiducials, record))


def _sections(content: bytes) -> tuple[dict[int, bytes], list[str]]:
    """Return the body of each section that matters, and a warning if a checksum fails."""
    size = int.from_bytes(content[10:14], "little")
    pointers = content[_RECORD_HEAD + _SECTION_HEAD : _RECORD_HEAD + size]
    sections, warnings = {}, []
    whole = len(pointers) - len(pointers) % _POINTER.size
    for number, length, index in _POINTER.iter_unpack(pointers[:whole]):
        if not (_TABLES <= number <= _MEASUREMENTS and length > _SECTION_HEAD and index):
            continue
        section = content[index - 1 : index - 1 + length]
        if len(section) < length or int.from_bytes(section[2:4], "little") != number:
            if number == _MEASUREMENTS:
                continue
            raise Unreadable(f"section {number} of this SCP-ECG file is damaged or cut short.")
        checksum = int.from_bytes(section[:2], "little")
        if checksum and checksum != binascii.crc_hqx(section[2:], 0xFFFF):
            warnings.append(assembly.WRONG_CHECKSUM)
        sections[number] = section[_SECTION_HEAD:]
    return sections, warnings


def _block(section: bytes, n_leads: int) -> _SignalSection:
    position = 6 + 2 * n_leads
    if len(section) < position:
        raise Unreadable("its signal is cut short.")
    step_nv, interval_us, differences, bimodal = struct.unpack_from("<HHBB", section)
    streams = []
    for size in struct.unpack_from(f"<{n_leads}H", section, 6):
        streams.append(section[position : position + size])
        position += size
    if differences > 2 or position > len(section):
        raise Unreadable("the description of its signal is damaged.")
    return _SignalSection(step_nv, interval_us, differences, bimodal, streams)


def _beats(section: bytes) -> _BeatLocations:
    if len(section) < 6:
        return _BeatLocations(0, 0, [])
    reference_ms, fiducial, count = struct.unpack_from("<3H", section)
    zones = section[6 : 6 + count * _BEAT.size]
    if len(zones) < count * _BEAT.size:
        raise Unreadable("its list of beats is damaged.")
    return _BeatLocations(reference_ms, fiducial, list(_BEAT.iter_unpack(zones)))


def _decode_mv(
    stream: bytes, block: _SignalSection, tables: list[huffman.Table], most: int
) -> Floats:
    values: Ints = huffman.decode(stream, tables, most)
    if block.differences == 2 and len(values) > 1:
        # The first two samples are stored as they are.
        values[1] -= 2 * values[0]
    for _ in range(block.differences):
        values = values.cumsum()
    # Writers take differences in 16 bits, so sums wrap around.
    return values.astype(np.int16) * ((block.step_nv or 1000) / 1e6)


def _reference_mv(
    block: _SignalSection, tables: list[huffman.Table], beats: _BeatLocations
) -> list[Floats]:
    length = 1000 * beats.reference_ms // max(block.interval_us, 1) or 2**16
    return [_decode_mv(stream, block, tables, length) for stream in block.streams]


def _add_reference_beats(
    rows_mv: list[Floats],
    sections: dict[int, bytes],
    rhythm: _SignalSection,
    tables: list[huffman.Table],
    beats: _BeatLocations,
    first: int,
) -> None:
    block = _block(sections[_REFERENCE], len(rows_mv))
    if block.interval_us != rhythm.interval_us:
        raise Unreadable(
            "it uses reference-beat subtraction with a decimated residual, which is not supported."
        )
    for row_mv, beat_mv in zip(rows_mv, _reference_mv(block, tables, beats), strict=True):
        for beat_type, start, fiducial, end in beats.zones:
            # Where the reference beat's first sample falls in the row.
            zero = fiducial - first - (beats.fiducial - 1)
            low = max(start - first, zero, 0)
            high = min(end - first + 1, zero + len(beat_mv), len(row_mv))
            if beat_type == 0 and low < high:
                row_mv[low:high] += beat_mv[low - zero : high - zero]


def _fiducials(
    sections: dict[int, bytes], beats: _BeatLocations, interval_us: int, first: int
) -> list[Fiducial]:
    """Lay the boundaries of reference beat 0 on each beat of that type."""
    reference = sections.get(_REFERENCE, b"")
    tick_us = int.from_bytes(reference[2:4], "little") or interval_us
    median: list[float | None] = [None] * 5
    measured = sections.get(_MEASUREMENTS, b"")
    if len(measured) >= 16 and measured[0] and beats.fiducial:
        zero_us = (beats.fiducial - 1) * tick_us
        median = [
            (1000 * ms - zero_us) / interval_us if 0 < ms < _NOT_MEASURED else None
            for ms in struct.unpack_from("<5H", measured, 6)
        ]
    ratio = tick_us / interval_us
    return laid_on_beats(
        median, (((at - first) * ratio, not kind) for kind, _, at, _ in beats.zones)
    )
