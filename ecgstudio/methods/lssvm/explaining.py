"""The detector's stages for one lead, as curves to draw under the trace."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind
from ecgstudio.methods.interface import IN_WAVE, Stage
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME
from ecgstudio.methods.lssvm.slopes import MEDIUM


def stages_of(analysis: Analysis, record: Record, lead: str) -> list[Stage]:
    """Return the stages up to the final scores, without the lead's own if it was left out."""
    slopes, trace = analysis.slopes, analysis.slopes.trace
    rate_hz, stages = record.fs_hz / trace.step, []
    # Slopes are in units of the usual QRS's steepest slope.
    slope_unit = "relative slope"
    steepness = {"All leads": slopes.envelopes[MEDIUM]}
    if record.leads.index(lead) in trace.rows:
        row = trace.rows.index(record.leads.index(lead))
        slope, typical = slopes.by_scale[MEDIUM, row], analysis.beats.typical[MEDIUM, row]
        level_mv = np.where(trace.live[row], slopes.level[row] * trace.unit_mv, np.nan)
        both = {"This beat": slope, "Typical beat": typical}
        stages.append(Stage("Filtered signal", rate_hz, {lead: level_mv}, "mV"))
        stages.append(Stage("Slope", rate_hz, both, slope_unit))
        steepness[lead] = np.abs(slope)
    return [
        *stages,
        Stage("Steepness", rate_hz, steepness, slope_unit),
        Stage("Wave scores, first pass", rate_hz / FRAME, _by_kind(analysis.first_scores), "score"),
        Stage("Wave scores, second pass", rate_hz / FRAME, _by_kind(analysis.scores), "score"),
    ]


def square_waves(found: Delineation, n_samples: int, lead: str) -> Stage:
    masks = np.zeros((n_samples, len(Kind)), np.float32)
    for column, kind in enumerate(Kind):
        for mark in found.marks(kind, lead):
            masks[mark.onset : mark.offset + 1, column] = 1
    return Stage("Detected waves", found.fs_hz, _by_kind(masks), IN_WAVE)


def _by_kind(columns: Floats) -> dict[str, Floats]:
    return {kind.value: column for kind, column in zip(Kind, columns.T, strict=True)}
