"""EDF, EDF+ and BDF, read a few data records at a time. The patient's fields are skipped.

edfio is not used: it loads a BDF file whole, and does not place the data records of EDF+D in time.
"""

import re
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import EcgFile, OptionsNeeded, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_exactly
from ecgstudio.formats.readers.common.naming import ecg_leads_among
from ecgstudio.formats.readers.common.packing import int24
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit

_BLOCK = 256
_BDF_MARK = b"\xffBIOSEMI"
# The widths of a signal's fields, up to its number of samples in a data record.
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?")
_ONSET_BYTES = 32
_BYTES_AT_ONCE = 2**24
_PREVIEW_S = 10
_EEG_SITE = re.compile(r"(Fp|AF|FC|CP|PO|[FTPO])[\dz]|Cz", re.I)
_OTHER_UNIT = re.compile(r"%|m?g|m/s.*|bpm|mmHg|cmH2O|deg.*|°.*|k?Ohm|m?s|Hz", re.I)


@dataclass(frozen=True)
class _EdfSignal:
    label: str
    unit: str
    step: float | None
    zero: float
    offset_bytes: int
    per_record: int


@dataclass(frozen=True, eq=False)
class _DataRecords:
    """Reads stretches in mV. `starts` holds each data record's first sample, if there are gaps."""

    path: Path
    header_bytes: int
    record_bytes: int
    sample_bytes: int
    signals: list[_EdfSignal]
    scales: list[float]
    starts: Ints | None = None

    def __call__(self, start: int, stop: int) -> Floats:
        size = self.signals[0].per_record
        if self.starts is None:
            first = start // size
            whole_mv = self._records(first, -(-stop // size))
            return whole_mv[:, start - first * size : stop - first * size]
        first, last = np.searchsorted(self.starts, [start - size + 1, stop]).tolist()
        samples = (self.starts[first:last, None] + np.arange(size)).ravel() - start
        inside = (samples >= 0) & (samples < stop - start)
        out_mv = np.full((len(self.signals), stop - start), np.nan, np.float32)
        out_mv[:, samples[inside]] = self._records(first, last)[:, inside]
        return out_mv

    def _records(self, first: int, last: int) -> Floats:
        size = self.signals[0].per_record
        out_mv = np.empty((len(self.signals), (last - first) * size), np.float32)
        at_once = max(_BYTES_AT_ONCE // self.record_bytes, 1)
        for low in range(first, last, at_once):
            count = min(at_once, last - low)
            offset = self.header_bytes + low * self.record_bytes
            content = read_exactly(self.path, offset, count * self.record_bytes)
            octets = np.frombuffer(content, np.uint8).reshape(count, -1)
            part_mv = out_mv[:, (low - first) * size : (low - first + count) * size]
            for row_mv, signal, scale in zip(part_mv, self.signals, self.scales, strict=True):
                own = octets[:, signal.offset_bytes :][:, : size * self.sample_bytes]
                counts = int24(own) if self.sample_bytes == 3 else own.copy().view("<i2")
                row_mv[:] = (counts.ravel() * (signal.step or 1.0) + signal.zero) * scale
        return out_mv


def recognises(head: bytes, path: Path) -> bool:
    sizes = head[184:192].strip(b" \0").isdigit() and head[252:256].strip(b" \0").isdigit()
    return head.startswith(_BDF_MARK) or (
        head.startswith(b"0       ")
        and sizes
        and b"\n" not in head[:8]
        and b"\n" not in head[168:256]
    )


def read(path: Path, options: ReadOptions) -> EcgFile:
    size = path.stat().st_size
    head = read_exactly(path, 0, min(size, _BLOCK))
    n_signals = int(_number(head[252:256]))
    if n_signals > limits.MAX_CHANNELS:
        raise Unreadable(f"{n_signals} signals are more than the limit of {limits.MAX_CHANNELS}.")
    header_bytes = _BLOCK * (n_signals + 1)
    if n_signals < 0 or size < header_bytes:
        raise Unreadable("its header is damaged or cut short.")
    sample_bytes = 3 if head.startswith(_BDF_MARK) else 2
    signals = _signals(read_exactly(path, _BLOCK, _BLOCK * n_signals), n_signals, sample_bytes)
    ecg, warnings = _ecg_signals(signals)
    per_record, record_s = ecg[0].per_record, _number(head[244:252])
    fs_hz = float(f"{per_record / record_s:.12g}") if record_s > 0 else options.fs_hz or 0.0
    assembly.check_rate(fs_hz)
    record_bytes = sample_bytes * sum(signal.per_record for signal in signals)
    held, stated = (size - header_bytes) // record_bytes, int(_number(head[236:244]))
    # The count is -1 while recording, and stays so if the recorder was not stopped properly.
    n_records = min(held, stated) if stated > 0 else held
    warnings += assembly.cut_short(held * per_record, stated * per_record, fs_hz)
    labels = [signal.label for signal in ecg]
    assembly.check_shape(len(ecg), n_records * per_record, fs_hz)
    scales = [mv_per_unit(signal.unit) or stated_mv_per_unit(options) for signal in ecg]
    starts = None
    if head[192:197] in (b"EDF+D", b"BDF+D"):
        onsets_s = _onsets_s(path, signals, header_bytes, record_bytes, n_records)
        starts = _starts(onsets_s, fs_hz, per_record)
    to_mv = [scale or 1.0 for scale in scales]
    reader = _DataRecords(path, header_bytes, record_bytes, sample_bytes, ecg, to_mv, starts)
    n_samples = n_records * per_record if starts is None else int(starts[-1]) + per_record
    if None in scales:
        shown = reader(0, min(n_samples, round(_PREVIEW_S * fs_hz)))
        preview = Record(path.stem, shown, fs_hz, tuple(assembly.channel_names(labels)))
        raise OptionsNeeded(path, False, True, preview)
    warnings += [UNCALIBRATED] if any(signal.step is None for signal in ecg) else []
    return EcgFile(assembly.stored_recording(path, labels, fs_hz, n_samples, reader, warnings))


def _number(field: bytes) -> float:
    try:
        value = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise Unreadable("its header is damaged or cut short.")
    return value


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        # Japanese and DOS programs have their own bytes for the micro sign.
        return (
            field.replace(b"\x83\xca", b"u").replace(b"\xe6V", b"uV").decode("latin-1").strip(" \0")
        )


def _signals(header: bytes, count: int, sample_bytes: int) -> list[_EdfSignal]:
    starts = (count * np.cumsum((0, *_WIDTHS[:-1]))).tolist()
    signals, offset_bytes = [], 0
    for index in range(count):
        label, _, unit, *ranges, _, length = (
            header[start + index * width :][:width]
            for start, width in zip(starts, _WIDTHS, strict=True)
        )
        try:
            low, high, lowest_count, highest_count = map(_number, ranges)
            step = (high - low) / (highest_count - lowest_count) or None
        except (Unreadable, ZeroDivisionError):
            step = None
        zero = low - lowest_count * step if step else 0.0
        if (per_record := int(_number(length))) < 0:
            raise Unreadable("its header is damaged or cut short.")
        signals.append(_EdfSignal(_text(label), _text(unit), step, zero, offset_bytes, per_record))
        offset_bytes += per_record * sample_bytes
    return signals


def _ecg_signals(signals: list[_EdfSignal]) -> tuple[list[_EdfSignal], list[str]]:
    """Return the channels labelled as ECG, or else all that may be, and any warnings."""
    possible = [
        one
        for one in signals
        if one.per_record and not names_other_signal(one.label) and _may_be_voltage(one.unit)
    ]
    is_lead = ecg_leads_among([one.label for one in signals])
    ecg = [one for one in compress(signals, is_lead) if one in possible]
    warnings = []
    if any(mv_per_unit(one.unit) for one in ecg):
        # Beside real leads, X, Y and Z without a voltage are an accelerometer's.
        ecg = [
            one for one in ecg if mv_per_unit(one.unit) or one.label.upper() not in ("X", "Y", "Z")
        ]
    if not ecg and not any(_EEG_SITE.match(one.label) for one in possible):
        ecg = possible
        warnings.append("No channel is labelled as ECG. All that may be one are shown.")
    if not ecg:
        only_notes = all("Annotations" in one.label for one in signals)
        raise Unreadable(
            "the file holds only annotations, and no signal."
            if only_notes
            else "none of the file's channels is an ECG lead."
        )
    fastest = max(one.per_record for one in ecg)
    names = assembly.channel_names([one.label for one in ecg])
    if slower := list(compress(names, (one.per_record < fastest for one in ecg))):
        warnings.append(f"Left out because of a lower sampling rate: {', '.join(slower)}.")
    return [one for one in ecg if one.per_record == fastest], warnings


def _may_be_voltage(unit: str) -> bool:
    return bool(mv_per_unit(unit)) or not _OTHER_UNIT.fullmatch(unit)


def _onsets_s(
    path: Path, signals: list[_EdfSignal], header_bytes: int, record_bytes: int, n_records: int
) -> Floats:
    """Return the time of each data record of a discontinuous file, from its annotations."""
    notes = next((one for one in signals if one.label.endswith("DF Annotations")), None)
    if notes is None:
        raise Unreadable("it has gaps, but does not say where they are.")
    onsets_s = np.empty(n_records)
    with path.open("rb", buffering=0) as file:
        for record in range(n_records):
            file.seek(header_bytes + record * record_bytes + notes.offset_bytes)
            if not (found := _ONSET.match(file.read(_ONSET_BYTES))):
                raise Unreadable(f"the time of data record {record + 1} is damaged.")
            onsets_s[record] = float(found[0])
    return onsets_s


def _starts(onsets_s: Floats, fs_hz: float, per_record: int) -> Ints | None:
    gaps = np.round(np.diff(onsets_s) * fs_hz) - per_record
    # Times are rounded, so a slip of one sample is no gap.
    gaps[np.abs(gaps) <= 1] = 0
    if (gaps < 0).any() or gaps.sum() > limits.MAX_DURATION_S * fs_hz:
        raise Unreadable("the times of its data records are out of order or too far apart.")
    return np.cumsum([0, *(gaps + per_record)]).astype(np.int64) if gaps.any() else None
