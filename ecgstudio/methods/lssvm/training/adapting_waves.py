"""Adapt the classifiers to the waves that a reader added or deleted."""

from collections.abc import Iterable

import numpy as np

from ecgstudio.core.learner import Learner, PartialEquations, Rows, cancel_only
from ecgstudio.core.progress import Progress
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import FRAME, QRS, P, read_taps
from ecgstudio.methods.lssvm.interference import runs
from ecgstudio.methods.lssvm.machines import CHOOSER_NAMES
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

    def __init__(self, learner: Learner, gamma: float = _FRAME_GAMMA, hold: float = 1.0) -> None:
        self._learner, self._gamma, self._hold, self._corrected = learner, gamma, hold, False
        self._equations = PartialEquations(learner.machine.support, len(learner.machine.bias))

    def add(self, residuals: Rows, progress: Progress) -> None:
        self._corrected |= bool(np.nan_to_num(residuals.y).any())
        self._equations.add(self._learner.project(residuals.x), residuals.y, progress)

    def solve(self, progress: Progress) -> Learner:
        if not self._corrected:
            return self._learner
        # The landmarks stand in for the records that the parent learned from and got right.
        landmarks = self._learner.machine.support
        still = np.zeros((len(landmarks), self._equations.n_targets))
        self._equations.add(landmarks, still, progress, np.full(len(landmarks), self._hold))
        change = self._equations.solve(self._gamma, progress, free_bias=False)
        return self._learner.plus(change.coefficients, change.bias)


def adapt_decisions(
    learners: dict[str, Learner],
    analysed: Iterable[tuple[str, Analysis, Targets]],
    progress: Progress,
) -> dict[str, Learner]:
    """Return the choosers and the rhythm classifier, refitted where they differ from the labels."""
    fits = {name: ScoreFit(learners[name], _CHOOSER_GAMMA) for name in CHOOSER_NAMES}
    fits["rhythm"] = ScoreFit(learners["rhythm"], _RHYTHM_GAMMA, _RHYTHM_HOLD)
    for _, analysis, targets in analysed:
        if not analysis.stretches:
            continue
        rows = {CHOOSER_NAMES[kind]: candidate_rows(analysis, targets, kind) for kind in (P, QRS)}
        rows["rhythm"] = rhythm_rows(analysis, targets)
        for name, (x, y) in rows.items():
            residuals = y - learners[name].predict(x)
            residuals[np.abs(residuals) < _CLOSE_ENOUGH] = 0
            fits[name].add(Rows(x, residuals), progress)
    return {name: fit.solve(cancel_only(progress)) for name, fit in fits.items()}


def frame_residuals(analysis: Analysis, labels: Targets) -> Rows:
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
