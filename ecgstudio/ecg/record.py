"""An ECG signal: in memory (`Record`) or read on demand (`Recording`)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.spans import Span


class Recording(Protocol):
    """A signal of any length, read a stretch at a time."""

    @property
    def name(self) -> str: ...

    @property
    def fs_hz(self) -> float: ...

    @property
    def leads(self) -> tuple[str, ...]: ...

    @property
    def n_samples(self) -> int: ...

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know about the signal, such as an assumed scale."""

    def read(self, start: int, stop: int) -> Floats:
        """Return leads × samples in mV, NaN where missing; 0 <= start <= stop <= n_samples."""


@dataclass(frozen=True, eq=False)
class Record:
    """An ECG in memory. `signal_mv` is leads × samples, with NaN where data is missing."""

    name: str
    signal_mv: Floats
    fs_hz: float
    leads: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "signal_mv", np.asarray(self.signal_mv, np.float32))
        object.__setattr__(self, "leads", tuple(self.leads))
        if self.signal_mv.ndim != 2 or len(self.signal_mv) != len(self.leads):
            raise EcgStudioError(
                f"{self.name}: the signal has shape {self.signal_mv.shape}, "
                f"but needs one row for each of its {len(self.leads)} leads."
            )
        if len(set(self.leads)) != len(self.leads):
            raise EcgStudioError(f"{self.name}: two leads have the same name.")
        if not (math.isfinite(self.fs_hz) and self.fs_hz > 0):
            raise EcgStudioError(f"{self.name}: {self.fs_hz} Hz is not a sampling rate.")

    @property
    def n_samples(self) -> int:
        return int(self.signal_mv.shape[1])

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs_hz

    def read(self, start: int, stop: int) -> Floats:
        return self.signal_mv[:, start:stop]


def load(recording: Recording, span: Span | None = None) -> Record:
    """Read a recording, or one span of it, into memory."""
    start, stop = span or Span(0, recording.n_samples)
    signal_mv = recording.read(start, stop)
    return Record(recording.name, signal_mv, recording.fs_hz, recording.leads, recording.warnings)
