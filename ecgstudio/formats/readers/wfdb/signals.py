"""WFDB records, single or multi-segment, in mV."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal
from ecgstudio.ecg.record import Record
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.readers.common.units import UNCALIBRATED, mv_per_unit, stated_mv_per_unit
from ecgstudio.formats.readers.wfdb.annotations import read_layers
from ecgstudio.formats.readers.wfdb.header import Header, Signal, looks_like_header, read_header
from ecgstudio.formats.readers.wfdb.samples import SignalFile

_NORMALISED_GAINS = (
    "The header scales every lead to 1 mV, which is not a calibration. "
    "The stored values are shown as microvolts."
)
# What the format prescribes where a header is silent.
_DEFAULT_GAIN, _DEFAULT_FS_HZ = 200.0, 250.0
_LONGEST_NORMALISED = 100_000


@dataclass(frozen=True)
class _Channel:
    row: int
    index_in_file: int
    baseline: float
    counts_per_mv: float


@dataclass(frozen=True)
class _Segment:
    """The ECG channels of one header, by file. A gap has no files."""

    n_frames: int
    files: tuple[tuple[SignalFile, tuple[_Channel, ...]], ...] = ()

    def read_into(self, out_mv: Floats, start: int, stop: int) -> None:
        for file, channels in self.files:
            rows = file.read([channel.index_in_file for channel in channels], start, stop)
            for channel, counts in zip(channels, rows, strict=True):
                out_mv[channel.row] = (counts - channel.baseline) / channel.counts_per_mv

    @property
    def held_frames(self) -> int:
        return max((file.n_frames for file, _ in self.files), default=0)


@dataclass(frozen=True)
class _Reader:
    segments: tuple[_Segment, ...]
    starts: tuple[int, ...]
    n_channels: int
    per_frame: int

    def __call__(self, start: int, stop: int) -> Floats:
        size = self.per_frame
        first, last = start // size, -(-stop // size)
        out_mv = np.full((self.n_channels, (last - first) * size), np.nan)
        for index in range(bisect_right(self.starts, first) - 1, len(self.segments)):
            begin = self.starts[index]
            if begin >= last:
                break
            low, high = max(first, begin), min(last, self.starts[index + 1])
            part_mv = out_mv[:, (low - first) * size : (high - first) * size]
            self.segments[index].read_into(part_mv, low - begin, high - begin)
        return out_mv[:, start - first * size : stop - first * size]


def recognises(head: bytes, path: Path) -> bool:
    return path.suffix.lower() == ".hea" or looks_like_header(decode(head), path.stem)


def read(path: Path, options: ReadOptions) -> EcgFile:
    header = read_header(path)
    parts = _parts(header)
    ecg: dict[str, Signal] = {}
    for part, _ in parts:
        for name, signal in _ecg_signals(part).items() if part else ():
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
    if slower := [name for name in ecg if name not in names]:
        warnings.append(f"Left out because of a lower sampling rate: {', '.join(slower)}.")
    segments = [
        _segment(part, n_frames, names, per_frame, options, warnings) for part, n_frames in parts
    ]
    if not header.segments:
        held, stated = segments[0].held_frames, header.n_frames or segments[0].held_frames
        segments = [_without_normalised_gains(segments[0], min(held, stated), warnings)]
        shortest = min(file.n_frames for file, _ in segments[0].files)
        warnings += assembly.cut_short(shortest, stated, fs_hz / per_frame)
    elif any(part.files and part.held_frames < part.n_frames for part in segments):
        warnings.append("A segment is shorter than the header says. The rest of it is missing.")
    starts = (0, *accumulate(segment.n_frames for segment in segments))
    reader = _Reader(tuple(segments), starts, len(names), per_frame)
    n_samples = starts[-1] * per_frame
    recording = assembly.stored_recording(path, names, fs_hz, n_samples, reader, warnings)
    if not options.wants_marks:
        return EcgFile(recording)
    by_channel = assembly.channel_names([signal.label for signal in header.signals])
    layers, remarks = read_layers(path, recording, options.annotator, by_channel, per_frame)
    assert isinstance(recording, Record | assembly.StoredRecording)
    return EcgFile(replace(recording, warnings=(*recording.warnings, *remarks)), layers)


def _parts(header: Header) -> list[tuple[Header | None, int]]:
    """Return each segment's header, or None for a gap, with its length in frames."""
    if not header.segments:
        return [(header, header.n_frames or 0)]
    headers: dict[str, Header | None] = {"~": None}
    for name, _ in header.segments:
        if name not in headers:
            path = header.segment_path(name)
            if not path.is_file():
                raise Unreadable(f"the header of its segment, {path.name}, is missing.")
            headers[name] = part = read_header(path)
            if part.segments or part.frames_per_s not in (None, header.frames_per_s):
                raise Unreadable(f"its segment {path.name} does not fit the record.")
    # A segment of no length only lists the signals.
    return [(headers[name], n_frames) for name, n_frames in header.segments if n_frames]


def _ecg_signals(header: Header) -> dict[str, Signal]:
    names = assembly.channel_names([signal.label for signal in header.signals])
    return {
        name: signal
        for name, signal in zip(names, header.signals, strict=True)
        if signal.format
        and not names_other_signal(signal.label)
        and (mv_per_unit(signal.units) or names_ecg_lead(signal.label))
    }


def _segment(
    header: Header | None,
    n_frames: int,
    names: list[str],
    per_frame: int,
    options: ReadOptions,
    warnings: list[str],
) -> _Segment:
    if header is None:
        return _Segment(n_frames)
    rows = {
        id(signal): names.index(name)
        for name, signal in _ecg_signals(header).items()
        if name in names and signal.per_frame == per_frame
    }
    files = []
    for file_name in dict.fromkeys(signal.file for signal in header.signals):
        signals = tuple(signal for signal in header.signals if signal.file == file_name)
        channels = tuple(
            _Channel(rows[id(signal)], index, signal.baseline, _gain(signal, options, warnings))
            for index, signal in enumerate(signals)
            if id(signal) in rows
        )
        if channels:
            files.append((SignalFile.open(header, signals), channels))
    return _Segment(n_frames, tuple(files))


def _gain(signal: Signal, options: ReadOptions, warnings: list[str]) -> float:
    """Return counts per mV."""
    scale = mv_per_unit(signal.units) or stated_mv_per_unit(options)
    if not (signal.gain and scale):
        warnings.append(UNCALIBRATED)
    return (signal.gain or _DEFAULT_GAIN) / (scale or 1.0)


def _without_normalised_gains(segment: _Segment, n_frames: int, warnings: list[str]) -> _Segment:
    """LUDB sets each gain to its lead's peak-to-peak count, and the counts are microvolts."""
    segment = replace(segment, n_frames=n_frames)
    if len(segment.files) > 1 or not 0 < n_frames <= _LONGEST_NORMALISED:
        return segment
    file, channels = segment.files[0]
    gains = np.array([channel.counts_per_mv for channel in channels])
    if len(set(gains)) == 1:
        return segment
    rows = file.read([channel.index_in_file for channel in channels], 0, n_frames)
    sizes = np.array([np.fmax.reduce(row) - np.fmin.reduce(row) for row in rows])
    live = sizes > 0
    if live.sum() < 2 or not np.allclose(sizes[live], gains[live], rtol=0, atol=1):
        return segment
    warnings.append(_NORMALISED_GAINS)
    microvolts = tuple(replace(one, baseline=0.0, counts_per_mv=1000.0) for one in channels)
    return _Segment(n_frames, ((file, microvolts),))
