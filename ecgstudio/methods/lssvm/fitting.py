"""Train the detector from scratch, in three passes over the examples that keep none of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgstudio.core.learner import Learner, Recipe, Rows, Trainer, checks_of
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import read_taps
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, Machines, model_of
from ecgstudio.methods.lssvm.noise import Rng
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.truth import WILDEST_LABEL_MS, Truth, labelled_trace
from ecgstudio.methods.lssvm.views import variations


class _Pass(NamedTuple):
    """`rows` is the share of a record's rows that is used, and `varied_rows` of a variation's."""

    recipe: Recipe
    variations: int
    recomposed_share: float
    rows: float
    varied_rows: float


_FIRST = _Pass(Recipe(600, 30.0), 3, 0.45, 0.3, 0.16)
_SECOND = _Pass(Recipe(1000, 1.5, metric_rounds=3, metric_power=0.6), 7, 0.45, 0.8, 0.16)
_BOUNDARIES = _Pass(Recipe(640, 0.4, metric_rounds=1, metric_power=0.3, fuzzy=True), 3, 0.2, 1, 0.3)
_FEWEST_VARIATIONS = 40
_JITTER_MS = (11, 7, 18)


def fit(examples: Sequence[Example], options: TrainingOptions, progress: Progress) -> Model:
    machines = Machines()
    for name, plan, step in (
        ("first", _FIRST, progress.part(0.0, 0.15, "Learning to find the beats")),
        ("second", _SECOND, progress.part(0.15, 0.6, "Learning to tell the waves apart")),
    ):
        machines.learners[name] = _fit_frames(name, examples, machines, _with(options, plan), step)
    step = progress.part(0.6, 1.0, "Learning where waves start and end")
    machines.learners |= _fit_boundaries(examples, machines, _with(options, _BOUNDARIES), step)
    return model_of(machines, options)


def _with(options: TrainingOptions, plan: _Pass) -> _Pass:
    """The γ given is the second classifier's; the other machines keep their ratio to it."""
    recipe = plan.recipe
    gamma = recipe.gamma * (options.gamma or _SECOND.recipe.gamma) / _SECOND.recipe.gamma
    fuzzy = recipe.fuzzy and options.fuzzy is not False
    sigma2 = options.sigma2 or recipe.sigma2
    return plan._replace(recipe=replace(recipe, gamma=gamma, sigma2=sigma2, fuzzy=fuzzy))


def _fit_frames(
    name: str, examples: Sequence[Example], machines: Machines, plan: _Pass, progress: Progress
) -> Learner:
    rng, trainer = np.random.default_rng(len(machines.learners)), Trainer(plan.recipe)
    for analysis, truth, varied in _lessons(examples, machines, plan, rng, progress.part(0, 0.85)):
        y = truth.frame_targets()
        share = plan.varied_rows if varied else plan.rows
        frames = np.flatnonzero(np.isfinite(y).any(axis=1) & (rng.random(len(y)) < share))
        taps = analysis.first_taps() if name == "first" else analysis.second_taps()
        trainer.add(Rows(read_taps(taps, frames), y[frames]), progress)
    if not trainer.n_rows:
        raise EcgStudioError("The labelled parts of these records hold no signal to learn from.")
    return trainer.solve(progress.part(0.85, 1.0))


def _fit_boundaries(
    examples: Sequence[Example], machines: Machines, plan: _Pass, progress: Progress
) -> dict[str, Learner]:
    rng = np.random.default_rng(len(machines.learners))
    trainers = {name: Trainer(plan.recipe) for names in BOUNDARY_NAMES for name in names}
    for analysis, truth, varied in _lessons(examples, machines, plan, rng, progress.part(0, 0.65)):
        for kind, names in enumerate(BOUNDARY_NAMES):
            features = analysis.boundary_features(kind)
            labelled = truth.boundaries_of(kind, analysis.found[kind].centres)
            for edge, name in enumerate(names):
                # Starting from the wrong place too teaches the regressor to find its way back.
                for jitter_ms in (0,) if varied else (0, _JITTER_MS[kind], _JITTER_MS[kind]):
                    starts = np.rint(rng.normal(features.edges[:, edge], jitter_ms * MS))
                    y = (labelled[edge] - starts) / MS
                    share = plan.varied_rows if varied and len(y) > 3 else plan.rows
                    used = (np.abs(y) < WILDEST_LABEL_MS) & (rng.random(y.shape) < share)
                    rows = Rows(features.at(edge, starts)[used], y[used][:, None])
                    trainers[name].add(rows, progress)
    fitted, checks = {}, checks_of(progress)
    for name in progress.part(0.65, 1.0).each(list(trainers)):
        trainer = trainers.pop(name)
        fitted[name] = trainer.with_error_estimate(trainer.solve(checks), checks)
    return fitted


def _lessons(
    examples: Sequence[Example], machines: Machines, plan: _Pass, rng: Rng, progress: Progress
) -> Iterator[tuple[Analysis, Truth, bool]]:
    """Yield each record and its variations, and whether it is a variation."""
    count = max(plan.variations, _FEWEST_VARIATIONS // len(examples))
    checks = checks_of(progress)
    for number in progress.each(rng.permutation(len(examples)).tolist()):
        if labelled := labelled_trace(examples[number]):
            yield Analysis(labelled[0], machines), labelled[1], False
            for trace, truth in variations(*labelled, count, plan.recomposed_share, rng):
                checks.update(0)
                yield Analysis(trace, machines), truth, True
