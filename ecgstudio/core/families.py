"""Families of beats that look alike, aligned to the sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgstudio.core.filters import band_pass
from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.beats import premature
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave

_ALIKE = 0.85  # The least `_similarity` of two beats of one family.
_HALF_TEMPLATE_S = 0.1
_TEMPLATE_HZ = 125.0
_MAX_LAG_S = 0.06
_SHORTEST_RR_S = 0.25


@dataclass(frozen=True)
class Family:
    """Similar beats: their QRS complexes, and for each the sample at which it lines up."""

    complexes: tuple[Wave, ...]
    anchors: tuple[int, ...]
    premature: bool = False

    def shifts_from(self, qrs: Wave) -> list[int]:
        """Return the samples from this beat to each of the others."""
        own = self.anchors[self.complexes.index(qrs)]
        return [anchor - own for anchor in self.anchors if anchor != own]


class BeatMatcher:
    """Compares QRS shapes over all leads within one span of a recording."""

    def __init__(self, recording: Recording, span: Span) -> None:
        self._fs_hz = recording.fs_hz
        self._span = span
        half = max(round(_HALF_TEMPLATE_S * self._fs_hz), 1)
        shape = np.nan_to_num(band_pass(recording.read(*span), self._fs_hz, 3.0, 30.0))
        windows = sliding_window_view(np.pad(shape, ((0, 0), (half, half))), 2 * half + 1, axis=1)
        # Samples × leads × offsets. After the filter, a coarse grid of offsets loses nothing.
        self._shapes = windows.swapaxes(0, 1)[:, :, :: max(int(self._fs_hz / _TEMPLATE_HZ), 1)]

    def families(self, complexes: Sequence[Wave], by_timing: bool = True) -> list[Family]:
        """Group the complexes, largest family first.

        `by_timing` sets premature beats apart: an atrial one has the usual QRS but another P.
        """
        inside = [
            (wave, early and by_timing)
            for wave, early in zip(complexes, premature(complexes), strict=True)
            if self._span.holds(_centre(wave))
        ]
        if not inside:
            return []
        early = np.array([flag for _, flag in inside])
        centres = np.array([_centre(wave) for wave, _ in inside]) - self._span.start
        lag = round(_MAX_LAG_S * self._fs_hz)
        near = np.clip(centres[:, None] + np.arange(-lag, lag + 1), 0, self._span.length - 1)
        similarity = np.stack([self._similarity(centres, samples) for samples in near], axis=1)
        best = similarity.max(axis=2)
        alike = ((best >= _ALIKE) & (early == early[:, None])) | np.eye(len(inside), dtype=bool)
        free = np.ones(len(inside), bool)
        families = []
        while free.any():
            seed = int(np.argmax(np.where(free, ((1 + best) * (alike & free)).sum(axis=1), -1)))
            members = np.flatnonzero(alike[seed] & free)
            anchors = near[members, similarity[seed, members].argmax(axis=1)] + self._span.start
            waves = tuple(inside[member][0] for member in members)
            families.append(Family(waves, tuple(anchors.tolist()), bool(early[seed])))
            free[members] = False
        return families

    def shifts_to_lookalikes(self, wave: Wave) -> list[int]:
        """Return the samples from a wave to each stretch that looks like it, marked or not."""
        centre = _centre(wave) - self._span.start
        if not 0 <= centre < self._span.length:
            return []
        pieces = np.array_split(np.arange(self._span.length), self._span.length // 2048 + 1)
        similarity = np.hstack([self._similarity(np.array([centre]), piece) for piece in pieces])[0]
        found = [centre]
        for sample in np.argsort(-similarity)[: int((similarity >= _ALIKE).sum())].tolist():
            if all(abs(sample - other) > _SHORTEST_RR_S * self._fs_hz for other in found):
                found.append(sample)
        return sorted(sample - centre for sample in found[1:])

    def _similarity(self, centres: Ints, samples: Ints) -> Floats:
        """2a·b / (a² + b²) for each centre and sample: 1 only where shape and size both agree."""
        a, b = (self._shapes[at].reshape(len(at), -1) for at in (centres, samples))
        energy = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b)
        similarity: Floats = 2 * (a @ b.T) / (energy + 1e-12)
        return similarity


def _centre(wave: Wave) -> int:
    return (wave.overall.onset + wave.overall.offset) // 2
