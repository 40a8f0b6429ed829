"""Train a model with any method, and record its lineage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ecgstudio.core.model import Model, examples_fingerprint, signal_fingerprint
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods import DEFAULT_METHOD, get_method
from ecgstudio.methods.interface import Adaptable, TrainingOptions


def can_adapt(method_name: str) -> bool:
    return isinstance(get_method(method_name), Adaptable)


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
    elif isinstance(method, Adaptable):
        model = method.adapt(parent, examples, options, learning)
    else:
        raise EcgStudioError(f"The {method_name} method can only be trained from scratch.")

    seen = set(parent.seen if parent else ())

    def fingerprinted() -> Iterator[Example]:
        for example in progress.part(0.97, 1.0, "Finishing").each(examples):
            seen.update(
                filter(None, [example.source, signal_fingerprint(example.record.signal_mv)])
            )
            yield example

    fingerprint = examples_fingerprint(fingerprinted())
    parent_id = parent.id if parent else None
    return replace(model, parent=parent_id, training_set=fingerprint, seen=tuple(sorted(seen)))
