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
    label: str


@dataclass(frozen=True)
class RecordHeader:
    path: Path
    frames_per_s: float | None
    n_frames: int | None
    signals: tuple[SignalSpec, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()

    def signal_path(self, signal: SignalSpec) -> Path:
        """Return a signal's file, always beside the header. A renamed record's has its stem."""
        name = re.split(r"[/\\]", signal.file)[-1]
        named = self.path.parent / name
        renamed = self.path.with_name(self.path.stem + named.suffix)
        upper = self.path.with_name(self.path.stem + named.suffix.upper())
        return next((path for path in (named, renamed, upper) if path.is_file()), named)

    def segment_path(self, name: str) -> Path:
        return self.path.parent / (re.split(r"[/\\]", name)[-1] + self.path.suffix)


def looks_like_header(text: str, stem: str) -> bool:
    lines = _lines(text)
    if len(lines) < 2 or not (record := _match_record(lines[0], stem)):
        return False
    signal = _SIGNAL.fullmatch(lines[1])
    return bool(signal and re.search(r"\.[A-Za-z]", signal["file"]) and record["fs"])


def read_header(path: Path) -> RecordHeader:
    lines = _lines(decode(read_whole(path, limits.MAX_HEADER_BYTES)))
    record = _match_record(lines[0], path.stem) if lines else None
    if not record:
        raise Unreadable("the first line of this WFDB header does not describe a record.")
    fs_hz = float(record["fs"] or 0) or None
    n_frames = int(record["frames"] or 0) or None
    count = int(record["segments"] or record["signals"])
    what = "segments" if record["segments"] else "signals"
    if len(lines) <= count:
        raise Unreadable(f"the header announces {count} {what} but describes {len(lines) - 1}.")
    numbered = enumerate(lines[1 : count + 1], 1)
    if record["segments"]:
        return RecordHeader(path, fs_hz, n_frames, (), tuple(starmap(_segment, numbered)))
    if count > limits.MAX_CHANNELS:
        raise Unreadable(f"{count} signals are more than the limit of {limits.MAX_CHANNELS}.")
    return RecordHeader(path, fs_hz, n_frames, tuple(starmap(_signal, numbered)))


def _lines(text: str) -> list[str]:
    lines = (line.strip(" \t\x1a\0")[:_LONGEST_LINE] for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _match_record(line: str, stem: str) -> re.Match[str] | None:
    # The format forbids spaces in a name, but people rename records all the same.
    renamed = " " in stem and line.startswith(stem)
    name = stem if renamed else re.split(r"[\s/]", line)[0]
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
        label=found["label"] or "",
    )
