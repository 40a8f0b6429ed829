"""Tell leads and records that hold a heartbeat from those that hold only noise."""

import numpy as np

from ecgstudio.ecg.arrays import Bools
from ecgstudio.methods.lssvm.analysis import Analysis
from ecgstudio.methods.lssvm.frames import QRS
from ecgstudio.methods.lssvm.slopes import MEDIUM
from ecgstudio.methods.lssvm.trace import MS

_AROUND_QRS = np.arange(-round(96 * MS), round(96 * MS) + 1, 2)
_FEWEST_PAIRS = 6
# The correlation between similar beats in one lead: about 0 in noise, and over 0.3 in an ECG.
_NOISE_REPEATS, _HEART_REPEATS = 0.2, 0.6
_SURE_SCORE = 0.85
_CLEAR_CONTRAST = 30.0


def noise_leads(analysis: Analysis) -> Bools:
    """True for each lead in which the beats that other leads show do not repeat."""
    slopes, beats = analysis.slopes, analysis.beats
    index = beats.anchors[:, None] + _AROUND_QRS
    shapes = slopes.by_scale[MEDIUM].take(index, axis=1, mode="clip")
    sizes = np.sqrt(np.einsum("lbt,lbt->lb", shapes, shapes))
    shapes /= sizes[..., None] + 1e-9
    kin = np.triu(beats.families[:, None] == beats.families, 1)
    pairs = ((sizes[:, :, None] * sizes[:, None] > 0) & kin).sum(axis=(1, 2))
    repeats = (shapes @ shapes.transpose(0, 2, 1) * kin).sum(axis=(1, 2)) / np.maximum(pairs, 1)
    noisy: Bools = (pairs >= _FEWEST_PAIRS) & (repeats < _NOISE_REPEATS)
    return noisy & bool(repeats.max() > _HEART_REPEATS)


def has_heartbeat(analysis: Analysis) -> bool:
    """True if the complexes are sure, or repeat, or tower over what lies between them."""
    complexes, beats = analysis.found[QRS], analysis.beats
    if not len(complexes.scores) or not len(beats.anchors):
        return False
    sizes = np.bincount(beats.families)
    if sizes.max() >= max(5, 0.75 * sizes.sum()):
        return True
    envelope = analysis.slopes.envelopes[MEDIUM]
    steepest = envelope.take(beats.anchors[:, None] + _AROUND_QRS, mode="clip").max(axis=1)
    clear = np.median(steepest) > _CLEAR_CONTRAST * np.median(envelope[envelope > 0])
    if np.median(complexes.scores) < _SURE_SCORE:
        return bool(clear and sizes.max() >= 2)
    return bool(clear or sizes.max() >= min(3, sizes.sum() / 2))
