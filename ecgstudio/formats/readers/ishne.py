"""ISHNE Holter files: a fixed header, then interleaved 16-bit samples."""

import struct
from functools import partial
from pathlib import Path

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.formats.interface import EcgFile, ReadOptions
from ecgstudio.formats.readers.common import assembly
from ecgstudio.formats.readers.common.damage import Unreadable, read_exactly
from ecgstudio.formats.readers.common.units import UNCALIBRATED

_HEADER_BYTES, _MOST_LEADS = 522, 12
_LEAD_OF_CODE = dict(enumerate(("X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"), 2))
_LEAD_FAULT = -(2**15)


def _read_mv(path: Path, offset: int, steps_mv: Floats, start: int, stop: int) -> Floats:
    frame = 2 * len(steps_mv)
    content = read_exactly(path, offset + start * frame, (stop - start) * frame)
    counts = np.frombuffer(content, "<i2").reshape(stop - start, -1).T
    return np.where(counts == _LEAD_FAULT, np.nan, counts * steps_mv[:, None])


def recognises(head: bytes, path: Path) -> bool:
    return head.startswith(b"ISHNE1.0")


def read(path: Path, options: ReadOptions) -> EcgFile:
    size = path.stat().st_size
    if size < _HEADER_BYTES:
        raise Unreadable("its ISHNE header is cut short.")
    header = read_exactly(path, 0, _HEADER_BYTES)
    notes_bytes, stated, _, offset = struct.unpack_from("<4i", header, 10)
    (n_leads,) = struct.unpack_from("<h", header, 156)
    offset = offset or _HEADER_BYTES + notes_bytes
    if not (0 < n_leads <= _MOST_LEADS and _HEADER_BYTES <= offset <= size):
        raise Unreadable("its ISHNE header is damaged, or the file is cut short.")
    codes, steps_nv = (struct.unpack_from(f"<{n_leads}h", header, at) for at in (158, 206))
    (fs_hz,) = struct.unpack_from("<h", header, 272)
    fs_hz = fs_hz if fs_hz > 0 else options.fs_hz or 0.0
    assembly.check_rate(fs_hz)
    # Writers disagree on what the header's sample count counts, so the size decides.
    n_samples = (size - offset) // (2 * n_leads)
    warnings = [UNCALIBRATED] if min(steps_nv) <= 0 else []
    if _is_cut(size - offset, n_leads, stated):
        warnings.append(
            f"The file ends after {n_samples / fs_hz:.6g} s, though its header promises more. "
            "It may be incomplete."
        )
    recording = assembly.stored_recording(
        path,
        [_LEAD_OF_CODE.get(code, "") for code in codes],
        fs_hz,
        n_samples,
        partial(_read_mv, path, offset, np.array([s / 1e6 if s > 0 else 1e-3 for s in steps_nv])),
        warnings,
    )
    return EcgFile(recording)


def _is_cut(n_bytes: int, n_leads: int, stated: int) -> bool:
    """Say whether the data is shorter than `stated`, be that one lead's samples, all, or bytes."""
    return n_bytes // (2 * n_leads) < stated and stated not in (n_bytes // 2, n_bytes)
