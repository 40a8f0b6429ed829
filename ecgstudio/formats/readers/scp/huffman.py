"""SCP-ECG's Huffman codes: the default table, or the file's own tables."""

import struct
from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Ints
from ecgstudio.formats.readers.common.damage import Unreadable

_USE_DEFAULT = 19999
_ENTRY = struct.Struct("<BBBhI")
_LONGEST_CODE = 32


class _Code(NamedTuple):
    """A value, or the table to switch to. `extra_bits` after the prefix add a signed number."""

    value: int
    extra_bits: int = 0
    switches: bool = False


Table = dict[str, _Code]

_DEFAULT: Table = {
    "0": _Code(0),
    **{"1" * size + "00": _Code(size) for size in range(1, 9)},
    **{"1" * size + "01": _Code(-size) for size in range(1, 9)},
    "1" * 9 + "0": _Code(0, 8),
    "1" * 10: _Code(0, 16),
}


def read_tables(section: bytes) -> list[Table]:
    """Parse section 2. No table means that samples are plain 16-bit integers."""
    count = int.from_bytes(section[:2], "little")
    if count == _USE_DEFAULT:
        return [_DEFAULT]
    tables, position = [], 2
    for _ in range(count):
        n_codes = int.from_bytes(section[position : position + 2], "little")
        entries = section[position + 2 : (position := position + 2 + n_codes * _ENTRY.size)]
        if not n_codes or position > len(section):
            raise Unreadable("its Huffman tables are damaged.")
        table = {}
        for prefix_bits, all_bits, mode, value, code in _ENTRY.iter_unpack(entries):
            if max(prefix_bits, all_bits - prefix_bits) > _LONGEST_CODE:
                raise Unreadable("its Huffman tables are damaged.")
            # The first bit of a code is stored as the lowest.
            prefix = f"{code:032b}"[::-1][:prefix_bits]
            table[prefix] = _Code(value, max(all_bits - prefix_bits, 0), not mode)
        tables.append(table)
    return tables


def decode(content: bytes, tables: list[Table], most_values: int) -> Ints:
    """Decode until the bits run out or there are enough values."""
    if not tables:
        return np.frombuffer(content, "<i2", min(len(content) // 2, most_values)).astype(np.int64)
    bits = f"{int.from_bytes(b'1' + content):b}"[-8 * len(content) :] if content else ""
    sizes_by_table = [sorted(set(map(len, table))) for table in tables]
    table, sizes = tables[0], sizes_by_table[0]
    values: list[int] = []
    position = 0
    while len(values) < most_values and position < len(bits):
        for size in sizes:
            if code := table.get(bits[position : position + size]):
                break
        else:
            if len(bits) - position < max(sizes[-1], 16):
                break
            raise Unreadable("its Huffman-coded signal is damaged.")
        stop = position + size + code.extra_bits
        if stop > len(bits):
            break
        if stop == position or (code.switches and not 0 < code.value <= len(tables)):
            raise Unreadable("its Huffman tables are damaged.")
        if code.switches:
            table, sizes = tables[code.value - 1], sizes_by_table[code.value - 1]
        elif extra := bits[position + size : stop]:
            values.append(code.value + int(extra, 2) - (int(extra[0]) << len(extra)))
        else:
            values.append(code.value)
        position = stop
    return np.array(values, np.int64)
