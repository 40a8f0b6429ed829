"""The arrays in .npy and .npz files. No pickle is read, and no more is allocated than they hold."""

import math
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.variables.stored import Index, StoredArray, Variables

NPY_MARK = b"\x93NUMPY"


class _NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Literal["C", "F"]


def is_npz(head: bytes, path: Path) -> bool:
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    is_zip = head.startswith(b"PK\3\4") and path.suffix.lower() != ".zip"
    return is_zip and first_member.endswith(b".npy")


def read_npy(path: Path) -> Variables:
    size_bytes = path.stat().st_size
    with path.open("rb") as file:
        header = _header(file, size_bytes)
        if size_bytes <= limits.MAX_HEADER_BYTES or header.dtype.names:
            return _named("signal", _values(file, header))
        start = file.tell()

    def read(index: Index) -> NDArray[Any]:
        return np.array(
            np.memmap(path, header.dtype, "r", start, header.shape, header.order)[index]
        )

    return {"signal": StoredArray(header.shape, header.dtype, read)}


def read_npz(path: Path) -> Variables:
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > limits.MAX_WHOLE_FILE_BYTES:
            raise Unreadable(f"it unpacks to more than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB.")
        for member in members:
            with archive.open(member) as file:
                values = _values(file, _header(file, member.file_size))
            variables |= _named(member.filename.removesuffix(".npy"), values)
    return variables


def _named(name: str, values: NDArray[Any]) -> Variables:
    return {f"{name}.{one}": values[one] for one in values.dtype.names or ()} or {name: values}


def _header(file: IO[bytes], size_bytes: int) -> _NpyHeader:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        raise Unreadable("it holds pickled Python objects, which are not safe to open.")
    if not 0 <= math.prod(shape) * dtype.itemsize <= size_bytes - file.tell():
        raise Unreadable("its header describes a larger array than the file holds.")
    return _NpyHeader(shape, dtype, "F" if by_column else "C")


def _values(file: IO[bytes], header: _NpyHeader) -> NDArray[Any]:
    if (n_bytes := math.prod(header.shape) * header.dtype.itemsize) > limits.MAX_WHOLE_FILE_BYTES:
        raise Unreadable(f"its array is larger than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB.")
    return np.frombuffer(file.read(n_bytes), header.dtype).reshape(header.shape, order=header.order)
