"""The tangent of the T wave that a reader points at or has selected."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.core.tangent import Tangent, t_wave_tangent
from ecgstudio.ecg.beats import nearest_complex
from ecgstudio.ecg.record import Recording
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind, Wave

_SEARCH_S = 0.05
_PAST_THE_END_S = 0.1


class TangentAt(NamedTuple):
    wave: Wave
    lead: int
    qrs_onset: int
    line: Tangent


def tangent_near(
    recording: Recording, waves: Sequence[Wave], lead: int, sample: int
) -> TangentAt | None:
    """Take the steepest point near a sample, which lets the reader choose the limb."""
    reach, past = (round(seconds * recording.fs_hz) for seconds in (_SEARCH_S, _PAST_THE_END_S))
    for wave in waves:
        if (
            wave.kind is Kind.T
            and (mark := wave.marks[lead])
            and mark.onset <= sample <= mark.offset + past
        ):
            return _tangent(recording, waves, wave, lead, Span(sample - reach, sample + reach + 1))
    return None


def tangent_of(
    recording: Recording, waves: Sequence[Wave], wave: Wave, lead: int
) -> TangentAt | None:
    """Take the steepest point between a T wave's peak and its end."""
    mark = wave.marks[lead]
    return (
        _tangent(recording, waves, wave, lead, Span(mark.peak, mark.offset + 1)) if mark else None
    )


def _tangent(
    recording: Recording, waves: Sequence[Wave], wave: Wave, lead: int, search: Span
) -> TangentAt | None:
    qrs = nearest_complex(
        wave, [other for other in waves if other.kind is Kind.QRS], recording.fs_hz
    )
    line = t_wave_tangent(recording, lead, search, qrs.overall.onset) if qrs else None
    if not (qrs and line):
        return None
    return TangentAt(wave, lead, (qrs.marks[lead] or qrs.overall).onset, line)
