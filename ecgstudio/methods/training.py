"""Train a model with any method, and record its lineage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ecgstudio.core.model import Model, examples_fingerprint, signal_fingerprint
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods import DEFAULT_METHOD, get_method
from ecgstudio.methods.interface import NO_SIGNAL, Adaptable, Adaptation, TrainingOptions


def can_adapt(method_name: str) -> bool:
    return isinstance(get_method(method_name), Adaptable)


def adaptation_of(parent: Model, options: TrainingOptions) -> Adaptation[Any]:
    if not isinstance(method := get_method(parent.method), Adaptable):
        raise EcgStudioError(f"The {parent.method} method can only be trained from scratch.")
    return method.adaptation(parent, options)


def fingerprints_of(example: Example) -> set[str]:
    """Return what a model that learns from this example counts as seen."""
    return {example.source, signal_fingerprint(example.record.signal_mv)} - {""}


def train_model(
    examples: Sequence[Example],
    method_name: str = DEFAULT_METHOD,
    parent: Model | None = None,
    options: TrainingOptions | None = None,
    progress: Progress = SILENT,
) -> Model:
    """Adapt `parent` to the examples, or train from scratch if there is none."""
    if not examples:
        raise EcgStudioError("There are no approved or annotated records to learn from.")
    method, options = get_method(method_name), options or TrainingOptions()
    learning = progress.part(0.0, 0.97)
    if parent is None:
        model = method.fit(examples, options, learning)
    elif parent.method != method_name:
        raise EcgStudioError(f"The parent model is of method {parent.method}, not {method_name}.")
    else:
        model = _adapted(adaptation_of(parent, options), examples, learning)

    seen = set(parent.seen if parent else ())

    def fingerprinted() -> Iterator[Example]:
        for example in progress.part(0.97, 1.0, "Finishing").each(examples):
            seen.update(fingerprints_of(example))
            yield example

    fingerprint = examples_fingerprint(fingerprinted())
    parent_id = parent.id if parent else None
    return replace(model, parent=parent_id, training_set=fingerprint, seen=tuple(sorted(seen)))


def _adapted(adaptation: Adaptation[Any], examples: Sequence[Example], progress: Progress) -> Model:
    n_shares = 0
    for example in progress.part(0.0, 0.9, "Learning from the corrections").each(examples):
        if share := adaptation.share_of(example):
            adaptation.add(share)
            n_shares += 1
    if not n_shares:
        raise EcgStudioError(NO_SIGNAL)
    return adaptation.solve(progress.part(0.9, 1.0))
