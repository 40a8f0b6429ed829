"""Settle what the papers leave open, by four-fold cross-validation on LUDB's training records.

    python -m tests.benchmarks.method_choices [METHOD...] [--instances N] [--only TEXT]

Each row changes one choice in the recipe that ships. The folds hold whole records. The T and P
rows start from the out-of-fold pulses of the shipped steps before them.
"""

import argparse
from dataclasses import replace
from functools import cache
from math import ceil

import numpy as np
from scipy.signal import lfilter

from ecgstudio.core.paper_filters import remove_mains, stronger_mains_hz
from ecgstudio.core.progress import SILENT
from ecgstudio.core.scoring import Scores
from ecgstudio.core.validation import folds_by_group
from ecgstudio.ecg.waves import Edge, Kind, Origin, Source
from ecgstudio.methods.published import network_method
from ecgstudio.methods.published.cascade import classify, decide, remove_waves
from ecgstudio.methods.published.cascade_training import labelled_instances, t_end_errors_ms
from ecgstudio.methods.published.classifier import fit_classifier
from ecgstudio.methods.published.features import Features, Remainder, compute_features, filtered
from ecgstudio.methods.published.kernel_methods import outcome_waves
from ecgstudio.methods.published.marks import delineation
from ecgstudio.methods.published.preparation import RATE_HZ, prepare
from ecgstudio.methods.published.recipes import RECIPES, Recipe
from tests.benchmarks.datasets import ludb
from tests.benchmarks.methods import detection_rates

FOLDS = 4
# These act after the classifier, so rows that change only these share its scores.
RULES = {
    "threshold": 0.0,
    "join_ms": 0.0,
    "least_ms": 0.0,
    "least_share": 0.0,
    "one_per_beat": False,
    "drop_tall_t": False,
    "veto_fibrillation": False,
}
RAW_SLOPE = {"smoothing_ms": 0, "average_ms": 0}
QRS_RULES = [
    {"drop_tall_t": False},
    {"drop_tall_t": False, "least_ms": 0, "least_share": 0.0},
    {"drop_tall_t": False, "join_ms": 0, "least_ms": 0, "least_share": 1.0},
    {"least_share": 0.7},
    {"join_ms": 40},
]
KERNELS = [
    {"sigma2": 4.0},
    {"sigma2": 1.0},
    {"sigma2": 16.0},
    {"gamma": 1.0},
    {"gamma": 100.0},
    {"standardise": True},
    {"kernel": "linear"},
    {"kernel": "polynomial"},
]
T_CHOICES = [{"one_per_beat": False}, {"threshold": 0.0}, {"smoothing_ms": 0}]
P_CHOICES = [
    {"threshold": -0.15},
    {"threshold": 0.0},
    {"threshold": 0.15},
    {"one_per_beat": False},
    {"veto_fibrillation": False},
    {"offsets_ms": (0,)},
    {"offsets_ms": (0,), "one_per_beat": False, "veto_fibrillation": False},
]
CHOICES = {
    ("flssvm-slope", Kind.QRS): [*QRS_RULES, RAW_SLOPE, {"ceiling_percentile": 100}],
    ("flssvm-entropy", Kind.QRS): [*QRS_RULES, RAW_SLOPE, {"unit": 1000.0}],
    ("flssvm-combined", Kind.QRS): [
        *QRS_RULES,
        RAW_SLOPE,
        {"unit": 500.0},
        {"unit": 1000.0},
        {"machine": "lssvm"},
        {"baseline": "adaptive"},
        {"every_ms": 2},
        *KERNELS,
    ],
    ("lssvm-cascade", Kind.T): [*T_CHOICES, {"qrs_margin_ms": 0}, {"removal": "onset-level"}],
    ("lssvm-cascade", Kind.P): [*P_CHOICES, {"trim_t_edge": False}, {"sigma2": 2.0}],
    ("svm-cascade", Kind.QRS): [{"feature": "slope", "ceiling_percentile": 96}, {"gamma": 10.0}],
    ("svm-cascade", Kind.T): [*T_CHOICES, {"gamma": 1.0}],
    ("svm-cascade", Kind.P): [*P_CHOICES, {"gamma": 1.0}, {"trim_t_edge": False}],
}
NETWORK_CHOICES = [
    {"inputs": ("Filtered signal",)},
    {"hidden_units": 8},
    {"epochs": 12},
    {"quorum": 0.0},
    {"quorum": 0.3},
    {"p_height": 0.2, "t_height": 0.6},
    {"p_height": 1.0, "t_height": 1.0},
]


def remove_baseline_adaptively(signal_mv, fs_hz, mu=0.0025):
    """The papers' other baseline filter, an LMS canceller: a notch at 0 Hz, μ/π × `fs_hz` wide."""
    # Starting the weight at the first second's level spares the record a long transient.
    level_mv = np.median(signal_mv[:, : round(fs_hz)], axis=1, keepdims=True)
    return lfilter([1, -1], [1, -(1 - 2 * mu)], signal_mv - level_mv)


def filtered_adaptively(prepared):
    signal_mv = remove_baseline_adaptively(prepared.signal_mv, RATE_HZ)
    signal_mv = remove_mains(signal_mv, RATE_HZ, stronger_mains_hz(prepared.signal_mv, RATE_HZ))
    return Remainder(prepared, signal_mv, np.zeros(signal_mv.shape[1], bool))


