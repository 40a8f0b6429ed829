"""The text header of a WFDB record. Comments, where patient details live, are never kept.

`wfdb.rdheader` is not used: it reads µV as V, and refuses UTF-16 and names with spaces or dots.
"""

import re
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.text import decode
from ecgstudio.formats.wfdb_common import EXPORT_COMMENT

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>~|.*?\.\w+|\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?"
    r"(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?(?:/(?P<units>\S*))?"
    rf"(?P<numbers>(?:\s+{_NUMBER}(?!\S)){{0,5}})(?:\s+(?P<label>.*))?)?"
)
_LONGEST_LINE = 1000


@dataclass(frozen=True)
class SignalSpec:
    """One signal's line. `per_frame` is its samples in each frame, and `skew` is in frames."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset_bytes: int
    gain: float
    baseline: float
    units: str
    first_value: int
    checksum: int
    label: str


@dataclass(frozen=True)
class RecordHeader:
    """`name` is the record's as the header gives it. A copied or renamed file has another."""

    path: Path
    name: str
    frames_per_s: float | None
    n_frames: int | None
    signals: tuple[SignalSpec, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    is_our_export: bool = False

    def signal_path(self, signal: SignalSpec) -> Path:
        """Return a signal's file, always beside the header."""
        named = self.path.parent / _without_folder(signal.file)
        stems = [*renamed_stems(named.stem, self.name, self.path.stem), named.stem]
        # The header's own stem can stand in for one file only.
        files = {one.file for one in self.signals if one.file.endswith(named.suffix)}
        stems += [self.path.stem] if len(files) == 1 else []
        suffixes = (named.suffix, named.suffix.upper())
        paths = (self.path.parent / (stem + suffix) for stem in stems for suffix in suffixes)
        return next((path for path in paths if path.is_file()), named)

    def segment_path(self, name: str) -> Path:
        stems = [*renamed_stems(stem := _without_folder(name), self.name, self.path.stem), stem]
        paths = [self.path.parent / (one + self.path.suffix) for one in stems]
        return next((path for path in paths if path.is_file()), paths[-1])

    def is_borrowed(self, path: Path) -> bool:
        """Say whether a copy of a header is left with a file of the record that it came from."""
        original = self.path.parent / (self.name + self.path.suffix)
        is_copy = original.is_file() and not original.samefile(self.path)
        named = [one.file for one in self.signals]
        named += [name + self.path.suffix for name, _ in self.segments]
        return is_copy and path.stem != self.path.stem and path.name in map(_without_folder, named)


def renamed_stems(stem: str, name: str, own: str) -> list[str]:
    """Return what a file may be called when the header of record `name` has the stem `own`.

    Beside `ecg (1).hea`, `ecg_2` is `ecg (1)_2` or `ecg_2 (1)`.
    """
    if not name or own in (name, stem):
        return []
    # Record 1 is no part of record 12.
    whole = re.compile(rf"(?<!\d){re.escape(name)}(?!\d)")
    pairs = ((stem, own), (own, stem))
    return [new.join(parts) for old, new in pairs if len(parts := whole.split(old, 1)) > 1]


def looks_like_header(text: str, stem: str) -> bool:
    lines = _lines(text)
    if len(lines) < 2 or not (record := _match_record(lines, stem)):
        return False
    signal = _SIGNAL.fullmatch(lines[1])
    return bool(signal and re.search(r"\.[A-Za-z]", signal["file"]) and record["fs"])


def read_header(path: Path) -> RecordHeader:
    lines = _lines(text := decode(read_whole(path, limits.MAX_HEADER_BYTES)))
    record = _match_record(lines, path.stem) if lines else None
    if not record:
        raise Unreadable("the first line of this WFDB header does not describe a record.")
    fs_hz = float(record["fs"] or 0) or None
    n_frames = int(record["frames"] or 0) or None
    count = int(record["segments"] or record["signals"])
    what = "segments" if record["segments"] else "signals"
    if len(lines) <= count:
        raise Unreadable(f"the header announces {count} {what} but describes {len(lines) - 1}.")
    numbered = enumerate(lines[1 : count + 1], 1)
    name = _without_folder(lines[0][: record.start()])
    if record["segments"]:
        return RecordHeader(path, name, fs_hz, n_frames, (), tuple(starmap(_segment, numbered)))
    if count > limits.MAX_CHANNELS:
        raise Unreadable(f"{count} signals are more than the limit of {limits.MAX_CHANNELS}.")
    signals = tuple(starmap(_signal, numbered))
    return RecordHeader(path, name, fs_hz, n_frames, signals, (), EXPORT_COMMENT in text)


def _lines(text: str) -> list[str]:
    lines = (line.strip(" \t\x1a\0")[:_LONGEST_LINE] for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _without_folder(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _match_record(lines: list[str], stem: str) -> re.Match[str] | None:
    line = lines[0]
    # The format forbids spaces and folders in a name, but people write them all the same.
    if " " in stem and line.startswith(stem):
        return _RECORD.fullmatch(line, len(stem))
    name = re.split(r"\s", line)[0]
    # What follows the last slash counts segments, unless the signal file is named so too.
    if not (len(lines) > 1 and lines[1].startswith((f"{name}.", f"{_without_folder(name)}."))):
        name = re.sub(r"/\d+$", "", name)
    return _RECORD.fullmatch(line, len(name))


def _segment(number: int, line: str) -> tuple[str, int]:
    if not (found := re.fullmatch(r"(\S+)\s+(\d+)", line)):
        raise Unreadable(f"the header's line for segment {number} is damaged.")
    return found[1], int(found[2])


def _signal(number: int, line: str) -> SignalSpec:
    if not (found := _SIGNAL.fullmatch(line)):
        raise Unreadable(f"the header's line for signal {number} is damaged.")
    numbers = [float(text) for text in (found["numbers"] or "").split()]
    zero = numbers[1] if len(numbers) > 1 else 0.0
    return SignalSpec(
        file=found["file"],
        format=str(int(found["format"])),
        per_frame=int(found["per_frame"] or 1) or 1,
        skew=int(found["skew"] or 0),
        offset_bytes=int(found["offset"] or 0),
        gain=float(found["gain"] or 0),
        baseline=float(found["baseline"] or zero),
        units=found["units"] or "mV",
        first_value=int(numbers[2] if len(numbers) > 2 else zero),
        checksum=int(numbers[3]) if len(numbers) > 3 else 0,
        label=found["label"] or "",
    )
