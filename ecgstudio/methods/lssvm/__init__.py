"""The default method: LS-SVMs on slopes in their time context. See docs/detector.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.findings import NO_DISTINCT_BEATS, Findings, Remark
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind, Origin, Source
from ecgstudio.methods.interface import Adaptation, Stage, TrainingOptions
from ecgstudio.methods.lssvm import reporting
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.explaining import square_waves, stages_of
from ecgstudio.methods.lssvm.frames import QRS
from ecgstudio.methods.lssvm.machines import machines_of
from ecgstudio.methods.lssvm.marking import waves_of
from ecgstudio.methods.lssvm.rescaling import rescaled_for_pause
from ecgstudio.methods.lssvm.screening import fast_cycle, noise_leads
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.trace import SHORTEST_S, SLOWEST_HZ, trace_of


@dataclass(frozen=True)
class ContextLssvm:
    """One detector in two conventions: a boundary in each lead, or one for all leads."""

    is_global: bool
    kinds = frozenset(Kind)

    def fit(
        self, examples: Sequence[Example], options: TrainingOptions, progress: Progress
    ) -> Model:
        from ecgstudio.methods.lssvm.training.fitting import fit

        return fit(examples, self.is_global, options, progress)

    def adaptation(self, parent: Model, options: TrainingOptions) -> Adaptation[Any]:
        from ecgstudio.methods.lssvm.training.adapting import LssvmAdaptation

        return LssvmAdaptation(parent, options)

    def detect(self, model: Model, record: Record) -> Delineation:
        return _detect(model, record)[0]

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        found, analysis = _detect(model, record)
        stages = stages_of(analysis, record, lead) if analysis else []
        return [*stages, square_waves(found, record.n_samples, lead)]


def _detect(model: Model, record: Record) -> tuple[Delineation, Analysis | None]:
    def nothing(reason: Remark) -> Delineation:
        return Delineation(record.leads, record.fs_hz, (), Findings((reason,)))

    machines = machines_of(model)
    if record.duration_s < SHORTEST_S:
        return nothing(Remark("The record is too short to hold a heartbeat.")), None
    if record.fs_hz < SLOWEST_HZ:
        too_few = f"{record.fs_hz:g} samples a second are too few to show the waves."
        return nothing(Remark(too_few)), None
    if not (trace := trace_of(record, machines.is_format_1)):
        return nothing(reporting.ALL_FLAT), None
    analysis = Analysis(slopes_of(trace), machines)
    noisy = noise_leads(analysis.slopes, analysis.beats)
    if noisy.any():
        analysis = Analysis(slopes_of(trace.only(np.flatnonzero(~noisy))), machines)
    analysis = rescaled_for_pause(analysis)
    cycle = fast_cycle(record, analysis.slopes, len(analysis.found[QRS].scores))
    if cycle and not (machines.is_format_1 and analysis.has_heartbeat):
        return nothing(reporting.too_fast(cycle)), analysis
    if not analysis.has_heartbeat:
        return nothing(NO_DISTINCT_BEATS), analysis
    waves = waves_of(analysis, record, Origin(Source.MODEL, model.id))
    findings = reporting.findings_of(analysis, trace, record, cycle)
    return Delineation(record.leads, record.fs_hz, tuple(waves), findings), analysis


METHOD = ContextLssvm(is_global=False)
GLOBAL = ContextLssvm(is_global=True)
