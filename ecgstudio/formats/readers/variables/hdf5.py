"""The arrays and attributes in an HDF5 file, which MATLAB's v7.3 files are too.

Nothing outside the file is ever read. Large arrays stay on disk.
"""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable
from ecgstudio.formats.readers.matlab import strings_of
from ecgstudio.formats.readers.variables.stored import Index, StoredArray, Variable, Variables

_MARK = b"\x89HDF\r\n\x1a\n"
# A program may keep a block of its own before the mark, as MATLAB does.
_MARK_PLACES = (0, 512, 1024, 2048, 4096, 8192)
_HEAP_MARK = b"GCOL\x01"
_SEARCHED_BYTES = 2**24
_DEEPEST = 16
_MOST_TEXT_BYTES = 2**20
_OUTSIDE = "it refers to data in other files, which are not read. Save it with its data inside."

_Found = Iterator[tuple[str, Variable]]


def is_hdf5(head: bytes) -> bool:
    return head.startswith(b"MATLAB 7.3") or any(head.startswith(_MARK, at) for at in _MARK_PLACES)


def read_hdf5(path: Path) -> Variables:
    """Return each dataset by its path, and each attribute as if it lay inside its owner."""
    _check_heaps(path)
    with _opened(path) as file:
        return dict(_Walk(path, file).visit(file, "", 0))


def _check_heaps(path: Path) -> None:
    """The library never returns from a heap of texts in which an object has no length."""
    with path.open("rb") as file:
        ends = file.read(_SEARCHED_BYTES)
        file.seek(max(path.stat().st_size - _SEARCHED_BYTES, len(ends)))
        ends += file.read()
    at = 0
    while (start := ends.find(_HEAP_MARK, at)) >= 0:
        at, size = start + 16, int.from_bytes(ends[start + 8 : start + 16], "little")
        while at + 16 <= min(start + size, len(ends)):
            index, length = struct.unpack_from("<H6xQ", ends, at)
            # Object 0 is the free space, whose length includes its own header.
            if not (step := (16 + length + -length % 8) % 2**64 if index else length):
                raise Unreadable("this HDF5 file is damaged.")
            at += step


def _opened(path: Path) -> Any:
    import h5py

    # Locks fail on network shares and read-only disks.
    return h5py.File(path, "r", locking=False)


class _Walk:
    def __init__(self, path: Path, file: Any) -> None:
        self._path = path
        self._file = file
        self._groups: set[object] = set()
        self._count = 0

    def visit(self, node: Any, name: str, depth: int) -> _Found:
        import h5py

        self._count += 1
        if self._count > limits.MAX_PARTS:
            raise Unreadable(f"it holds more than {limits.MAX_PARTS:,} arrays and groups.")
        if depth > _DEEPEST:
            return
        yield from _attributes(node, name)
        if isinstance(node, h5py.Dataset):
            yield from self._dataset(node, name, depth)
        elif isinstance(node, h5py.Group) and node.id not in self._groups:
            self._groups.add(node.id)
            for key in node:
                link = node.get(key, getlink=True)
                if isinstance(link, h5py.ExternalLink):
                    raise Unreadable(_OUTSIDE)
                # MATLAB keeps the contents of cells under #refs#, where references lead.
                if isinstance(link, h5py.HardLink) and not key.startswith("#"):
                    yield from self.visit(node[key], _joined(name, key), depth + 1)

    def _dataset(self, node: Any, name: str, depth: int) -> _Found:
        import h5py

        _check_storage(node)
        if not node.size or "MATLAB_empty" in node.attrs:
            return
        matlab_class = _matlab_class(node)
        is_small = node.size * node.dtype.itemsize <= _MOST_TEXT_BYTES
        if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            if is_small:
                yield from self._referred(node, name, depth)
        elif matlab_class == "char" or h5py.check_string_dtype(node.dtype):
            if is_small:
                yield name, strings_of(node[()].T) if matlab_class else _texts(node[()])
        elif matlab_class != "logical":
            for field in node.dtype.names or [""]:
                dtype = node.dtype[field] if field else node.dtype
                if dtype.kind in "iuf":
                    # MATLAB stores its axes in reverse.
                    is_reversed = bool(matlab_class)
                    read = partial(_read, self._path, node.ref, field, is_reversed)
                    shape = node.shape[::-1] if is_reversed else node.shape
                    yield _joined(name, field), StoredArray(shape, dtype, read)

    def _referred(self, node: Any, name: str, depth: int) -> _Found:
        """Yield the items of a MATLAB cell, or one field of each element of a struct array."""
        owner, _, field = name.rpartition(".")
        is_cell, found = _matlab_class(node) == "cell", list[tuple[str, Variable]]()
        for at, reference in enumerate(np.ravel(node[()])):
            if reference:
                item = f"{name}.{at}" if is_cell else f"{owner}{at or ''}.{field}"
                found += self.visit(self._file[reference], item, depth + 1)
        texts = [one for _, one in found if isinstance(one, np.ndarray) and one.dtype.kind == "U"]
        if is_cell and texts and len(texts) == len(found):
            yield name, np.concatenate(texts)
        else:
            yield from found


def _check_storage(node: Any) -> None:
    import h5py

    if node.is_virtual or node.external:
        raise Unreadable(_OUTSIDE)
    storage = node.id.get_create_plist()
    filters = (storage.get_filter(at)[0] for at in range(storage.get_nfilters()))
    if not all(map(h5py.h5z.filter_avail, filters)):
        raise Unreadable("it is compressed in a way that needs a plug-in. Save it with gzip.")
    # A chunk is unpacked whole, however little of it is wanted.
    if np.prod(node.chunks or 1, dtype=float) * node.dtype.itemsize > limits.MAX_WHOLE_FILE_BYTES:
        raise Unreadable(f"a chunk of it is larger than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB.")


def _read(path: Path, reference: Any, field: str, is_reversed: bool, index: Index) -> NDArray[Any]:
    with _opened(path) as file:
        node = file[reference].fields(field) if field else file[reference]
        return np.asarray(node[index[::-1]]).T if is_reversed else np.asarray(node[index])


def _attributes(node: Any, name: str) -> _Found:
    import h5py

    for key in node.attrs:
        dtype = node.attrs.get_id(key).dtype
        is_text = h5py.check_string_dtype(dtype)
        if (is_text or dtype.kind in "iuf") and not key.startswith(("MATLAB_", "H5PATH")):
            value = node.attrs[key]
            if not isinstance(value, h5py.Empty) and np.size(value) <= limits.MAX_CHANNELS:
                # The sign keeps a list of numbers here from being taken for a signal.
                yield _joined(name, f"@{key}"), _texts(value) if is_text else np.asarray(value)


def _matlab_class(node: Any) -> str:
    return str(_texts(node.attrs.get("MATLAB_class", ""))[0])


def _texts(values: Any) -> NDArray[Any]:
    items = np.ravel(values).tolist()
    return np.array(
        [one.decode(errors="replace") if isinstance(one, bytes) else one for one in items]
    )


def _joined(owner: str, key: str) -> str:
    return f"{owner}.{key}" if owner and key else owner or key
