"""The MIT annotation format: 16-bit words of a 6-bit code and a 10-bit time step."""

import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecgstudio.formats.readers.common.damage import Unreadable

NOTE, P_WAVE, T_WAVE, OPEN, CLOSE, NORMAL_BEAT = 22, 24, 27, 39, 40, 1
BEATS = frozenset([*range(1, 14), 25, 30, 34, 35, 38, 41])
_SKIP, _NUM, _SUB, _CHANNEL, _TEXT = range(59, 64)
_LONGEST_STEP = 1023
_RESOLUTION = re.compile(rb"## time resolution: *(\d+\.?\d*)")


class Annotation(NamedTuple):
    sample: int
    code: int
    num: int = 0
    channel: int = 0
    text: bytes = b""


def parse(content: bytes) -> list[Annotation]:
    words = np.frombuffer(content, "<u2", len(content) // 2).tolist()
    found: list[Annotation] = []
    sample = num = channel = position = 0
    while position < len(words):
        code, value = divmod(words[position], 1024)
        position += 1
        if code < _SKIP:
            if not (code or value):
                if any(words[position:]):
                    raise Unreadable("it is not a WFDB annotation file")
                return [annotation for annotation in found if annotation.code]
            sample += value
            found.append(Annotation(sample, code, num, channel))
        elif code == _SKIP:
            if position + 2 <= len(words):
                step = words[position] << 16 | words[position + 1]
                sample += step - (step >> 31 << 32)
            position += 2
        elif not found:
            raise Unreadable("it is not a WFDB annotation file")
        elif code == _TEXT:
            length = value & 0xFF
            found[-1] = found[-1]._replace(text=content[2 * position : 2 * position + length])
            position += (length + 1) // 2
        elif code != _SUB:
            # These two hold until they are next changed.
            num, channel = (value, channel) if code == _NUM else (num, value)
            found[-1] = found[-1]._replace(num=num, channel=channel)
    raise Unreadable("it is incomplete, or not a WFDB annotation file")


def ticks_per_s(annotations: Iterable[Annotation]) -> float | None:
    """Return the time resolution, if the file states its own."""
    for annotation in annotations:
        if annotation.sample > 0:
            break
        if annotation.code == NOTE and (found := _RESOLUTION.match(annotation.text)):
            return float(found[1]) or None
    return None


def encode(annotations: Iterable[Annotation], fs_hz: float) -> bytes:
    """Encode annotations that are in time order. Texts are at most 255 bytes long."""
    resolution = Annotation(0, NOTE, text=f"## time resolution: {fs_hz:.12g}".encode())
    content = bytearray()
    sample = num = 0
    for annotation in (resolution, *annotations):
        step, sample = annotation.sample - sample, annotation.sample
        while step > _LONGEST_STEP:
            skipped = min(step, 2**31 - 1)
            content += struct.pack("<3H", _SKIP << 10, skipped >> 16, skipped & 0xFFFF)
            step -= skipped
        content += struct.pack("<H", annotation.code << 10 | step)
        if annotation.num != num:
            num = annotation.num
            content += struct.pack("<H", _NUM << 10 | num)
        if text := annotation.text:
            content += struct.pack("<2B", len(text), _TEXT << 2) + text + b"\0" * (len(text) % 2)
    return bytes(content + b"\0\0")
