"""Adapt a model to a reader's labels, without the data that the model learned from.

Each machine gets a second LS-SVM, fitted to its residuals on the same landmarks. The two are
summed, so an adapted model is as small and as quick as its parent.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ecgstudio.core.learner import Learner, PartialEquations, checks_of
from ecgstudio.core.lssvm import fuzzy_weights
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.core.residuals import ResidualFit
from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME, read_taps
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, Machines, machines_of, model_of
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.truth import WILDEST_LABEL_MS, Truth, labelled_trace

_DETECTION_GAMMA = 1.0
_AGREED_FRAME_STEP = 4
_MARGIN_FRAMES = 3
# On LUDB, the SD of a record's mean error, and of one mark's: (onset, offset) for each kind.
_RECORD_SD_MS = ((6.0, 5.0), (4.0, 4.0), (10.0, 10.0))
_MARK_SD_MS = (13.0, 9.0, 20.0)


def adapt(
    parent: Model, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Model:
    machines = dict(machines_of(parent))
    step = progress.part(0.0, 0.45, "Learning from added and deleted waves")
    machines["second"] = _adapt_detection(machines, examples, step)
    step = progress.part(0.45, 1.0, "Learning from moved boundaries")
    return model_of(machines | _adapt_boundaries(machines, examples, options, step), options)


def _analysed(
    machines: Machines, examples: Sequence[Example], progress: Progress
) -> Iterator[tuple[str, Analysis, Truth]]:
    usable = False
    for example in progress.each(examples):
        if labelled := labelled_trace(example):
            usable = True
            yield example.group, Analysis(labelled[0], machines), labelled[1]
    if not usable:
        raise EcgStudioError("The labelled parts of these records hold no signal to learn from.")


def _adapt_detection(
    machines: Machines, examples: Sequence[Example], progress: Progress
) -> Learner:
    learner, checks, corrected = machines["second"], checks_of(progress), False
    equations = PartialEquations(learner.machine.support, 3)
    for _, analysis, truth in _analysed(machines, examples, progress.part(0.0, 0.9)):
        residuals, labelled = _detection_residuals(analysis, truth)
        wrong = np.count_nonzero(residuals, axis=1) > 0
        corrected |= bool(wrong.any())
        frames = np.flatnonzero(
            wrong | labelled & (np.arange(len(wrong)) % _AGREED_FRAME_STEP == 0)
        )
        z = learner.project(read_taps(analysis.second_taps(), frames))
        equations.add(z, residuals[frames], checks)
    if not corrected:
        return learner
    change = equations.solve(_DETECTION_GAMMA, progress.part(0.9, 1.0), free_bias=False)
    return learner.plus(change.coefficients, change.bias)


def _detection_residuals(analysis: Analysis, truth: Truth) -> tuple[Floats, Bools]:
    """Return the change wanted in each score, and which frames are labelled.

    It is zero except on false and missed waves: moved boundaries are the regressors' business.
    """
    targets = truth.frame_targets()
    wrong = np.zeros(targets.shape, bool)
    for kind, found in enumerate(analysis.found):
        detected = np.zeros(len(targets), bool)
        for start, stop in np.ceil(found.edges / FRAME).astype(int):
            detected[start:stop] = True
            around = slice(max(start - _MARGIN_FRAMES, 0), stop + _MARGIN_FRAMES)
            wrong[around, kind] |= bool((targets[start:stop, kind] < 0.25).all())
        for start, stop in zip(*runs(targets[:, kind] >= 0.5), strict=True):
            around = slice(max(start - _MARGIN_FRAMES, 0), stop + _MARGIN_FRAMES)
            wrong[around, kind] |= not detected[start:stop].any()
    known = np.isfinite(targets)
    return np.where(wrong & known, targets - analysis.scores, 0), known.sum(axis=1) > 0


def _adapt_boundaries(
    machines: Machines, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Machines:
    fits = {
        name: ResidualFit(machines[name].machine.support, _RECORD_SD_MS[kind][edge])
        for kind, names in enumerate(BOUNDARY_NAMES)
        for edge, name in enumerate(names)
    }
    fuzzy = options.fuzzy is not False
    for group, analysis, truth in _analysed(machines, examples, progress.part(0.0, 0.7)):
        for kind, names in enumerate(BOUNDARY_NAMES):
            features = analysis.boundary_features(kind)
            labelled = truth.boundaries_of(kind, analysis.found[kind].centres)
            for edge, name in enumerate(names):
                placed, _, x = features.place(edge, machines[name])
                errors_ms = (labelled[edge] - placed) / MS
                used = np.abs(errors_ms) < WILDEST_LABEL_MS
                if not used.any():
                    continue
                y = errors_ms[used]
                # Untouched marks have no error, which must not make each correction an outlier.
                weights = fuzzy_weights(y - np.median(y), _MARK_SD_MS[kind]) if fuzzy else None
                fits[name].add(group, machines[name].project(x[used]), y, weights)
    adapted = {}
    for name in progress.part(0.7, 1.0).each(list(fits)):
        coefficients, bias = fits[name].solve(options.gamma, checks_of(progress))
        # The second output, the expected error, stays as it is.
        adapted[name] = machines[name].plus(np.outer(coefficients, [1, 0]), np.array([bias, 0]))
    return adapted
