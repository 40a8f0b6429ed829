"""The numbers and text in a MATLAB file of level 4 or 5 (saved with -v4, -v6 or -v7).

`scipy.io.loadmat` is not used: one damaged byte can crash the process, and it unpacks any size.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_DTYPES = dict(
    zip(
        (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18),
        ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "u1", "u2", "u4"],
        strict=True,
    )
)
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800
_LEVEL_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_DEEPEST = 8
_DAMAGED = "this MATLAB file is damaged or cut short."

_Variable = tuple[str, NDArray[Any]]


def is_matlab(head: bytes) -> bool:
    return (head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")) or bool(
        _level_4(head, 0)
    )


def read_matlab(content: bytes) -> dict[str, NDArray[Any]]:
    """Return each array by its path, as in `ECG.data`. Text becomes an array of strings."""
    if not content.startswith(b"MATLAB"):
        return dict(_level_4_variables(content))
    order = "<" if content[126:128] == b"IM" else ">"
    variables: dict[str, NDArray[Any]] = {}
    room = limits.MAX_WHOLE_FILE_BYTES
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, room + 1)
            if (room := room - len(inflated)) < 0:
                raise Unreadable(
                    f"it unpacks to more than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB."
                )
            if not inflater.eof:
                raise Unreadable(_DAMAGED)
            kind, body = next(_elements(memoryview(inflated), order))
        if kind == _MATRIX:
            variables.update(_matrix(body, order, "", 0))
    return variables


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, position)
        if kind >> 16:
            # Up to four bytes share a word with their tag.
            yield kind & 0xFFFF, content[position + 4 : position + 8][: kind >> 16]
            position += 8
            continue
        if size > len(content) - position - 8:
            raise Unreadable(_DAMAGED)
        yield kind, content[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(body: memoryview, order: str, path: str, depth: int) -> Iterator[_Variable]:
    parts = list(_elements(body, order))
    if len(parts) < 4 or depth > _DEEPEST:
        return
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    shape = np.frombuffer(parts[1][1], order + "i4", len(parts[1][1]) // 4).tolist()
    path = path or bytes(parts[2][1]).decode("latin-1")
    array_class, (kind, data) = flags & 0xFF, parts[3]
    if array_class == _STRUCT and len(parts) > 4:
        (width,) = struct.unpack_from(order + "i", data)
        names = bytes(parts[4][1])
        fields = [
            names[at : at + width].split(b"\0")[0] for at in range(0, len(names), max(width, 1))
        ]
        for index, (_, child) in enumerate(parts[5:] if fields else ()):
            element, field = divmod(index, len(fields))
            name = f"{path}{element or ''}.{fields[field].decode('latin-1')}"
            yield from _matrix(child, order, name, depth + 1)
    elif array_class == _CELL:
        cells = [
            found
            for index, (_, child) in enumerate(parts[3:])
            for found in _matrix(child, order, f"{path}.{index}", depth + 1)
        ]
        if cells and all(value.dtype.kind == "U" for _, value in cells):
            yield path, np.concatenate([value for _, value in cells])
        else:
            yield from cells
    elif (array_class == _CHAR or array_class in _NUMERIC) and not flags & _COMPLEX:
        if kind not in _DTYPES:
            raise Unreadable(_DAMAGED)
        values = np.frombuffer(data, order + _DTYPES[kind])
        if kind == _UTF8:
            values = np.array([ord(letter) for letter in bytes(data).decode(errors="replace")])
        if len(values) == math.prod(shape) > 0:
            values = values.reshape(shape, order="F")
            yield path, strings_of(values) if array_class == _CHAR else values
        elif len(values) and array_class != _CHAR:
            raise Unreadable(_DAMAGED)


def strings_of(codes: NDArray[Any]) -> NDArray[Any]:
    """Return each row of a matrix of characters as a string."""
    rows = codes.reshape(len(codes), -1).astype(np.int64).tolist()
    return np.array(["".join(chr(code & 0xFFFF) for code in row).strip() for row in rows])


def _level_4(
    content: bytes, position: int
) -> tuple[str, np.dtype[Any], int, int, bool, int] | None:
    """Return a variable's name, type, rows, columns, whether it is text, and where it starts."""
    if len(content) < position + 20:
        return None
    for order, machine in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, size = struct.unpack_from(order + "5I", content, position)
        precision, text = divmod(code - machine, 10)
        name = content[position + 20 : position + 20 + min(size, 64)]
        label = name.rstrip(b"\0").decode("latin-1")
        known = 0 <= precision < len(_LEVEL_4_DTYPES) and text < 2 and not imaginary
        if known and size <= 64 and name.endswith(b"\0") and label.isidentifier():
            dtype = np.dtype(order + _LEVEL_4_DTYPES[precision])
            return label, dtype, rows, columns, bool(text), position + 20 + size
    return None


def _level_4_variables(content: bytes) -> Iterator[_Variable]:
    position = 0
    while found := _level_4(content, position):
        name, dtype, rows, columns, text, start = found
        position = start + rows * columns * dtype.itemsize
        if position > len(content):
            raise Unreadable(_DAMAGED)
        if rows and columns:
            values = np.frombuffer(content, dtype, rows * columns, start).reshape(columns, rows).T
            yield name, strings_of(values) if text else values
