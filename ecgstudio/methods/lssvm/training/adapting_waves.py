"""Adapt the classifiers to the waves that a reader added or deleted."""

import numpy as np

from ecgstudio.core.learner import Learner, PartialEquations, Rows
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME, QRS, P, read_taps
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.machines import CHOOSER_NAMES, Machines
from ecgstudio.methods.lssvm.training.decisions import candidate_rows, rhythm_rows
from ecgstudio.methods.lssvm.training.targets import Targets

_FRAME_GAMMA, _RHYTHM_GAMMA, _CHOOSER_GAMMA = 1.0, 3.0, 1.0
# The weight of the zero residuals at the landmarks. At 1 they would outweigh a record's few beats.
_RHYTHM_HOLD = 0.2
# A decision whose score is this near to the label's was right, and clearly so.
_CLOSE_ENOUGH = 0.15
_AGREED_STEP = 4  # Of the frames that need no change, one in this many is used.
_MARGIN_FRAMES = 3  # A false or missed wave is corrected this far beyond its ends.


class ScoreFit:
    """Changes a classifier's scores where it was wrong, and holds them still elsewhere."""

    def __init__(self, learner: Learner, gamma: float, hold: float = 1.0) -> None:
        self._gamma, self._n_corrected = gamma, 0
        landmarks = learner.machine.support
        self._equations = PartialEquations(landmarks, len(learner.machine.bias))
        # The landmarks stand in for the records that the parent learned from and got right.
        still = np.zeros((len(landmarks), self._equations.n_targets))
        self._equations.add(landmarks, still, SILENT, np.full(len(landmarks), hold))

    def add(self, residuals: Rows, sign: int) -> None:
        """The rows' features are already projected."""
        self._n_corrected += sign if np.nan_to_num(residuals.y).any() else 0
        self._equations.add(residuals.x, residuals.y, SILENT, sign=sign)

    def solve(self, learner: Learner, progress: Progress) -> Learner:
        if not self._n_corrected:
            return learner
        change = self._equations.solve(self._gamma, progress, free_bias=False)
        return learner.plus(change.coefficients, change.bias)


def score_fits(machines: Machines) -> dict[str, ScoreFit]:
    learners = machines.learners
    fits = {"second": ScoreFit(learners["second"], _FRAME_GAMMA)}
    if not machines.is_format_1:
        fits |= {name: ScoreFit(learners[name], _CHOOSER_GAMMA) for name in CHOOSER_NAMES}
        fits["rhythm"] = ScoreFit(learners["rhythm"], _RHYTHM_GAMMA, _RHYTHM_HOLD)
    return fits


def score_residuals(analysis: Analysis, targets: Targets) -> dict[str, Rows]:
    """Return, by classifier, projected features and the change wanted in their scores."""
    learners, residuals = (
        analysis.machines.learners,
        {"second": _frame_residuals(analysis, targets)},
    )
    if analysis.stretches:
        rows = {CHOOSER_NAMES[kind]: candidate_rows(analysis, targets, kind) for kind in (P, QRS)}
        for name, (x, y) in (rows | {"rhythm": rhythm_rows(analysis, targets)}).items():
            change = y - learners[name].predict(x)
            residuals[name] = Rows(x, np.where(np.abs(change) < _CLOSE_ENOUGH, 0, change))
    return {name: Rows(learners[name].project(x), y) for name, (x, y) in residuals.items()}


def _frame_residuals(analysis: Analysis, labels: Targets) -> Rows:
    """Return the change wanted in the scores of the wrong frames, and of some of the others.

    It is zero except on false and missed waves: the regressors learn moved boundaries.
    """
    targets = labels.frame_targets()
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
    if analysis.stretches:
        # Whether a stretch has P waves at all is for the rhythm's classifier to learn.
        wrong[:, P] &= labels.among_p_waves(np.arange(len(targets)) * FRAME, analysis.beats)
    known = np.isfinite(targets)
    residuals = np.where(wrong & known, targets - analysis.scores, 0)
    agreed = known.any(axis=1) & (np.arange(len(known)) % _AGREED_STEP == 0)
    frames = np.flatnonzero(residuals.any(axis=1) | agreed)
    return Rows(read_taps(analysis.second_taps(), frames), residuals[frames])
