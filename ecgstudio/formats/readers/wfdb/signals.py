"""WFDB records, single or multi-segment, in mV.

wfdb decodes each segment. They are joined here, as `rdrecord` would parse their headers itself.
"""

from bisect import bisect_left, bisect_right
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.imported_labels import TimedLabel
from ecgstudio.ecg.leads import names_other_signal
from ecgstudio.formats.interface import EcgFile, Layer, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.naming import channel_keys, ecg_leads_among
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.wfdb.annotations import read_layers
from ecgstudio.formats.readers.wfdb.header import (
    RecordHeader,
    SignalSpec,
    looks_like_header,
    read_header,
)
from ecgstudio.formats.readers.wfdb.record_labels import tags_of_record
from ecgstudio.formats.readers.wfdb.samples import SignalFile

_NORMALISED_GAINS = (
    "The header scales every lead to 1 mV, which is not a calibration. "
    "The stored values are shown as microvolts."
)
# What the format prescribes where a header is silent.
_DEFAULT_GAIN, _DEFAULT_FS_HZ = 200.0, 250.0
# In frames. Longer records are not read whole just to test their gains.
_LONGEST_NORMALISED = 100_000
# Checksums over more values than this wait until something reads the whole recording.
_VALUES_TO_VERIFY = 2**25


class _Channel(NamedTuple):
    row: int
    baseline: float
    counts_per_mv: float


class _PlacedFile(NamedTuple):
    """A signal file, the frames of the record that it fills, and its ECG channels by index."""

    file: SignalFile
    start: int
    stop: int
    channels: dict[int, _Channel]
    is_borrowed: bool


def recognises(head: bytes, path: Path) -> bool:
    return path.suffix.lower() == ".hea" or looks_like_header(decode(head), path.stem)


def read(path: Path, options: ReadOptions) -> EcgFile:
    header = read_header(path)
    segments, n_frames = _segments(header)
    ecg: dict[str, SignalSpec] = {}
    for segment, _, _ in segments:
        for name, signal in _ecg_signals(segment).items():
            ecg.setdefault(name, signal)
    if not ecg:
        raise Unreadable("this WFDB record holds no ECG lead.")
    per_frame = max(signal.per_frame for signal in ecg.values())
    names = [name for name, signal in ecg.items() if signal.per_frame == per_frame]
    fs_hz = header.frames_per_s * per_frame if header.frames_per_s else options.fs_hz
    warnings = []
    if fs_hz is None:
        fs_hz = _DEFAULT_FS_HZ * per_frame
        warnings.append(
            f"The header gives no sampling rate. WFDB's default, {fs_hz:g} Hz, is used."
        )
    assembly.check_rate(fs_hz)
    shown = zip(ecg, assembly.channel_names(list(ecg)), strict=True)
    if slower := [lead for name, lead in shown if name not in names]:
        warnings.append(f"Left out because of a lower sampling rate: {', '.join(slower)}.")
    if header.segments and any(header.is_borrowed(one.path) for one, _, _ in segments):
        warnings.append(
            f"This header has no segments of its own name. It shows those of {header.name}, "
            "which may be another record."
        )
    by_segment = [_placed_files(*one, names, per_frame, options, warnings) for one in segments]
    files = [one for placed in by_segment for one in placed]
    if not header.segments:
        held = [one.file.n_frames for one in files]
        stated = n_frames or max(held)
        n_frames = min(max(held), stated)
        files = _without_normalised_gains([one._replace(stop=n_frames) for one in files], warnings)
        warnings += assembly.cut_short(min(held), stated, fs_hz / per_frame)
    elif any(own and all(f.start + f.file.n_frames < f.stop for f in own) for own in by_segment):
        warnings.append("A segment is shorter than the header says. The rest of it is missing.")
    read_mv, n_samples = partial(_read_mv, files, len(names), per_frame), n_frames * per_frame
    recording = assembly.stored_recording(path, names, fs_hz, n_samples, read_mv, warnings)
    remarks, layers, typed = _verify(files), tuple[Layer, ...](), list[TimedLabel]()
    if options.wants_marks:
        lead_of_key = dict(zip(names, assembly.channel_names(names), strict=True))
        channels = [(key, lead_of_key.get(key, "")) for key in _channel_keys(header, segments)]
        layers, typed, of_marks = read_layers(
            path, recording, options.annotator, channels, per_frame
        )
        remarks += of_marks
    mismatches = partial(_checksum_warnings, files)
    recording = assembly.with_warnings(recording, remarks, mismatches)
    return EcgFile(recording, layers, tags_of_record(path, typed), tuple(typed))


def _verify(files: list[_PlacedFile]) -> list[str]:
    """Complete the checksums if that is quick, and make sure of files that were not copied."""
    n_values = sum(one.file.tally.n_frames * one.file.frame_size for one in files)
    warnings = []
    for file, *_, is_borrowed in files:
        # No later read reaches the frames before a skewed signal's start.
        skew = max(signal.skew for signal in file.signals)
        file.add_up(file.n_frames if n_values <= _VALUES_TO_VERIFY else skew)
        if is_borrowed and file.tally.matches is False:
            raise Unreadable(
                f"its own signal file is missing. {file.path.name} belongs to another record: "
                "it does not match this header's checksum."
            )
        if is_borrowed and file.tally.matches is None:
            warnings.append(
                "This header has no signal file of its own name. The samples are those of "
                f"{file.path.name}, which may belong to another record."
            )
    return warnings


