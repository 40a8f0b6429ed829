"""The three `flssvm` QRS detectors and the two cascades. They differ only in their recipes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind, Origin, Source, Wave
from ecgstudio.methods.interface import IN_WAVE, Stage, TrainingOptions
from ecgstudio.methods.published import marks
from ecgstudio.methods.published.cascade import Outcome, run_cascade
from ecgstudio.methods.published.cascade_training import CascadeTrainer
from ecgstudio.methods.published.classifier import Classifier
from ecgstudio.methods.published.features import filtered
from ecgstudio.methods.published.preparation import Prepared, lead_stage, prepare
from ecgstudio.methods.published.pulses import square_wave
from ecgstudio.methods.published.recipes import RECIPES, Recipe, Step

_SIGNAL_TITLES = {
    Kind.QRS: "Filtered signal",
    Kind.T: "Signal without QRS",
    Kind.P: "Signal without QRS and T",
}
_SLOPE_UNITS = {"Normalised slope": "relative slope", "Absolute slope": "mV per sample"}
_FIBRILLATION = "No P waves are marked: the rhythm is irregular and has no steady PR interval."


@dataclass(frozen=True)
class KernelMethod:
    name: str
    recipe: Recipe

    @property
    def kinds(self) -> frozenset[Kind]:
        return frozenset(step.kind for step in self.recipe.steps)

    def fit(
        self, examples: Sequence[Example], options: TrainingOptions, progress: Progress
    ) -> Model:
        steps = tuple(_with_options(step, options) for step in self.recipe.steps)
        trainer = CascadeTrainer(replace(self.recipe, steps=steps), examples)
        trainer.train(progress)
        learned = replace(self.recipe, steps=tuple(each.step for each in trainer.classifiers))
        arrays = dict(item for each in trainer.classifiers for item in each.as_arrays().items())
        parameters = {"recipe": learned.as_json(), "t_edge_ms": trainer.t_edge_ms}
        return Model(self.name, arrays, parameters)

    def detect(self, model: Model, record: Record) -> Delineation:
        prepared = prepare(record)
        if not len(prepared.live_leads):
            return marks.delineation(prepared, ())
        outcomes, origin = _run(model, prepared), Origin(Source.MODEL, model.id)
        waves = [wave for outcome in outcomes for wave in outcome_waves(outcome, origin)]
        notes = [_FIBRILLATION for outcome in outcomes if outcome.vetoed]
        learned = {step["kind"] for step in model.parameters["recipe"]["steps"]}
        return marks.delineation(prepared, waves, notes, sorted(self.kinds - learned))

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        prepared = prepare(record)
        index = prepared.lead_index(lead)
        if index not in prepared.live_leads:
            return []
        stage, stages = partial(lead_stage, prepared, index), []
        for outcome in _run(model, prepared):
            kind, scores = outcome.step.kind, outcome.scores
            stages.append(stage(_SIGNAL_TITLES[kind], {lead: outcome.seen.signal_mv[index]}, "mV"))
            for name, curves in outcome.features.curves.items():
                title = name if kind is Kind.QRS else f"{name} for {kind}"
                unit = _SLOPE_UNITS.get(name, "relative entropy")
                stages.append(stage(title, {lead: curves[index]}, unit))
            curve = {"Score": scores, "Threshold": np.full(len(scores), outcome.step.threshold)}
            stages.append(stage(f"{kind}: classifier score", curve, "score"))
            square = square_wave(outcome.pulses, len(scores))
            stages.append(stage(f"{kind}: detected waves", {kind.value: square}, IN_WAVE))
        return stages


def outcome_waves(outcome: Outcome, origin: Origin) -> Iterator[Wave]:
    """Yield a wave for each pulse, with the same onset and offset in every lead."""
    prepared, signal_mv = outcome.seen.prepared, outcome.seen.signal_mv
    for pulse in outcome.pulses:
        confidence = (1 + float(outcome.scores[slice(*pulse)].mean())) / 2
        by_lead = tuple(
            marks.lead_mark(prepared, signal_mv, lead, pulse, confidence, origin)
            for lead in range(len(signal_mv))
        )
        if any(by_lead):
            yield Wave(outcome.step.kind, by_lead)


def _run(model: Model, prepared: Prepared) -> list[Outcome]:
    recipe = Recipe.from_json(model.parameters["recipe"])
    classifiers = [Classifier.from_arrays(step, model.arrays) for step in recipe.steps]
    t_edge_ms = model.parameters["t_edge_ms"]
    return run_cascade(classifiers, recipe, t_edge_ms, filtered(prepared))


def _with_options(step: Step, options: TrainingOptions) -> Step:
    gamma = step.gamma if options.gamma is None else options.gamma
    sigma2 = step.sigma2 if options.sigma2 is None else options.sigma2
    if not (0 < gamma < inf and 0 < sigma2 < inf):
        raise EcgStudioError("γ and σ² must be positive numbers.")
    if options.fuzzy is not None and step.machine != "csvm":
        step = replace(step, machine="fuzzy" if options.fuzzy else "lssvm")
    return replace(step, gamma=gamma, sigma2=sigma2)


FLSSVM_SLOPE = KernelMethod("flssvm-slope", RECIPES["flssvm-slope"])
FLSSVM_ENTROPY = KernelMethod("flssvm-entropy", RECIPES["flssvm-entropy"])
FLSSVM_COMBINED = KernelMethod("flssvm-combined", RECIPES["flssvm-combined"])
LSSVM_CASCADE = KernelMethod("lssvm-cascade", RECIPES["lssvm-cascade"])
SVM_CASCADE = KernelMethod("svm-cascade", RECIPES["svm-cascade"])
