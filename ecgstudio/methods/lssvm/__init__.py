"""The default method: LS-SVMs on slopes in their time context. See docs/detector.md."""

from collections.abc import Sequence

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind, Origin, Source
from ecgstudio.methods.interface import Stage, TrainingOptions
from ecgstudio.methods.lssvm import adapting, fitting
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME
from ecgstudio.methods.lssvm.machines import machines_of
from ecgstudio.methods.lssvm.marking import waves_of
from ecgstudio.methods.lssvm.slopes import MEDIUM
from ecgstudio.methods.lssvm.trace import SHORTEST_S, trace_of


class ContextLssvm:
    kinds = frozenset(Kind)

    def fit(
        self, examples: Sequence[Example], options: TrainingOptions, progress: Progress
    ) -> Model:
        return fitting.fit(examples, options, progress)

    def adapt(
        self,
        parent: Model,
        examples: Sequence[Example],
        options: TrainingOptions,
        progress: Progress,
    ) -> Model:
        return adapting.adapt(parent, examples, options, progress)

    def detect(self, model: Model, record: Record) -> Delineation:
        if record.duration_s < SHORTEST_S:
            return Delineation(record.leads, record.fs_hz, (), ("The record is too short.",))
        if not (trace := trace_of(record)):
            return Delineation(record.leads, record.fs_hz, (), ("The signal is flat or missing.",))
        analysis = Analysis(trace, machines_of(model))
        waves = waves_of(analysis, record, Origin(Source.MODEL, model.id))
        return Delineation(record.leads, record.fs_hz, tuple(waves))

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        trace, row = trace_of(record), record.leads.index(lead)
        if not trace or row not in trace.rows:
            return []
        analysis, row = Analysis(trace, machines_of(model)), trace.rows.index(row)
        rate_hz, slopes = record.fs_hz / trace.step, analysis.slopes
        curves = {lead: np.abs(slopes.by_scale[MEDIUM, row]), "All leads": slopes.envelopes[MEDIUM]}
        return [
            Stage("Filtered signal", rate_hz, {lead: slopes.level[row]}),
            Stage("Slope", rate_hz, curves),
            Stage(
                "Classifier score", rate_hz / FRAME, dict(zip(Kind, analysis.scores.T, strict=True))
            ),
        ]


METHOD = ContextLssvm()
