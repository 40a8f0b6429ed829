"""Adapt a model to a reader's labels, without the data that the model learned from.

Each machine gets a second LS-SVM, fitted to its residuals on the same landmarks. The two are
summed, so an adapted model is as small and as quick as its parent.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecgstudio.core.learner import Learner, PartialEquations, checks_of
from ecgstudio.core.lssvm import fuzzy_weights
from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.core.residuals import ResidualFit
from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Example
from ecgstudio.ecg.waves import Kind
from ecgstudio.methods.interface import TrainingOptions
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.boundaries import Placed
from ecgstudio.methods.lssvm.frames import FRAME, read_taps
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, Machines, machines_of, model_of
from ecgstudio.methods.lssvm.trace import MS
from ecgstudio.methods.lssvm.truth import WILDEST_LABEL_MS, Truth, labelled_trace

_Lesson = tuple[str, Analysis, Truth]

_KEPT_EXAMPLES = 64
_DETECTION_GAMMA = 1.0
_AGREED_STEP = 4
_SPREAD_PRIOR_MS2 = 500.0
_LEAST_SPREAD_CHANGE = 0.45
# Never quite 0, from which no later reader could bring the leads apart again.
_SPREADS = (0.1, 1.5)
_MARGIN_FRAMES = 3
# On LUDB, the SD of a record's mean error, and of one mark's: (onset, offset) for each kind.
_RECORD_SD_MS = ((6.0, 5.0), (4.0, 4.0), (10.0, 10.0))
_MARK_SD_MS = (13.0, 9.0, 20.0)


def adapt(
    parent: Model, examples: Sequence[Example], options: TrainingOptions, progress: Progress
) -> Model:
    old = machines_of(parent)
    detection, spreads = _DetectionFit(old.learners["second"]), _SpreadFit()
    step = progress.part(0.0, 0.4, "Learning from added and deleted waves")
    kept: dict[int, _Lesson] = {}
    for _, analysis, truth in _lessons(old, examples, kept, step):
        detection.add(analysis, truth, step)
        spreads.add(analysis, truth)
    if not kept:
        raise EcgStudioError("The labelled parts of these records hold no signal to learn from.")
    second = detection.solve(progress.part(0.4, 0.45, step.label))
    new = Machines(old.learners | {"second": second}, spreads.solve(old.spreads))
    step = progress.part(0.45, 1.0, "Learning from moved boundaries")
    lessons = _lessons(new, examples, kept, step.part(0.0, 0.7))
    new.learners |= _adapt_boundaries(new.learners, lessons, options, step.part(0.7, 1.0))
    return model_of(new, options)


def _lessons(
    machines: Machines, examples: Sequence[Example], kept: dict[int, _Lesson], progress: Progress
) -> Iterator[_Lesson]:
    """Analyse each usable example. The first few are `kept`, to spare the next pass the work."""
    for number in progress.each(range(len(examples))):
        if number in kept:
            group, analysis, truth = kept[number]
            yield group, analysis.under(machines), truth
        elif labelled := labelled_trace(example := examples[number]):
            lesson = example.group, Analysis(labelled[0], machines), labelled[1]
            if len(kept) < _KEPT_EXAMPLES:
                kept[number] = lesson
            yield lesson


class _DetectionFit:
    """Changes the final scores on false and missed waves, and holds them still elsewhere."""

    def __init__(self, learner: Learner) -> None:
        self._learner, self._corrected = learner, False
        self._equations = PartialEquations(learner.machine.support, len(Kind))

    def add(self, analysis: Analysis, truth: Truth, progress: Progress) -> None:
        residuals, labelled = _detection_residuals(analysis, truth)
        wrong = np.count_nonzero(residuals, axis=1) > 0
        self._corrected |= bool(wrong.any())
        frames = np.flatnonzero(wrong | labelled & (np.arange(len(wrong)) % _AGREED_STEP == 0))
        z = self._learner.project(read_taps(analysis.second_taps(), frames))
        self._equations.add(z, residuals[frames], progress)

    def solve(self, progress: Progress) -> Learner:
        if not self._corrected:
            return self._learner
        # The landmarks stand in for the records that the parent learned from and got right.
        landmarks = self._learner.machine.support
        self._equations.add(landmarks, np.zeros((len(landmarks), len(Kind))), progress)
        change = self._equations.solve(_DETECTION_GAMMA, progress, free_bias=False)
        return self._learner.plus(change.coefficients, change.bias)


class _SpreadFit:
    """Finds a reader who marks the leads much more alike, or less, than the model does."""

    def __init__(self) -> None:
        self._sums = {name: np.zeros(2) for names in BOUNDARY_NAMES for name in names}

    def add(self, analysis: Analysis, truth: Truth) -> None:
        for _, name, placed, errors_ms in _boundary_errors(analysis, truth):
            used = np.isfinite(errors_ms)
            means = (placed.samples * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
            apart_ms = ((placed.samples - means) / MS)[used]
            self._sums[name] += (apart_ms @ errors_ms[used], apart_ms @ apart_ms)

    def solve(self, spreads: dict[str, float]) -> dict[str, float]:
        new = dict(spreads)
        for name, (product, squares) in self._sums.items():
            change = product / (squares + _SPREAD_PRIOR_MS2)
            if abs(change) > _LEAST_SPREAD_CHANGE:
                new[name] = round(float(np.clip(spreads[name] * (1 + change), *_SPREADS)), 3)
        return new


def _boundary_errors(analysis: Analysis, truth: Truth) -> Iterator[tuple[int, str, Placed, Floats]]:
    """Yield each boundary's kind, name, marks, and the labels minus the marks, or NaN."""
    for kind, names in enumerate(BOUNDARY_NAMES):
        features = analysis.boundary_features(kind)
        labelled = truth.boundaries_of(kind, analysis.found[kind].centres)
        for edge, name in enumerate(names):
            placed = features.place(edge, analysis.machines)
            errors_ms = (labelled[edge] - placed.samples) / MS
            yield kind, name, placed, np.where(abs(errors_ms) < WILDEST_LABEL_MS, errors_ms, np.nan)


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
    learners: dict[str, Learner],
    lessons: Iterable[_Lesson],
    options: TrainingOptions,
    progress: Progress,
) -> dict[str, Learner]:
    fits = {
        name: ResidualFit(learners[name].machine.support, _RECORD_SD_MS[kind][edge])
        for kind, names in enumerate(BOUNDARY_NAMES)
        for edge, name in enumerate(names)
    }
    for group, analysis, truth in lessons:
        for kind, name, placed, errors_ms in _boundary_errors(analysis, truth):
            if (used := np.isfinite(errors_ms)).any():
                y = errors_ms[used]
                weights = None if options.fuzzy is False else _robust_weights(y, _MARK_SD_MS[kind])
                fits[name].add(group, learners[name].project(placed.x[used]), y, weights)
    adapted = {}
    for name in progress.each(list(fits)):
        coefficients, bias = fits[name].solve(options.gamma, checks_of(progress))
        # The second output, the expected error, stays as it is.
        adapted[name] = learners[name].plus(np.outer(coefficients, [1, 0]), np.array([bias, 0]))
    return adapted


def _robust_weights(errors_ms: Floats, mark_sd_ms: float) -> Floats:
    """Weigh down a record's outlying marks, and all of a record in which the model went astray."""
    centre = float(np.median(errors_ms))
    # Untouched marks have no error, which must not make each correction an outlier.
    return fuzzy_weights(errors_ms - centre, mark_sd_ms) / (1 + (centre / mark_sd_ms / 2) ** 4)
