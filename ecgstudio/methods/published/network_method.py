"""`bayesian-network`: Parihar and Chouhan's P and T detector."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from math import ceil

import numpy as np

from ecgstudio.core.model import Model
from ecgstudio.core.network import Network, initial_network, train_network
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.grouping import group_marks
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.ecg.record import Record
from ecgstudio.ecg.waves import Delineation, Kind, Mark, Origin, Source, Wave
from ecgstudio.methods.interface import IN_WAVE, Stage, TrainingOptions
from ecgstudio.methods.published import marks, network_steps
from ecgstudio.methods.published.network_steps import OUTPUTS, NetworkRecipe
from ecgstudio.methods.published.preparation import Prepared, lead_stage, prepare
from ecgstudio.methods.published.pulses import square_wave
from ecgstudio.methods.published.targets import can_learn, lead_targets, pick_instances

NAME = "bayesian-network"


@dataclass(frozen=True)
class NetworkMethod:
    recipe: NetworkRecipe
    kinds: frozenset[Kind] = frozenset(Kind)

    def fit(
        self, examples: Sequence[Example], options: TrainingOptions, progress: Progress
    ) -> Model:
        """Train from scratch. The options are all about kernels, so none applies."""
        reading = progress.part(0.0, 0.3, "Reading the records").each(examples)
        labelled = ((prepare(example.record), example.labels) for example in reading)
        return self.fit_prepared(labelled, len(examples), progress.part(0.3, 1.0, "Training"))

    def fit_prepared(
        self, labelled: Iterable[tuple[Prepared, Labels]], count: int, progress: Progress
    ) -> Model:
        recipe, rng = self.recipe, np.random.default_rng(0)
        inputs: list[Floats] = []
        outputs: list[Floats] = [np.zeros((0, len(OUTPUTS)))]
        for prepared, labels in labelled:
            if len(prepared.live_leads):
                targets = np.stack([lead_targets(prepared, labels, kind) for kind in OUTPUTS], -1)
                any_known = np.fmax.reduce(targets, axis=-1)
                picked = pick_instances(any_known, ceil(recipe.instances / count), rng)
                leads, at = np.unravel_index(picked, any_known.shape)
                curves = network_steps.input_curves(prepared, recipe)
                inputs.append(network_steps.input_rows(curves, recipe, leads, at))
                outputs.append(targets[leads, at])
        y = np.vstack(outputs)
        learned = [index for index, kind in enumerate(OUTPUTS) if can_learn(kind, y[:, index])]
        x = np.vstack(inputs)
        limits = np.array([x.min(axis=0), x.max(axis=0)], np.float32)
        x = _scaled(x, limits)
        start = initial_network(x, y[:, learned], recipe.hidden_units)
        network, evidence = train_network(
            start, x, y[:, learned], recipe.mu, recipe.epochs, progress
        )
        arrays = {
            "limits": limits,
            "hidden": network.hidden.astype(np.float32),
            "output": network.output.astype(np.float32),
        }
        parameters = {
            "recipe": asdict(recipe) | {"inputs": list(recipe.inputs)},
            "kinds": [OUTPUTS[index].value for index in learned],
            "evidence": evidence._asdict(),
        }
        return Model(NAME, arrays, parameters)

    def detect(self, model: Model, record: Record) -> Delineation:
        prepared = prepare(record)
        if not len(prepared.live_leads):
            return marks.delineation(prepared, ())
        recipe, origin = _recipe(model), Origin(Source.MODEL, model.id)
        curves = network_steps.input_curves(prepared, recipe)
        found: dict[Kind, list[list[Mark]]] = {kind: [[] for _ in record.leads] for kind in Kind}
        for lead in prepared.live_leads.tolist():
            responses = _responses(model, prepared, curves, lead)
            for kind, pulses in network_steps.threshold_pulses(responses).items():
                for pulse in pulses:
                    confidence = float(responses[kind][slice(*pulse)].mean()) / recipe.height(kind)
                    if mark := marks.lead_mark(
                        prepared, curves["Filtered signal"], lead, pulse, confidence, origin
                    ):
                        found[kind][lead].append(mark)
        waves = (wave for kind in Kind for wave in group_marks(kind, found[kind], record.fs_hz))
        unlearned = [kind for kind in Kind if kind not in model.parameters["kinds"]]
        return marks.delineation(prepared, _confirmed(waves, prepared, recipe), unlearned=unlearned)

    def explain(self, model: Model, record: Record, lead: str) -> list[Stage]:
        prepared = prepare(record)
        index = prepared.lead_index(lead)
        if index not in prepared.live_leads:
            return []
        recipe = _recipe(model)
        curves = network_steps.input_curves(prepared, recipe)
        responses = _responses(model, prepared, curves, index)
        levels, length = network_steps.thresholds(responses), prepared.usable.shape[1]
        stage = partial(lead_stage, prepared, index)
        inputs = {name: curves[name][index] for name in recipe.inputs}
        stages = [
            stage("Filtered signal", {lead: curves["Filtered signal"][index]}, "mV"),
            stage("Network inputs", inputs, "relative size"),
        ]
        for kind, pulses in network_steps.threshold_pulses(responses).items():
            output = {"Output": responses[kind], "Threshold": np.full(length, levels[kind])}
            stages.append(stage(f"{kind}: network output", output, "share of R"))
            square = square_wave(pulses, length)
            stages.append(stage(f"{kind}: detected waves", {kind.value: square}, IN_WAVE))
        return stages


def _recipe(model: Model) -> NetworkRecipe:
    values = model.parameters["recipe"]
    return NetworkRecipe(**values | {"inputs": tuple(values["inputs"])})


def _scaled(x: Floats, limits: Floats) -> Floats:
    """Map each input's range in training to [−1, 1]."""
    scaled: Floats = 2 * (x - limits[0]) / np.maximum(limits[1] - limits[0], 1e-9) - 1
    return scaled


def _responses(
    model: Model, prepared: Prepared, curves: dict[str, Floats], lead: int
) -> dict[Kind, Floats]:
    """Return the outputs for one lead, mapped back from [−1, 1] to each wave's height."""
    recipe, usable = _recipe(model), prepared.usable[lead]
    at = network_steps.scored_samples(len(usable))
    x = network_steps.input_rows(curves, recipe, np.full(len(at), lead), at)
    network = Network(model.arrays["hidden"], model.arrays["output"])
    outputs = (network.predict(_scaled(x, model.arrays["limits"])) + 1) / 2
    return {
        kind: np.where(usable, np.interp(np.arange(len(usable)), at, output), np.nan)
        * recipe.height(kind)
        for kind, output in zip(map(Kind, model.parameters["kinds"]), outputs.T, strict=True)
    }


def _confirmed(waves: Iterable[Wave], prepared: Prepared, recipe: NetworkRecipe) -> list[Wave]:
    """Keep the waves that `recipe.quorum` of the usable leads show."""
    kept = []
    for wave in waves:
        # Grouping trims marks apart, and may leave one with no width.
        by_lead = tuple(mark if mark and mark.onset < mark.offset else None for mark in wave.marks)
        usable = prepared.usable[:, int(wave.overall.peak * prepared.ratio)].sum()
        if sum(map(bool, by_lead)) >= max(recipe.quorum * usable, 1):
            kept.append(Wave(wave.kind, by_lead))
    return kept


METHOD = NetworkMethod(NetworkRecipe())
