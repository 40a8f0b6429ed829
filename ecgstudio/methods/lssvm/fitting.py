"""Train the detector from scratch."""

from collections.abc import Sequence

import numpy as np

from ecgstudio.core.learner import Recipe, Rows, fit_learner, joined
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.boundaries import BoundaryFeatures
from ecgstudio.methods.lssvm.frames import read_taps
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, Machines, model_of
from ecgstudio.methods.lssvm.trace import MS, trace_of
from ecgstudio.methods.lssvm.truth import truth_of

FIRST, SECOND, BOUNDARY = Recipe(500, 30), Recipe(800, 3), Recipe(600, 1)


def fit(examples: Sequence[Example], options: TrainingOptions, progress: Progress) -> Model:
    machines: Machines = {}
    rng = np.random.default_rng(0)
    views = []
    for example in progress.part(0, 0.1, "Reading the records").each(examples):
        record = example.record
        if trace := trace_of(record):
            truth = truth_of(example.labels, trace, record.leads, record.n_samples)
            views.append((Analysis(trace, machines), truth))
    if not views:
        raise EcgStudioError("The records hold no signal to learn from.")
    for name, recipe, start in (("first", FIRST, 0.1), ("second", SECOND, 0.3)):
        parts = []
        for analysis, truth in progress.part(start, start + 0.1, "Learning waves").each(views):
            y = truth.frame_targets()
            frames = np.flatnonzero(np.isfinite(y).any(axis=1) & (rng.random(len(y)) < 0.5))
            taps = analysis.first_taps() if name == "first" else analysis.second_taps()
            parts.append(Rows(read_taps(taps, frames), y[frames], np.ones(len(frames))))
        machines[name] = fit_learner(
            joined(parts), (), recipe, progress.part(start + 0.1, start + 0.2)
        )
    for kind, names in enumerate(BOUNDARY_NAMES):
        for edge, name in enumerate(names):
            done = 0.5 + (2 * kind + edge) / 12
            parts = []
            for analysis, truth in progress.part(done, done, "Learning boundaries").each(views):
                own, labelled = truth.matches(kind, analysis.found[kind].centres)
                edges = analysis.found[kind].edges[own]
                features = BoundaryFeatures(analysis.slopes, analysis.beats, kind, edges)
                for jitter_ms in (0, (8, 5, 14)[kind]):
                    starts = np.rint(edges[:, edge] + rng.normal(0, jitter_ms * MS, len(own)))
                    y = (truth.marks[kind][2 * edge][:, labelled] - starts) / MS
                    known = np.abs(y) < 150
                    x = features.at(edge, starts)[known]
                    parts.append(Rows(x, y[known][:, None], np.ones(len(x))))
            part = progress.part(done, done + 1 / 12)
            machines[name] = fit_learner(joined(parts), (), BOUNDARY, part)
    return model_of(machines)
