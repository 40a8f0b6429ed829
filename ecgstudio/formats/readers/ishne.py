"""ISHNE Holter files: a fixed header, then interleaved 16-bit samples."""

import struct
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Reader:
    path: Path
    offset_bytes: int
    steps_mv: tuple[float, ...]

    def __call__(self, start: int, stop: int) -> Floats:
        frame = 2 * len(self.steps_mv)
        content = read_exactly(self.path, self.offset_bytes + start * frame, (stop - start) * frame)
        counts = np.frombuffer(content, "<i2").reshape(stop - start, -1).T
        return np.where(counts == _LEAD_FAULT, np.nan, counts * np.array(self.steps_mv)[:, None])


def recognises(head: bytes, path: Path) -> bool:
    return head.startswith(b"ISHNE1.0")


def read(path: Path, options: ReadOptions) -> EcgFile:
    size = path.stat().st_size
    if size < _HEADER_BYTES:
        raise Unreadable("its ISHNE header is cut short.")
    header = read_exactly(path, 0, _HEADER_BYTES)
    notes_bytes, _, _, offset = struct.unpack_from("<4i", header, 10)
    (n_leads,) = struct.unpack_from("<h", header, 156)
    offset = offset or _HEADER_BYTES + notes_bytes
    if not (0 < n_leads <= _MOST_LEADS and _HEADER_BYTES <= offset <= size):
        raise Unreadable("its ISHNE header is damaged, or the file is cut short.")
    codes, steps_nv = (struct.unpack_from(f"<{n_leads}h", header, at) for at in (158, 206))
    (fs_hz,) = struct.unpack_from("<h", header, 272)
    recording = assembly.stored_recording(
        path,
        [_LEAD_OF_CODE.get(code, "") for code in codes],
        fs_hz if fs_hz > 0 else options.fs_hz or 0.0,
        # Writers disagree on what the header's sample count counts, so the size decides.
        (size - offset) // (2 * n_leads),
        _Reader(path, offset, tuple(step / 1e6 if step > 0 else 1e-3 for step in steps_nv)),
        [UNCALIBRATED] if min(steps_nv) <= 0 else [],
    )
    return EcgFile(recording)
