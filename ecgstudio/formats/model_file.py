"""The model file: a ZIP of `model.json` and plain `.npy` arrays. Nothing in it is code."""

import io
import json
import math
import tokenize
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.core.model import Model
from ecgstudio.formats.atomic import atomic_path
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.resources import resource_path

MODEL_SUFFIX = ".ecgmodel"
FORMAT_VERSION = 2
MAX_MODEL_BYTES = 512 * 2**20
_FORMAT_NAME = "ecgstudio-model"
# Python unpacks the other kinds with no regard for the size that a member claims.
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def model_to_bytes(model: Model) -> bytes:
    header = {
        "format": _FORMAT_NAME,
        "version": FORMAT_VERSION,
        "id": model.id,
        "method": model.method,
        "parameters": model.parameters,
        "parent": model.parent,
        "training_set": model.training_set,
        "seen": model.seen,
        "scores": model.scores,
    }
    members = {"model.json": json.dumps(header, indent=1).encode()}
    for name, array in model.arrays.items():
        np.save(stream := io.BytesIO(), array, allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            # A bare ZipInfo has a fixed date, so equal models give equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def model_from_bytes(content: bytes, path: Path) -> Model:
    """Parse a model. `path` names it in errors."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read_archive(archive, path)
    except _DAMAGE as error:
        raise FileError(path, "this is not an ECG Studio model, or it is damaged.") from error


def save_model(model: Model, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(model_to_bytes(model))


def load_model(path: Path) -> Model:
    try:
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise FileError(path, "this is too large to be an ECG Studio model.")
        content = path.read_bytes()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror or error}).") from error
    return model_from_bytes(content, path)


def is_model_file(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return "model.json" in archive.namelist()
    return False


def shipped_model_path(method_name: str) -> Path:
    return resource_path("models", method_name + MODEL_SUFFIX)


@cache
def shipped_model(method_name: str) -> Model:
    return load_model(shipped_model_path(method_name))


def _read_archive(archive: zipfile.ZipFile, path: Path) -> Model:
    if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
        raise ValueError("too large")
    if any(member.compress_type not in _COMPRESSIONS for member in archive.infolist()):
        raise ValueError("another compression")
    header = json.loads(_read_member(archive, "model.json"))
    if header["format"] != _FORMAT_NAME or header["version"] < 1:
        raise ValueError("another format")
    if header["version"] > FORMAT_VERSION:
        raise FileError(path, "this model was saved by a newer ECG Studio. Update to open it.")
    model = Model(
        method=str(header["method"]),
        arrays={
            name.removesuffix(".npy"): _read_array(_read_member(archive, name))
            for name in archive.namelist()
            if name.endswith(".npy")
        },
        parameters=dict(header["parameters"]),
        parent=header["parent"] and str(header["parent"]),
        training_set=str(header["training_set"]),
        seen=tuple(map(str, header["seen"])),
        scores=dict(header["scores"]),
    )
    if model.id != header["id"]:
        raise ValueError("the digest does not match")
    return model


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack no more than the member claims. The extra byte reaches its end, and its checksum."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _read_array(content: bytes) -> NDArray[Any]:
    """Read numbers only, and allocate no more than the member really holds."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "biuf":
        raise ValueError("not numbers")
    flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape, order="F" if fortran_order else "C").copy()
