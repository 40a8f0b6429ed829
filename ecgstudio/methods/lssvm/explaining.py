"""The detector's working for one lead, as curves to draw under the trace."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.methods.interface import Stage
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME
from ecgstudio.methods.lssvm.slopes import MEDIUM


def stages_of(analysis: Analysis, record: Record, lead: str) -> list[Stage]:
    """A lead that was left out has no curves of its own."""
    slopes, trace = analysis.slopes, analysis.slopes.trace
    rate_hz, stages = record.fs_hz / trace.step, []
    steepness = {"All leads": slopes.envelopes[MEDIUM]}
    if record.leads.index(lead) in trace.rows:
        row = trace.rows.index(record.leads.index(lead))
        slope, typical = slopes.by_scale[MEDIUM, row], analysis.beats.typical[MEDIUM, row]
        level_mv = np.where(trace.live[row], slopes.level[row] * trace.unit_mv, np.nan)
        stages.append(Stage("Filtered signal", rate_hz, {lead: level_mv}))
        stages.append(Stage("Slope", rate_hz, {"This beat": slope, "Typical beat": typical}))
        steepness[lead] = np.abs(slope)
    return [
        *stages,
        Stage("Steepness", rate_hz, steepness),
        Stage("First classifier's scores", rate_hz / FRAME, _by_kind(analysis.first_scores)),
        Stage("Final scores", rate_hz / FRAME, _by_kind(analysis.scores)),
    ]


def square_waves(found: Delineation, n_samples: int, lead: str) -> Stage:
    masks = np.zeros((n_samples, len(Kind)), np.float32)
    for column, kind in enumerate(Kind):
        for mark in found.marks(kind, lead):
            masks[mark.onset : mark.offset + 1, column] = 1
    return Stage("Square wave", found.fs_hz, _by_kind(masks))


def _by_kind(columns: Floats) -> dict[str, Floats]:
    return {kind.value: column for kind, column in zip(Kind, columns.T, strict=True)}
