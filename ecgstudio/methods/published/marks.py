"""From pulses at the working rate to marks in the record's own samples."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Delineation, Kind, Mark, Origin, Wave
from ecgstudio.methods.published.preparation import Prepared


def lead_mark(
    prepared: Prepared, signal_mv: Floats, lead: int, pulse: Span, confidence: float, origin: Origin
) -> Mark | None:
    """Return a pulse's mark in one lead. The peak is where the lead is furthest from its chord.

    A wave that touches a gap or an end of the record has an unknown boundary, so it gets no mark.
    """
    ratio, (start, stop) = prepared.ratio, pulse
    # Rounding inwards keeps neighbouring pulses apart at any rate.
    onset, offset = ceil(start / ratio), floor((stop - 1) / ratio)
    inside = start > 0 and stop < signal_mv.shape[1] and onset < offset
    if not (inside and prepared.usable[lead, start - 1 : stop + 1].all()):
        return None
    wave_mv = signal_mv[lead, start:stop]
    chord_mv = np.arange(pulse.length) * ((wave_mv[-1] - wave_mv[0]) / (pulse.length - 1))
    peak = round((start + int(np.abs(wave_mv - wave_mv[0] - chord_mv).argmax())) / ratio)
    confidence = min(max(confidence, 0.0), 1.0)
    return Mark(onset, min(max(peak, onset), offset), offset, confidence, origin, origin)


def delineation(
    prepared: Prepared,
    waves: Sequence[Wave],
    notes: Sequence[str] = (),
    unlearned: Sequence[Kind] = (),
) -> Delineation:
    """Return the waves as a delineation, with notes that say why any are missing."""
    record, notes = prepared.record, [*prepared.notes, *notes]
    notes += [f"This model's training records had no {kind} waves to learn." for kind in unlearned]
    if not waves and len(prepared.live_leads):
        notes.append("No QRS complex was found.")
    return Delineation(record.leads, record.fs_hz, tuple(waves), Findings.saying(*notes))
