"""Adapt a model to a reader's labels, without the data that the model learned from.

Each machine gets a second LS-SVM, fitted to its residuals on the same landmarks. The two are
summed, so an adapted model is as small and as quick as its parent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.machines import (
    Machines,
    machines_of,
    model_of,
)
from ecgstudio.methods.lssvm.training.adapting_boundaries import SpreadFit, adapt_boundaries
from ecgstudio.methods.lssvm.training.adapting_waves import (
    ScoreFit,
    adapt_decisions,
    frame_residuals,
)
from ecgstudio.methods.lssvm.training.targets import Targets, labelled_trace

_Lesson = tuple[str, Analysis, Targets]

_KEPT_EXAMPLES = 64


def adapt(
    parent: Model, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Model:
    old = machines_of(parent)
    detection, spreads = ScoreFit(old.learners["second"]), SpreadFit()
    step = progress.part(0.0, 0.3, "Learning from added and deleted waves")
    kept: dict[int, _Lesson] = {}
    for _, analysis, targets in _lessons(old, examples, kept, step):
        detection.add(frame_residuals(analysis, targets), step)
        spreads.add(analysis, targets)
    if not kept:
        raise EcgStudioError("The labelled parts of these records hold no signal to learn from.")
    second = detection.solve(progress.part(0.3, 0.35, step.label))
    new = replace(
        old, learners=old.learners | {"second": second}, spreads=spreads.solve(old.spreads)
    )
    if not new.is_format_1:
        step = progress.part(0.35, 0.55, "Learning the atrial activity")
        analysed = (lesson[1:] for lesson in _lessons(new, examples, kept, step))
        decisions = adapt_decisions(new.learners, analysed, step)
        new = replace(new, learners=new.learners | decisions)
    step = progress.part(0.55, 1.0, "Learning from moved boundaries")
    lessons = _lessons(new, examples, kept, step.part(0.0, 0.7))
    new.learners |= adapt_boundaries(
        new, new.spreads != old.spreads, lessons, options, step.part(0.7, 1.0)
    )
    return model_of(new, options)


def _lessons(
    machines: Machines, examples: Sequence[Example], kept: dict[int, _Lesson], progress: Progress
) -> Iterator[_Lesson]:
    """Analyse each usable example. The first few are `kept`, to spare the next pass the work."""
    for number in progress.each(range(len(examples))):
        if number in kept:
            group, analysis, targets = kept[number]
            yield group, analysis.under(machines), targets
        elif labelled := labelled_trace(example := examples[number]):
            lesson = example.group, Analysis(labelled[0], machines), labelled[1]
            if len(kept) < _KEPT_EXAMPLES:
                kept[number] = lesson
            yield lesson
