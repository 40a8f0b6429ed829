"""Philips' XLI compression: for each lead, 10-bit LZW over second differences.

sierraecg is not used: it turns invalid codes into samples, and does not bound what it unpacks.
"""

import struct

import numpy as np

from ecgstudio.ecg.arrays import Ints
from ecgstudio.formats.readers.common.damage import Unreadable

_CODE_BITS = 10
_END = 2**_CODE_BITS - 1
_CHUNK_HEAD = struct.Struct("<i2xh")
_BIAS = 64
_DAMAGED = "its compressed waveform is damaged."


def decompress(content: bytes, n_leads: int, most_samples: int) -> list[Ints]:
    leads, position = [], 0
    for _ in range(n_leads):
        if position + _CHUNK_HEAD.size > len(content):
            break
        size, first_step = _CHUNK_HEAD.unpack_from(content, position)
        position += _CHUNK_HEAD.size
        if not 0 <= size <= len(content) - position:
            raise Unreadable(_DAMAGED)
        octets = _lzw(content[position : position + size], 2 * most_samples)
        leads.append(_integrate(octets, first_step))
        position += size
    return leads


def _lzw(content: bytes, most_bytes: int) -> bytes:
    bits = np.unpackbits(np.frombuffer(content, np.uint8))
    by_code = bits[: len(bits) - len(bits) % _CODE_BITS].reshape(-1, _CODE_BITS)
    strings = [bytes([value]) for value in range(256)]
    output, previous = bytearray(), b""
    for code in (by_code @ (1 << np.arange(_CODE_BITS)[::-1])).tolist():
        if code == _END:
            break
        if code > len(strings) or (code == len(strings) and not previous):
            raise Unreadable(_DAMAGED)
        string = strings[code] if code < len(strings) else previous + previous[:1]
        if previous and len(strings) < _END:
            strings.append(previous + string[:1])
        output += string
        previous = string
        if len(output) > most_bytes:
            raise Unreadable(_DAMAGED)
    return bytes(output)


def _integrate(octets: bytes, first_step: int) -> Ints:
    """Sum second differences. High bytes come first, and the first two words are samples."""
    high, low = np.frombuffer(octets + b"\0" * (len(octets) % 2), np.uint8).reshape(2, -1)
    words = (high.astype(np.uint16) << 8 | low).view(np.int16).astype(np.int64)
    if len(words) < 3:
        return words
    curvature = -np.concatenate([[first_step], words[2:-1] - _BIAS])
    slopes = np.cumsum(np.concatenate([[words[1] - words[0]], curvature]))
    return np.cumsum(np.concatenate([words[:1], slopes])).astype(np.int16).astype(np.int64)
