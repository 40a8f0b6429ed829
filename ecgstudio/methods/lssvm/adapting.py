"""Adapt a model to a reader's labels, without the data that it learned from."""

from collections.abc import Sequence

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, machines_of, model_of
from ecgstudio.methods.lssvm.trace import MS, trace_of
from ecgstudio.methods.lssvm.truth import truth_of


def adapt(
    parent: Model, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Model:
    machines = dict(machines_of(parent))
    residuals: dict[str, list[float]] = {}
    for example in progress.part(0, 1, "Learning from the corrections").each(examples):
        record = example.record
        if not (trace := trace_of(record)):
            continue
        truth = truth_of(example.labels, trace, record.leads, record.n_samples)
        analysis = Analysis(trace, machines)
        for kind, names in enumerate(BOUNDARY_NAMES):
            own, labelled = truth.matches(kind, analysis.found[kind].centres)
            errors = truth.marks[kind][::2, :, labelled] - analysis.boundaries(kind)[:, :, own]
            for name, error in zip(names, errors / MS, strict=True):
                residuals.setdefault(name, []).extend(error[np.isfinite(error)])
    for name, values in residuals.items():
        if values:
            machines[name] = machines[name].plus(np.zeros(1), np.mean(values, keepdims=True))
    return model_of(machines)
