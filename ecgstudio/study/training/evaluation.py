"""Score a model on labelled examples, keeping count of those that it learned from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgstudio.core.model import Model, signal_fingerprint
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.core.scoring import Scores
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.annotations.label_rules import knows_subject


@dataclass
class Evaluation:
    """`learned_from` names the scored records that flatter the model."""

    scores: Scores = field(default_factory=Scores)
    learned_from: set[str] = field(default_factory=set)


def has_learned_from(model: Model, example: Example) -> bool:
    """Whether the model learned from this signal, or from another of its subject."""
    own = signal_fingerprint(example.record.signal_mv)
    return knows_subject(model.seen, [own, example.source, *example.related])


def evaluate(model: Model, examples: Sequence[Example], progress: Progress = SILENT) -> Evaluation:
    evaluation = Evaluation()
    for example in progress.each(examples):
        name = example.record.name
        evaluation.scores.add(name, detect_waves(model, example.record), example.labels)
        if has_learned_from(model, example):
            evaluation.learned_from.add(name)
    return evaluation
