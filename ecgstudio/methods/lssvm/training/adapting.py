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
from ecgstudio.methods.lssvm.machines import Machines, machines_of, model_of
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.training.adapting_boundaries import SpreadFit, adapt_boundaries
from ecgstudio.methods.lssvm.training.adapting_waves import (
    ScoreFit,
    adapt_decisions,
    frame_residuals,
)
from ecgstudio.methods.lssvm.training.targets import NO_SIGNAL, Targets, labelled_trace

_Analysed = tuple[str, Analysis, Targets]  # An example's group, analysis and labels.
_CACHED_EXAMPLES = 64


def adapt(
    parent: Model, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Model:
    old = machines_of(parent)
    detection, spreads = ScoreFit(old.learners["second"]), SpreadFit()
    step = progress.part(0.0, 0.3, "Learning from added and deleted waves")
    cache: dict[int, _Analysed] = {}
    for _, analysis, targets in _analyse(old, examples, cache, step):
        detection.add(frame_residuals(analysis, targets), step)
        spreads.add(analysis, targets)
    if not cache:
        raise EcgStudioError(NO_SIGNAL)
    second = detection.solve(progress.part(0.3, 0.35, step.label))
    learners = old.learners | {"second": second}
    new = replace(old, learners=learners, spreads=spreads.solve(old.spreads))
    if not new.is_format_1:
        step = progress.part(0.35, 0.55, "Learning the atrial activity")
        decisions = adapt_decisions(new.learners, _analyse(new, examples, cache, step), step)
        new = replace(new, learners=new.learners | decisions)
    step = progress.part(0.55, 1.0, "Learning from moved boundaries")
    analysed = _analyse(new, examples, cache, step.part(0.0, 0.7))
    is_new_convention = new.spreads != old.spreads
    new.learners |= adapt_boundaries(new, is_new_convention, analysed, options, step.part(0.7, 1.0))
    return model_of(new, options)


def _analyse(
    machines: Machines, examples: Sequence[Example], cache: dict[int, _Analysed], progress: Progress
) -> Iterator[_Analysed]:
    """Analyse each usable example. The first few go into `cache`, for the next pass to reuse."""
    for number in progress.each(range(len(examples))):
        if number in cache:
            group, analysis, targets = cache[number]
            yield group, analysis.with_machines(machines), targets
        elif labelled := labelled_trace(example := examples[number]):
            analysed = example.group, Analysis(slopes_of(labelled[0]), machines), labelled[1]
            if len(cache) < _CACHED_EXAMPLES:
                cache[number] = analysed
            yield analysed
