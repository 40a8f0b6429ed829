"""Run a recipe's steps on a record: classify, keep pulses, remove them, and go on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.methods.published.classifier import Classifier
from ecgstudio.methods.published.features import Features, Remainder, compute_features, instances
from ecgstudio.methods.published.preparation import samples
from ecgstudio.methods.published.pulses import (
    find_pulses,
    looks_like_fibrillation,
    without_tall_t_waves,
)
from ecgstudio.methods.published.recipes import Recipe, Step


@dataclass(frozen=True, eq=False)
class Outcome:
    """One step's input signal, features, scores and pulses. `vetoed`: dropped as fibrillation."""

    step: Step
    seen: Remainder
    features: Features
    scores: Floats
    pulses: list[Span]
    vetoed: bool


def classify(classifier: Classifier, remainder: Remainder, features: Features) -> Floats:
    """Return the score of every sample: NaN where a wave was removed or no lead is usable."""
    step, prepared = classifier.step, remainder.prepared
    free = ~remainder.removed & prepared.usable.any(axis=0)
    at = np.flatnonzero(free)[:: samples(step.every_ms)]
    if not len(at):
        return np.full(len(free), np.nan)
    scores = classifier.scores(instances(features, prepared.record.leads, step, at))
    return np.where(free, np.interp(np.arange(len(free)), at, scores), np.nan)


def run_step(classifier: Classifier, remainder: Remainder, beats: Sequence[Span]) -> Outcome:
    features = compute_features(remainder, classifier.step)
    scores = classify(classifier, remainder, features)
    return decide(classifier.step, remainder, features, scores, beats)


def decide(
    step: Step, remainder: Remainder, features: Features, scores: Floats, beats: Sequence[Span]
) -> Outcome:
    pulses = find_pulses(scores, step, beats)
    if step.drop_tall_t:
        pulses = without_tall_t_waves(pulses, remainder.signal_mv)
    vetoed = step.veto_fibrillation and looks_like_fibrillation(pulses, beats)
    return Outcome(step, remainder, features, scores, [] if vetoed else pulses, vetoed)


def remove_waves(
    remainder: Remainder, recipe: Recipe, kind: Kind, pulses: Sequence[Span], t_edge_ms: float
) -> Remainder:
    """Remove a step's pulses. A T takes `t_edge_ms` more, so that its tail cannot hide the P."""
    before = samples(recipe.qrs_margin_ms) if kind is Kind.QRS else 0
    after = before if kind is Kind.QRS else samples(t_edge_ms)
    spans = [Span(max(start - before, 0), stop + after) for start, stop in pulses]
    return remainder.without(spans, recipe)


def run_cascade(
    classifiers: Sequence[Classifier], recipe: Recipe, t_edge_ms: float, remainder: Remainder
) -> list[Outcome]:
    outcomes = [run_step(classifiers[0], remainder, ())]
    beats = outcomes[0].pulses
    for classifier in classifiers[1:] if beats else ():
        last = outcomes[-1]
        remainder = remove_waves(remainder, recipe, last.step.kind, last.pulses, t_edge_ms)
        outcomes.append(run_step(classifier, remainder, beats))
    return outcomes