def _checksum_warnings(files: list[_PlacedFile]) -> list[str]:
    return (
        [assembly.WRONG_CHECKSUM] if any(one.file.tally.matches is False for one in files) else []
    )


def _channel_keys(header: RecordHeader, segments: list[tuple[RecordHeader, int, int]]) -> list[str]:
    """Return the signals as annotations number them. A first segment of no length lists them."""
    if header.segments:
        name, n_frames = header.segments[0]
        is_layout = name != "~" and not n_frames
        header = read_header(header.segment_path(name)) if is_layout else segments[0][0]
    return channel_keys([signal.label for signal in header.signals])


def _read_mv(files: list[_PlacedFile], n_rows: int, size: int, start: int, stop: int) -> Floats:
    """Return samples `start` to `stop` of a record whose frames have `size` samples."""
    first, last = start // size, -(-stop // size)
    out_mv = np.full((n_rows, (last - first) * size), np.nan)
    skipped = bisect_right(files, first, key=lambda one: one.stop)
    for placed in files[skipped : bisect_left(files, last, key=lambda one: one.start)]:
        low, high = max(first, placed.start), min(last, placed.stop)
        part_mv = out_mv[:, (low - first) * size : (high - first) * size]
        rows = placed.file.read(list(placed.channels), low - placed.start, high - placed.start)
        for channel, counts in zip(placed.channels.values(), rows, strict=True):
            part_mv[channel.row] = (counts - channel.baseline) / channel.counts_per_mv
    return out_mv[:, start - first * size : stop - first * size]


def _segments(header: RecordHeader) -> tuple[list[tuple[RecordHeader, int, int]], int]:
    """Return the header, start and stop of each segment with signals, and the record's length."""
    if not header.segments:
        return [(header, 0, header.n_frames or 0)], header.n_frames or 0
    headers: dict[str, RecordHeader | None] = {"~": None}
    segments, start = [], 0
    for name, n_frames in header.segments:
        if name not in headers:
            path = header.segment_path(name)
            if not path.is_file():
                raise Unreadable(f"the header of its segment, {path.name}, is missing.")
            headers[name] = part = read_header(path)
            if part.segments or part.frames_per_s not in (None, header.frames_per_s):
                raise Unreadable(f"its segment {path.name} does not fit the record.")
        # "~" is a gap, and a segment of no length only lists the signals.
        if n_frames and (segment := headers[name]):
            segments.append((segment, start, start + n_frames))
        start += n_frames
    return segments, start


def _ecg_signals(header: RecordHeader) -> dict[str, SignalSpec]:
    """An export of ours keeps all its channels, since approved marks rest on them."""
    labels = [signal.label for signal in header.signals]
    channels = zip(channel_keys(labels), header.signals, ecg_leads_among(labels), strict=True)
    return {
        name: signal
        for name, signal, is_lead in channels
        if signal.format != "0"
        and (header.is_our_export or not names_other_signal(signal.label))
        and (mv_per_unit(signal.units) or is_lead)
    }


def _placed_files(
    header: RecordHeader,
    start: int,
    stop: int,
    names: list[str],
    per_frame: int,
    options: ReadOptions,
    warnings: list[str],
) -> list[_PlacedFile]:
    rows = {
        id(signal): names.index(name)
        for name, signal in _ecg_signals(header).items()
        if name in names and signal.per_frame == per_frame
    }
    files = []
    for file_name in dict.fromkeys(signal.file for signal in header.signals):
        signals = tuple(signal for signal in header.signals if signal.file == file_name)
        channels = {
            index: _Channel(rows[id(signal)], signal.baseline, _gain(signal, options, warnings))
            for index, signal in enumerate(signals)
            if id(signal) in rows
        }
        if channels:
            path = header.signal_path(signals[0])
            file = SignalFile.open(path, signals, list(channels), header.n_frames or 0)
            files.append(_PlacedFile(file, start, stop, channels, header.is_borrowed(path)))
    return files


def _gain(signal: SignalSpec, options: ReadOptions, warnings: list[str]) -> float:
    """Return counts per mV."""
    scale = mv_per_unit(signal.units) or stated_mv_per_unit(options)
    if not (signal.gain and scale):
        warnings.append(UNCALIBRATED)
    return (signal.gain or _DEFAULT_GAIN) / (scale or 1.0)


def _without_normalised_gains(files: list[_PlacedFile], warnings: list[str]) -> list[_PlacedFile]:
    """Read LUDB's counts as µV. wfdb applies its gains, which only scale each lead to 1 mV."""
    file, _, n_frames, channels, _ = files[0]
    gains = np.array([channel.counts_per_mv for channel in channels.values()])
    if len(files) > 1 or not 0 < n_frames <= _LONGEST_NORMALISED or len(set(gains)) == 1:
        return files
    rows = file.read(list(channels), 0, n_frames)
    sizes = np.array([np.fmax.reduce(row) - np.fmin.reduce(row) for row in rows])
    live = sizes > 0
    if live.sum() < 2 or not np.allclose(sizes[live], gains[live], rtol=0, atol=1):
        return files
    warnings.append(_NORMALISED_GAINS)
    microvolts = {index: _Channel(one.row, 0.0, 1000.0) for index, one in channels.items()}
    return [files[0]._replace(channels=microvolts)]
