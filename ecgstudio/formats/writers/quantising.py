"""Choose the integers in which a signal is stored, losing nothing where that is possible."""

import math
from typing import NamedTuple

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.record import Recording
from ecgstudio.formats.writers.output import chunks

_FINEST_GAIN = 1e9


class Quantiser(NamedTuple):
    counts_per_mv: float
    bits: int

    def counts(self, signal_mv: Floats) -> Ints:
        """Return the signal as integers, with the lowest one for missing data."""
        counts = np.round(signal_mv.astype(np.float64) * self.counts_per_mv)
        gap = -(2 ** (self.bits - 1))
        return np.where(np.isfinite(counts), counts, gap).astype(f"<i{self.bits // 8}")

    def keeps(self, values_mv: Floats) -> bool:
        counts = np.round(values_mv.astype(np.float64) * self.counts_per_mv)
        fits = np.abs(counts).max(initial=0) < 2 ** (self.bits - 1)
        return bool(fits) and np.array_equal(
            (counts / self.counts_per_mv).astype(np.float32), values_mv
        )


# The steps of common recorders, their halves for derived leads, and the nanovolt.
_USUAL = (
    *(Quantiser(gain, 16) for gain in (1000.0, 2000.0, 400.0, 800.0, 1600.0, 4000.0, 200.0)),
    Quantiser(1e6, 32),
)


def quantiser_for(recording: Recording, progress: Progress) -> Quantiser:
    candidates, peak_mv = list(_USUAL), 1.0
    for _, signal_mv in chunks(recording, progress):
        values_mv = signal_mv[np.isfinite(signal_mv)]
        peak_mv = max(peak_mv, float(np.abs(values_mv).max(initial=0)))
        candidates = [one for one in candidates if one.keeps(values_mv)]
    finest = min(10.0 ** math.floor(math.log10((2**31 - 2) / peak_mv)), _FINEST_GAIN)
    return candidates[0] if candidates else Quantiser(finest, 32)
