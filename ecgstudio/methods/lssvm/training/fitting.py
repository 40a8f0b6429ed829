"""Train the detector from scratch, in passes over the examples that keep none of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgstudio.core.learner import Hyperparameters, Learner, Rows, Trainer, cancel_only
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import NO_SIGNAL, TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import read_taps
from ecgstudio.methods.lssvm.machines import (
    BOUNDARIES,
    BOUNDARY_NAMES,
    CHOOSER_NAMES,
    P_WAVES,
    Machines,
    global_name,
    model_of,
)
from ecgstudio.methods.lssvm.placing import lead_estimates, pooled_over_leads
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.training.decisions import candidate_rows, doubt_rows, rhythm_rows
from ecgstudio.methods.lssvm.training.sampling import Convention, Sampler, SamplingPlan
from ecgstudio.methods.lssvm.training.targets import MAX_LABEL_ERROR_MS
from ecgstudio.methods.lssvm.wave_features import candidate_scores

_SETTINGS = {
    "first": Hyperparameters(700, 30.0, dimensions=30, kept=380),
    "second": Hyperparameters(
        1200, 1.5, dimensions=30, metric_rounds=3, metric_power=0.6, kept=600
    ),
    "rhythm": Hyperparameters(900, 2.5, metric_rounds=3, kept=600),
    "chooser": Hyperparameters(500, 2.0, dimensions=24, kept=250),
    "boundary": Hyperparameters(640, 0.4, metric_rounds=1, metric_power=0.3, fuzzy=True, kept=240),
    "global": Hyperparameters(400, 0.4, metric_rounds=1, metric_power=0.3, fuzzy=True, kept=240),
    "doubt": Hyperparameters(200, 0.1, dimensions=16, metric_rounds=1, metric_power=0.3),
}
_PLANS = {
    "first": SamplingPlan(3, 0.6, rows=0.3, varied_rows=0.16, growth=1.5),
    "second": SamplingPlan(7, 0.6, rows=0.45, varied_rows=0.14, growth=2.5),
    "decisions": SamplingPlan(7, 0.7, growth=3.5, changing_share=0.25, spliced_share=0.3),
    "boundary": SamplingPlan(6, 0.67, varied_rows=0.3, changing_share=0),
    "global": SamplingPlan(1, 0.7, varied_rows=0.6, growth=8, changing_share=0),
    "doubt": SamplingPlan(1, 0.2),
}
# The beats of one record say much the same about its rhythm, unless that changes.
_BEATS_FOR_RHYTHM, _VARIED_BEATS_FOR_RHYTHM, _BEATS_OF_A_CHANGE = 8, 4, 12
_PLAIN_SCORE, _PLAIN_SHARE = 0.9, 0.25  # Of true candidates above this score, this share is used.
_JITTER_MS = (11, 7, 18)  # The SD by which a P's, QRS's or T's starting boundary is displaced.
# Each boundary is used once for each of these multiples of it.
_JITTERS, _VARIED_JITTERS = (0, 1, 1), (0, 1, 2)
# With fewer records than this, a convention is not learned apart from the other.
_FEWEST_FOR_CONVENTION = 20


def fit(
    examples: Sequence[Example], is_global: bool, options: TrainingOptions, progress: Progress
) -> Model:
    fitting = _Fitting(Sampler(examples, progress.part(0.0, 0.02, "Reading the labels")), options)
    fitting.frames("first", progress.part(0.02, 0.1, "Learning to find the beats"))
    fitting.frames("second", progress.part(0.1, 0.38, "Learning to tell the waves apart"))
    fitting.decisions(progress.part(0.38, 0.66, "Learning the atrial activity"))
    fitting.lead_boundaries(progress.part(0.66, 0.8, "Learning where waves start and end"))
    fitting.global_boundaries(progress.part(0.8, 0.88, "Learning where waves start and end"))
    fitting.doubt(progress.part(0.88, 1.0, "Learning when to doubt"))
    return model_of(replace(fitting.machines, is_global=is_global), options)


def _regressor(trainer: Trainer, progress: Progress) -> Learner:
    checks = cancel_only(progress)
    return trainer.with_error_estimate(trainer.solve(checks), checks)


class _Fitting:
    """Trains the machines in order. Each method adds to `machines`, and needs those before it."""

    def __init__(self, sampler: Sampler, options: TrainingOptions) -> None:
        self.machines = Machines()
        self._sampler, self._options = sampler, options

    def frames(self, name: str, progress: Progress) -> None:
        rng, trainer = self._rng(), self._trainer(name)
        for sample in self._sampler.samples(_PLANS[name], rng, progress.part(0, 0.85)):
            analysis, y = (
                Analysis(slopes_of(sample.trace), self.machines),
                sample.targets.frame_targets(),
            )
            drawn = rng.random(len(y)) < sample.row_share
            frames = np.flatnonzero(np.isfinite(y).any(axis=1) & drawn)
            taps = analysis.first_taps() if name == "first" else analysis.second_taps()
            trainer.add(Rows(read_taps(taps, frames), y[frames]), progress)
        if not trainer.n_rows:
            raise EcgStudioError(NO_SIGNAL)
        self.machines.learners[name] = trainer.solve(progress.part(0.85, 1.0))

    def decisions(self, progress: Progress) -> None:
        rng = self._rng()
        trainers = {name: self._trainer("chooser") for name in CHOOSER_NAMES}
        trainers["rhythm"] = self._trainer("rhythm")
        for sample in self._sampler.samples(_PLANS["decisions"], rng, progress.part(0, 0.9)):
            analysis = Analysis(slopes_of(sample.trace), self.machines)
            if not len(analysis.beats.anchors):
                continue
            rows = rhythm_rows(analysis, sample.targets)
            count = _VARIED_BEATS_FOR_RHYTHM if sample.is_varied else _BEATS_FOR_RHYTHM
            if sample.is_varied and {0, 1} <= set(rows.y[:, P_WAVES].tolist()):
                count = _BEATS_OF_A_CHANGE
            trainers["rhythm"].add(rows.take(rng.permutation(len(rows.x))[:count]), progress)
            for kind, name in enumerate(CHOOSER_NAMES):
                rows = candidate_rows(analysis, sample.targets, kind)
                # Most candidates are plainly waves, and would leave few landmarks for the rest.
                is_plain = (rows.y[:, 0] == 1) & (candidate_scores(rows.x) > _PLAIN_SCORE)
                kept = ~is_plain | (rng.random(len(rows.y)) < _PLAIN_SHARE)
                trainers[name].add(rows.take(np.flatnonzero(kept)), progress)
        for name in progress.part(0.9, 1.0).each(list(trainers)):
            self.machines.learners[name] = self._solved(trainers[name], cancel_only(progress))

    def lead_boundaries(self, progress: Progress) -> None:
        rng = self._rng()
        trainers = {name: self._trainer("boundary") for name in BOUNDARIES}
        only = [Convention.PER_LEAD] if self._has_both_conventions else list(Convention)
        for sample in self._sampler.samples(_PLANS["boundary"], rng, progress.part(0, 0.65), only):
            analysis = Analysis(slopes_of(sample.trace), self.machines)
            for kind, names in enumerate(BOUNDARY_NAMES):
                features = analysis.boundary_features(kind)
                labelled = sample.targets.boundaries_of(kind, analysis.found[kind].centres)
                # Starting from the wrong place too teaches the regressor to find its way back.
                multiples = _VARIED_JITTERS if sample.is_varied else _JITTERS
                for edge, name in enumerate(names):
                    for jitter_ms in _JITTER_MS[kind] * np.array(multiples):
                        starts = np.rint(rng.normal(features.edges[:, edge], jitter_ms * MS))
                        y = (labelled[edge] - starts) / MS
                        share = sample.row_share if len(y) > 3 else 1
                        used = (np.abs(y) < MAX_LABEL_ERROR_MS) & (rng.random(y.shape) < share)
                        rows = Rows(features.at(edge, starts)[used], y[used][:, None])
                        trainers[name].add(rows, progress)
        for name in progress.part(0.65, 1.0).each(BOUNDARIES):
            learner = _regressor(trainers.pop(name), progress)
            # The last output is for a reader's corrections.
            self.machines.learners[name] = learner.with_blank_output()

    def global_boundaries(self, progress: Progress) -> None:
        if not self._has_both_conventions:
            return
        rng, trainers = self._rng(), {name: self._trainer("global") for name in BOUNDARIES}
        only = [Convention.GLOBAL, Convention.FEW_LEADS]
        for sample in self._sampler.samples(_PLANS["global"], rng, progress.part(0, 0.9), only):
            analysis = Analysis(slopes_of(sample.trace), self.machines)
            for kind, names in enumerate(BOUNDARY_NAMES):
                features = analysis.boundary_features(kind)
                labelled = sample.targets.boundaries_of(kind, analysis.found[kind].centres)
                for edge, name in enumerate(names):
                    leads = lead_estimates(features, edge, self.machines)
                    pooled_ms, x = pooled_over_leads(features, leads)
                    y = (np.fmax.reduce(labelled[edge]) - leads.starts) / MS - pooled_ms
                    used = (np.abs(y) < MAX_LABEL_ERROR_MS) & (
                        rng.random(len(y)) < sample.row_share
                    )
                    trainers[name].add(Rows(x[used], y[used, None]), progress)
        for name in progress.part(0.9, 1.0).each(BOUNDARIES):
            if trainers[name].n_rows:
                self.machines.learners[global_name(name)] = _regressor(trainers[name], progress)

    def doubt(self, progress: Progress) -> None:
        trainer = self._trainer("doubt")
        for sample in self._sampler.samples(_PLANS["doubt"], self._rng(), progress.part(0, 0.97)):
            analysis = Analysis(slopes_of(sample.trace), self.machines)
            if analysis.has_heartbeat:
                trainer.add(doubt_rows(analysis, sample.targets), progress)
        self.machines.learners["doubt"] = self._solved(trainer, progress.part(0.97, 1.0))

    @property
    def _has_both_conventions(self) -> bool:
        counts = self._sampler.counts
        return min(counts[Convention.PER_LEAD], counts[Convention.GLOBAL]) >= _FEWEST_FOR_CONVENTION

    def _solved(self, trainer: Trainer, progress: Progress) -> Learner:
        if not trainer.has_batches:
            raise EcgStudioError("No beats could be learned from the labels of these records.")
        return trainer.solve(progress)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(len(self.machines.learners))

    def _trainer(self, name: str) -> Trainer:
        """The γ given is the second classifier's; the other machines keep their ratio to it."""
        settings, options, usual = _SETTINGS[name], self._options, _SETTINGS["second"].gamma
        return Trainer(
            replace(
                settings,
                gamma=settings.gamma * (options.gamma or usual) / usual,
                sigma2=options.sigma2 or settings.sigma2,
                fuzzy=settings.fuzzy and options.fuzzy is not False,
            )
        )
