"""Features from which regressors place a boundary in each lead.

Factors and the floors inside logarithms are as explained in `frames`.
"""

import numpy as np

from ecgstudio.ecg.arrays import Bools, Floats
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.candidates import Candidates
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.slopes import COARSE, FINE, MEDIUM, Slopes, envelope
from ecgstudio.methods.lssvm.trace import MS

_SCALE = {P: MEDIUM, QRS: FINE, T: COARSE}
# Where slopes are read, in samples from the boundary. Positive is into the wave.
_OFFSETS = {
    P: np.array([-20, -16, -12, -9, -6, -4, -2, 0, 2, 4, 6, 8, 10, 13, 16, 20]),
    QRS: np.array([-12, -9, -7, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 7, 9, 12]),
    T: np.array([-33, -26, -20, -15, -11, -7, -3, 0, 3, 7, 11, 15, 19, 24, 29, 35]),
}
# Slopes beyond this share of the wave's steepest are compressed.
_KNEE = {P: 0.3, QRS: 0.04, T: 0.2}
_ACROSS = np.linspace(0.05, 0.95, 12)  # Where the shape is read, as shares of the wave's width.
_RISE_THEN_FALL = np.linspace(1, -1, len(_ACROSS))


class BoundaryFeatures:
    """Reads each lead's slope around the boundaries of one kind of wave.

    `live` and `lead_shares` are leads × waves: whether a lead was recorded then, and its share of
    the wave's energy. `anchors` and `families` are those of each wave's beat.
    """

    def __init__(self, slopes: Slopes, beats: Beats, found: list[Candidates], kind: int) -> None:
        self.kind, self.edges = kind, found[kind].edges
        self._raw, self._typical = slopes.by_scale[_SCALE[kind]], beats.typical[_SCALE[kind]]
        self._envelopes = np.stack(
            [slopes.envelopes[_SCALE[kind]], envelope(self._typical, slopes.weights)]
        )
        inside = np.rint(self.edges[:, :1] + np.diff(self.edges) * _ACROSS).astype(int)
        shape = self._typical.take(inside, axis=1, mode="clip")
        self._overall = self._envelopes[1].take(inside, mode="clip").max(axis=1) + 1e-6
        sizes = np.abs(shape).max(axis=2) + 0.1 * self._overall
        # Inverted waves are turned upright, so that one regressor serves both polarities.
        signs = np.where(shape @ _RISE_THEN_FALL < 0, -1, 1).astype(np.float32)
        self.live: Bools = np.all(slopes.trace.live.take(inside, axis=1, mode="clip"), axis=2)
        energies = np.square(sizes) * (self.live + 1e-6)
        self.lead_shares = energies / energies.sum(axis=0)
        self._gains = (signs / sizes)[..., None]

        # A P wave belongs to the beat after it, and a T wave to the one before.
        anchors = beats.anchors if len(beats.anchors) else np.zeros(1, int)
        centres = found[kind].centres - (100 * MS if kind == QRS else 0)
        owners = np.searchsorted(anchors[1:] if kind == T else anchors[:-1], centres)
        self.anchors = anchors[owners]
        self.families = beats.families[owners] if len(beats.anchors) else np.arange(len(owners))
        complexes = found[QRS].edges if len(found[QRS].edges) else np.zeros((1, 2))
        self._qrs = complexes[np.abs(self.anchors[:, None] - complexes[:, 0]).argmin(axis=1)]

        residuals = np.abs(self._raw[:, ::8] - self._typical[:, ::8])
        noise = np.sort(residuals)[:, residuals.shape[1] // 2, None]
        names = np.array(slopes.trace.names)
        self._of_wave = (
            1.5 * shape * self._gains,
            np.log(sizes / self._overall)[..., None],
            np.log(noise / sizes + 0.02)[..., None],
            0.5 * signs[..., None],
            np.log(self._overall)[:, None],
            2 * np.log(np.diff(self._qrs) + 5),
            (names[:, None, None] == np.array(STANDARD_LEADS)),
            np.array([slopes.log_lead_count, 2 * np.log(beats.period)]),
        )

    def at(self, edge: int, starts: Floats) -> Floats:
        """Return leads × waves × features for onsets (`edge` 0) or offsets (1) near `starts`."""
        index = starts.astype(int)[:, None] + (-1 if edge else 1) * _OFFSETS[self.kind]
        gains = self._gains / _KNEE[self.kind]
        envelopes = self._envelopes.take(index, axis=1, mode="clip") / self._overall[:, None]
        logs = np.log(envelopes + 0.3 * _KNEE[self.kind])
        width = np.abs(self.edges[:, 1 - edge] - starts)
        qrs_edges = self._qrs[:, 1] if self.kind == T else self._qrs[:, 0]
        from_qrs = np.zeros(len(starts)) if self.kind == QRS else np.abs(qrs_edges - starts)
        parts = (
            0.6 * _compressed(self._raw.take(index, axis=1, mode="clip") * gains),
            _compressed(self._typical.take(index, axis=1, mode="clip") * gains),
            0.6 * logs[0],
            logs[1],
            3 * np.log(width + 5)[:, None],
            2 * np.log(np.minimum(from_qrs, 150) + 15)[:, None],
            *self._of_wave,
        )
        shape = (len(self._raw), len(starts), sum(part.shape[-1] for part in parts))
        features, column = np.empty(shape, np.float32), 0
        for part in parts:
            features[..., column : column + part.shape[-1]] = part
            column += part.shape[-1]
        return features


def _compressed(values: Floats) -> Floats:
    compressed: Floats = np.copysign(np.log1p(1.4 * np.abs(values)), values)
    return compressed