class Trials:
    def __init__(self, examples, instances):
        self.labels = [example.labels for example in examples]
        self.prepared = [prepare(example.record) for example in examples]
        self.folds = folds_by_group([example.group for example in examples], FOLDS)
        self.instances = instances
        self.filtered = cache(self._filtered)
        self.known_scores = {}

    def outcomes(self, recipe):
        """Return the out-of-fold outcome of the recipe's last step in each record."""
        *earlier, step = recipe.steps
        beats = [()] * len(self.labels)
        if earlier:
            seen = self._after(recipe, self.outcomes(replace(recipe, steps=tuple(earlier))))
            beats = [each.pulses for each in self.outcomes(replace(recipe, steps=(earlier[0],)))]
        else:
            seen = self.filtered(recipe.baseline)
        # The first step does not depend on how waves are removed.
        key = recipe if earlier else Recipe((), recipe.baseline)
        key = replace(key, steps=(*earlier, replace(step, **RULES)))
        if key not in self.known_scores:
            self.known_scores[key] = self._scores(step, seen)
        return [
            decide(step, remainder, Features(), scores, found)
            for remainder, scores, found in zip(seen, self.known_scores[key], beats, strict=True)
        ]

    def score_step(self, recipe):
        scores = Scores()
        for outcome, labels in zip(self.outcomes(recipe), self.labels, strict=True):
            prepared = outcome.seen.prepared
            waves = list(outcome_waves(outcome, Origin(Source.MODEL)))
            own = replace(labels, kinds=frozenset([outcome.step.kind]))
            scores.add(prepared.record.name, delineation(prepared, waves), own)
        return scores

    def score_network(self, recipe):
        method, scores = network_method.NetworkMethod(recipe), Scores()
        labelled = list(zip(self.prepared, self.labels, strict=True))
        for fold in range(FOLDS):
            learning = [labelled[index] for index in np.flatnonzero(self.folds != fold)]
            model = method.fit_prepared(learning, len(learning), SILENT)
            for index in np.flatnonzero(self.folds == fold):
                record = self.prepared[index].record
                scores.add(record.name, method.detect(model, record), self.labels[index])
        return scores

    def _filtered(self, baseline):
        apply = filtered if baseline == "fir" else filtered_adaptively
        return [apply(prepared) for prepared in self.prepared]

    def _after(self, recipe, outcomes):
        kind, t_edge_ms = outcomes[0].step.kind, 0.0
        if kind is Kind.T and recipe.trim_t_edge:
            errors_ms = [
                t_end_errors_ms(each.seen.prepared, each.pulses, labels)
                for each, labels in zip(outcomes, self.labels, strict=True)
            ]
            t_edge_ms = float(np.concatenate(errors_ms).mean())
        return [remove_waves(each.seen, recipe, kind, each.pulses, t_edge_ms) for each in outcomes]

    def _scores(self, step, seen):
        rng, count = np.random.default_rng(0), ceil(self.instances / np.sum(self.folds != 0))
        features = [compute_features(remainder, step) for remainder in seen]
        rows = [
            labelled_instances(step, *record, count, rng)
            for record in zip(seen, features, self.labels, strict=True)
        ]
        scores = {}
        for fold in range(FOLDS):
            learning = [rows[index] for index in np.flatnonzero(self.folds != fold)]
            classifier = fit_classifier(step, *map(np.concatenate, zip(*learning, strict=True)))
            for index in np.flatnonzero(self.folds == fold):
                scores[index] = classify(classifier, seen[index], features[index])
        return [scores[index] for index in range(len(seen))]


def changed(recipe, change):
    """Apply each setting to the recipe if it is one of the recipe's, or else to its last step."""
    own = {name: value for name, value in change.items() if hasattr(recipe, name)}
    last = replace(recipe.steps[-1], **{name: change[name] for name in change.keys() - own})
    return replace(recipe, steps=(*recipe.steps[:-1], last), **own)


def describe(change):
    return ", ".join(f"{name}={value}" for name, value in change.items()) or "as shipped"


def print_row(name, kind, change, scores):
    found, false, _ = detection_rates(scores, kind)
    sds = " / ".join(f"{scores.boundaries[kind, edge].sd_ms:.1f}" for edge in Edge)
    figures = f"{scores.f1(kind):.2f} | {found:.2f} | {false:.2f} | {sds}"
    print(f"| {name} | {kind} | {describe(change)} | {figures} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", default=[*RECIPES, network_method.NAME])
    parser.add_argument("--instances", type=int, default=2000, help="for each kernel machine")
    parser.add_argument("--only", default="", help="run the rows whose change holds this text")
    args = parser.parse_args()
    trials = Trials(ludb("train"), args.instances)

    def wanted(choices):
        return [change for change in [{}, *choices] if args.only in describe(change)]

    print("| Method | Wave | Change | F1 | DR % | FP % | SD on / off, ms |\n" + "|---" * 7 + "|")
    for name in args.methods:
        if name == network_method.NAME:
            for change in wanted(NETWORK_CHOICES):
                scores = trials.score_network(replace(network_method.METHOD.recipe, **change))
                for kind in Kind:
                    print_row(name, kind, change, scores)
            continue
        steps = RECIPES[name].steps
        for count, step in enumerate(steps, 1):
            recipe = replace(RECIPES[name], steps=steps[:count])
            for change in wanted(CHOICES.get((name, step.kind), [])):
                print_row(name, step.kind, change, trials.score_step(changed(recipe, change)))


if __name__ == "__main__":
    main()
