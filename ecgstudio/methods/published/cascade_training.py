"""Train a recipe's steps in turn, each on what the trained steps before it leave behind."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ecgstudio.core.progress import Progress
from ecgstudio.core.scoring import MATCH_TOLERANCE_MS, match_nearest
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.methods.published.cascade import remove_waves, run_step
from ecgstudio.methods.published.classifier import Classifier, fit_classifier
from ecgstudio.methods.published.features import (
    Features,
    Remainder,
    compute_features,
    filtered,
    instances,
)
from ecgstudio.methods.published.preparation import RATE_HZ, Prepared, prepare, samples
from ecgstudio.methods.published.recipes import Recipe, Step
from ecgstudio.methods.published.targets import can_learn, pick_instances, shared_targets

_RECORDS_FOR_T_EDGE = 30


def labelled_instances(
    step: Step,
    remainder: Remainder,
    features: Features,
    labels: Labels,
    count: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return up to `count` inputs and targets from one record."""
    prepared = remainder.prepared
    targets = np.where(remainder.removed, np.nan, shared_targets(prepared, labels, step.kind))
    at = pick_instances(targets, count, rng)
    return instances(features, prepared.record.leads, step, at), targets[at]


def t_end_errors_ms(prepared: Prepared, pulses: Sequence[Span], labels: Labels) -> list[float]:
    """Return how far each T pulse ends from the median of the leads' labelled ends."""
    ends = []
    for wave in labels.delineation.of_kind(Kind.T):
        if known := [mark.offset for mark in wave.present if mark.known(Edge.OFFSET) is not None]:
            ends.append(round(float(np.median(known)) * prepared.ratio))
    found = [pulse.stop - 1 for pulse in pulses]
    pairs = match_nearest(found, ends, samples(MATCH_TOLERANCE_MS))
    return [abs(found[i] - ends[j]) * 1000 / RATE_HZ for i, j in pairs.items()]


@dataclass
class CascadeTrainer:
    """Reads each example once per step, and keeps only its pulses in between."""

    recipe: Recipe
    examples: Sequence[Example]
    classifiers: list[Classifier] = field(default_factory=list)
    t_edge_ms: float = 0.0
    _pulses: dict[tuple[int, Kind], list[Span]] = field(default_factory=dict)

    def train(self, progress: Progress) -> None:
        steps = self.recipe.steps
        for number, step in enumerate(steps):
            part = progress.part(number / len(steps), (number + 1) / len(steps))
            x, y = self._collect(step, part.part(0.0, 0.5, f"Reading the {step.kind} waves"))
            if not can_learn(step.kind, y):
                continue
            learning = part.part(0.5, 0.9, f"Training the {step.kind} classifier")
            self.classifiers.append(fit_classifier(step, x, y, learning))
            if step.kind is Kind.T and self.recipe.trim_t_edge:
                self._measure_t_edge(part.part(0.9, 1.0, "Measuring the T-end error"))
        progress.update(1.0)

    def _collect(self, step: Step, progress: Progress) -> tuple[Floats, Floats]:
        rng, count = np.random.default_rng(0), ceil(step.instances / len(self.examples))
        parts = []
        for index in progress.each(range(len(self.examples))):
            example = self.examples[index]
            if remainder := self._remainder(index, example):
                features = compute_features(remainder, step)
                parts.append(
                    labelled_instances(step, remainder, features, example.labels, count, rng)
                )
        if not parts:
            return np.zeros((0, 0)), np.zeros(0)
        x, y = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        kept = rng.permutation(len(y))[: step.instances]
        return x[kept], y[kept]

    def _measure_t_edge(self, progress: Progress) -> None:
        errors_ms = []
        stride = ceil(len(self.examples) / _RECORDS_FOR_T_EDGE)
        for index in progress.each(range(0, len(self.examples), stride)):
            example = self.examples[index]
            if remainder := self._remainder(index, example):
                pulses = self._pulses[index, Kind.T]
                errors_ms += t_end_errors_ms(remainder.prepared, pulses, example.labels)
        self.t_edge_ms = round(float(np.mean(errors_ms)), 1) if errors_ms else 0.0

    def _remainder(self, index: int, example: Example) -> Remainder | None:
        """Remove detected waves, not labelled ones: labels may cover only part of a record."""
        prepared = prepare(example.record)
        if not len(prepared.live_leads):
            return None
        remainder = filtered(prepared)
        for classifier in self.classifiers:
            kind = classifier.step.kind
            if (index, kind) not in self._pulses:
                beats = self._pulses.get((index, Kind.QRS), ())
                self._pulses[index, kind] = run_step(classifier, remainder, beats).pulses
            pulses = self._pulses[index, kind]
            remainder = remove_waves(remainder, self.recipe, kind, pulses, self.t_edge_ms)
        return remainder
