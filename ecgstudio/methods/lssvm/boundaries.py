"""Features from which a regressor places one boundary in each lead."""

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.methods.lssvm.beats import Beats
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.slopes import COARSE, FINE, MEDIUM, Slopes
from ecgstudio.methods.lssvm.trace import MS

_SCALE = {P: MEDIUM, QRS: FINE, T: COARSE}
_OFFSETS = {
    P: np.array([-20, -16, -12, -9, -6, -4, -2, 0, 2, 4, 6, 8, 10, 13, 16, 20]),
    QRS: np.array([-12, -9, -7, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 7, 9, 12]),
    T: np.array([-33, -26, -20, -15, -11, -7, -3, 0, 3, 7, 11, 15, 19, 24, 29, 35]),
}
_KNEE = {P: 0.3, QRS: 0.05, T: 0.2}


class BoundaryFeatures:
    """Reads each lead's slope around the boundaries of one kind of wave."""

    def __init__(self, slopes: Slopes, beats: Beats, kind: int, edges: Floats) -> None:
        self.kind, self.edges = kind, edges
        self.raw, self.typical = slopes.by_scale[_SCALE[kind]], beats.typical[_SCALE[kind]]
        self.envelopes = np.stack([slopes.envelopes[_SCALE[kind]], slopes.envelope(self.typical)])
        inside = np.rint(edges[:, :1] + np.diff(edges) * np.linspace(0.1, 0.9, 16)).astype(int)
        shape = self.typical.take(inside, axis=1, mode="clip")
        self.overall = self.envelopes[1].take(inside, mode="clip").max(axis=1) + 1e-6
        self.sizes = np.abs(shape).max(axis=2) + 0.1 * self.overall
        self.signs = np.where(shape @ np.linspace(1, -1, 16) < 0, -1, 1).astype(np.float32)
        names = np.array(slopes.trace.names)
        self.identity = (names[:, None] == np.array(STANDARD_LEADS)).astype(np.float32)
        self.count = np.log(min(len(names), 8))

    def at(self, edge: int, starts: Floats) -> Floats:
        """Return leads × waves × features, read around whole samples near `starts`."""
        inward = -1 if edge else 1
        index = np.rint(starts).astype(int)[:, None] + inward * _OFFSETS[self.kind]
        gain = (self.signs / (self.sizes * _KNEE[self.kind]))[..., None]
        raw = np.arcsinh(self.raw.take(index, axis=1, mode="clip") * gain)
        typical = np.arcsinh(self.typical.take(index, axis=1, mode="clip") * gain)
        envelopes = self.envelopes.take(index, axis=1, mode="clip") / self.overall[:, None]
        logs = np.log(envelopes + 0.3 * _KNEE[self.kind])
        width = np.abs(self.edges[:, 1 - edge] - np.rint(starts)) / MS
        parts = (
            0.6 * raw,
            typical,
            0.6 * logs[0],
            logs[1],
            np.log(self.sizes / self.overall)[..., None],
            np.log(self.overall)[:, None],
            3 * np.log(width + 20)[:, None],
            0.5 * self.signs[..., None],
            self.identity[:, None],
            np.array([self.count]),
        )
        shape = (*raw.shape[:2], sum(part.shape[-1] for part in parts))
        features, column = np.empty(shape, np.float32), 0
        for part in parts:
            features[..., column : column + part.shape[-1]] = part
            column += part.shape[-1]
        return features
