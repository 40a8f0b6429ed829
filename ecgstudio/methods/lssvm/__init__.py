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
from ecgstudio.methods.lssvm.explaining import square_waves, stages_of
from ecgstudio.methods.lssvm.machines import machines_of
from ecgstudio.methods.lssvm.marking import waves_of
from ecgstudio.methods.lssvm.screening import has_heartbeat, noise_leads
from ecgstudio.methods.lssvm.trace import SHORTEST_S, SLOWEST_HZ, trace_of

_NO_HEARTBEAT = "No beats could be made out: this is noise, or a rhythm with no distinct QRS."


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
        return _detect(model, record)[0]

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        found, analysis = _detect(model, record)
        stages = stages_of(analysis, record, lead) if analysis else []
        return [*stages, square_waves(found, record.n_samples, lead)]


def _detect(model: Model, record: Record) -> tuple[Delineation, Analysis | None]:
    def nothing(reason: str) -> Delineation:
        return Delineation(record.leads, record.fs_hz, (), (reason,))

    machines = machines_of(model)
    if record.duration_s < SHORTEST_S:
        return nothing("The record is too short to hold a heartbeat."), None
    if record.fs_hz < SLOWEST_HZ:
        return nothing(f"{record.fs_hz:g} samples a second are too few to show the waves."), None
    if not (trace := trace_of(record)):
        return nothing("The signal is flat or missing in every lead."), None
    analysis = Analysis(trace, machines)
    noisy = noise_leads(analysis)
    if noisy.any():
        analysis = Analysis(trace.only(np.flatnonzero(~noisy)), machines)
    if not has_heartbeat(analysis):
        return nothing(_NO_HEARTBEAT), analysis
    left_out = {
        "flat or missing": set(range(len(record.leads))) - set(trace.rows),
        "only noise": set(trace.rows) - set(analysis.slopes.trace.rows),
    }
    notes = tuple(
        f"No waves in {', '.join(record.leads[row] for row in sorted(rows))}: the signal is {why}."
        for why, rows in left_out.items()
        if rows
    )
    waves = waves_of(analysis, record, Origin(Source.MODEL, model.id))
    return Delineation(record.leads, record.fs_hz, tuple(waves), notes), analysis


METHOD = ContextLssvm()
