"""Plain MATLAB and NumPy arrays, with whatever the file says about rate, unit and leads."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.ecg.leads import names_ecg_lead, names_other_signal
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly, limits
from ecgstudio.formats.readers.common.damage import Unreadable, check_size
from ecgstudio.formats.readers.common.samples_matrix import counts_up, matrix_record
from ecgstudio.formats.readers.common.units import mv_per_unit
from ecgstudio.formats.readers.matlab import is_matlab, read_matlab

_NPY_MARK = b"\x93NUMPY"
_RATE = re.compile(r"(fs|sf|sfreq|srate|freq|frequency|sampl(e|ing)(rate|freq|frequency))(hz)?")
_LEADS = re.compile(r"(lead|channel|ch|sig|signal)?(names?|labels?)|leads|channels")
_SIGNAL = re.compile(r"e[ck]g.*|signals?(mv|uv)?|sig|val|data")
_NOT_SIGNAL = re.compile(r"t|tm|time.*|.*masks?|valid|waves")
_SHORTEST = 20

_Variables = dict[str, NDArray[Any]]


def recognises(head: bytes, path: Path) -> bool:
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    npz = head.startswith(b"PK\3\4") and first_member.endswith(b".npy")
    return npz or head.startswith(_NPY_MARK) or is_matlab(head)


def read(path: Path, options: ReadOptions) -> EcgFile:
    check_size(path, limits.MAX_WHOLE_FILE_BYTES)
    variables = _variables(path)
    values, labels, name = _signal(variables)
    rates = [one for one in _named(variables, _RATE) if one.size == 1 and one.dtype.kind in "iuf"]
    units = [str(one.flat[0]) for one in _named(variables, re.compile("units?")) if one.size]
    scale = mv_per_unit(units[0] if units else name.rpartition("_")[2] if "_" in name else "")
    keep = [
        index
        for index, label in enumerate(labels)
        if not names_other_signal(label)
        and (label or len(labels) == 1 or not counts_up(values[index]))
    ]
    fs_hz = float(rates[0].flat[0]) if rates else None
    kept = [labels[index] for index in keep]
    return EcgFile(matrix_record(path, values[keep], kept, fs_hz, [scale] * len(keep), options))


def _variables(path: Path) -> _Variables:
    with path.open("rb") as file:
        start = file.read(len(_NPY_MARK))
        file.seek(0)
        if start == _NPY_MARK:
            return {"signal": _read_npy(file, path.stat().st_size)}
        if not start.startswith(b"PK"):
            return read_matlab(file.read())
        with zipfile.ZipFile(file) as archive:
            return dict(_members(archive))


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, NDArray[Any]]]:
    members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
    if sum(member.file_size for member in members) > limits.MAX_WHOLE_FILE_BYTES:
        raise Unreadable(f"it unpacks to more than {limits.MAX_WHOLE_FILE_BYTES // 2**20} MB.")
    for member in members:
        with archive.open(member) as file:
            yield member.filename.removesuffix(".npy"), _read_npy(file, member.file_size)


def _read_npy(file: IO[bytes], size_bytes: int) -> NDArray[Any]:
    """Read no pickle, and allocate no more than the file holds."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        raise Unreadable("it holds pickled Python objects, which are not safe to open.")
    n_bytes = math.prod(shape) * dtype.itemsize
    if not 0 <= n_bytes <= size_bytes - file.tell():
        raise Unreadable("its header describes a larger array than the file holds.")
    return np.frombuffer(file.read(n_bytes), dtype).reshape(shape, order="F" if by_column else "C")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", re.split(r"[./]", name)[-1].lower())


def _named(variables: _Variables, pattern: re.Pattern[str]) -> list[NDArray[Any]]:
    return [value for name, value in variables.items() if pattern.fullmatch(_key(name))]


def _signal(variables: _Variables) -> tuple[NDArray[Any], list[str], str]:
    """Return channels × samples, their labels, and the name of the variable."""
    numeric = {
        name: value.squeeze()
        for name, value in variables.items()
        if value.dtype.kind in "iuf"
        and value.size >= _SHORTEST
        and not _NOT_SIGNAL.fullmatch(_key(name))
    }
    leads = {
        name.rpartition(".")[2]: value
        for name, value in numeric.items()
        if value.ndim == 1 and names_ecg_lead(name.rpartition(".")[2])
    }
    if len(leads) > 1 and len({len(row) for row in leads.values()}) == 1:
        return np.array(list(leads.values()), np.float64), list(leads), ""
    if not numeric:
        raise Unreadable("it holds no array of numbers that could be an ECG.")
    named = [name for name in numeric if _SIGNAL.fullmatch(_key(name))] or list(numeric)
    name = max(named, key=lambda one: numeric[one].size)
    same_key = sum(_key(other) == _key(name) for other in named)
    if (
        numeric[name].ndim > 2
        or same_key > 1
        or sum(numeric[one].size == numeric[name].size for one in named) > 1
    ):
        raise Unreadable("it holds several signals or recordings. Save each ECG in its own file.")
    assembly.check_fits_memory(numeric[name].size)
    values = np.atleast_2d(numeric[name])
    values = values.T if len(values) > values.shape[1] else values
    texts = (one.ravel().tolist() for one in _named(variables, _LEADS) if one.dtype.kind == "U")
    # "Names" may be people's, so at least one must be a lead's.
    fitting = (one for one in texts if len(one) == len(values) and any(map(names_ecg_lead, one)))
    unnamed = (
        list(leads) if len(values) == 1 and name.rpartition(".")[2] in leads else [""] * len(values)
    )
    return values.astype(np.float64), next(fitting, unnamed[: len(values)]), name
