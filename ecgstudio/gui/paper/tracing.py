"""What there is to draw: a stretch of signal, ready to show, and its marks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecgstudio.core.filters import band_pass, fill_gaps
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Wave
from ecgstudio.gui.paper.beat_notes import BeatNote
from ecgstudio.gui.paper.display import Filter


@dataclass(frozen=True, eq=False)
class DisplayedSignal:
    """The samples of `span`, filtered as chosen, with each lead's baseline near zero."""

    recording: Recording
    span: Span
    signal_mv: Floats

    @classmethod
    def of(cls, recording: Recording, span: Span, chosen: Filter) -> "DisplayedSignal":
        signal_mv = recording.read(*span)
        if chosen is Filter.BASELINE:
            signal_mv = band_pass(signal_mv, recording.fs_hz, 0.5)
        elif chosen is Filter.SMOOTH:
            signal_mv = band_pass(signal_mv, recording.fs_hz, 0.5, 40.0, (50.0, 60.0))
        sparse_mv = fill_gaps(signal_mv[:, :: span.length // 1000 + 1])
        return cls(recording, span, signal_mv - np.median(sparse_mv, axis=1, keepdims=True))

    @cached_property
    def peaks_mv(self) -> tuple[float, ...]:
        """Each lead's highest point. Of a long recording none, or the rows would shift about."""
        is_whole = self.span.length == self.recording.n_samples
        return tuple(np.nan_to_num(self.signal_mv).max(axis=1).tolist()) if is_whole else ()

    def voltage_mv(self, lead: int, sample: int) -> float | None:
        if not self.span.holds(sample):
            return None
        value = float(self.signal_mv[lead, sample - self.span.start])
        return value if np.isfinite(value) else None


class Compared(NamedTuple):
    """A second set of marks, drawn upside down under the first."""

    title: str
    waves: tuple[Wave, ...]


@dataclass(frozen=True, eq=False)
class Tracing:
    """A signal with its marks. `notice` says why there are none."""

    signal: DisplayedSignal
    markup: Markup
    compared: Compared | None = None
    notice: str = ""
    notes: tuple[BeatNote, ...] = ()
