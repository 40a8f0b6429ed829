"""The steps of detection on one trace, each computed when first needed."""

from functools import cached_property

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm import frames
from ecgstudio.methods.lssvm.beats import Beats, beats_of
from ecgstudio.methods.lssvm.boundaries import BoundaryFeatures
from ecgstudio.methods.lssvm.decoding import Found, complexes, decode
from ecgstudio.methods.lssvm.machines import BOUNDARY_NAMES, Machines
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.trace import MS, Trace


class Analysis:
    """Training fills in `machines` as it goes, and asks only for the steps that they allow."""

    def __init__(self, trace: Trace, machines: Machines) -> None:
        self.machines = machines
        self.slopes = slopes_of(trace)

    def first_taps(self) -> frames.Taps:
        return frames.first_taps(self.slopes)

    def second_taps(self) -> frames.Taps:
        return frames.second_taps(self.slopes, self.beats, self.first_scores)

    @cached_property
    def first_scores(self) -> Floats:
        return self.machines["first"].predict(frames.read_taps(self.first_taps()))

    @cached_property
    def beats(self) -> Beats:
        return beats_of(self.slopes, np.rint(complexes(self.first_scores).centres).astype(int))

    @cached_property
    def scores(self) -> Floats:
        """Frames × (P, QRS, T)."""
        return self.machines["second"].predict(frames.read_taps(self.second_taps()))

    @cached_property
    def found(self) -> list[Found]:
        return decode(self.scores)

    def boundaries(self, kind: int) -> Floats:
        """Return (onset, offset) × leads × waves, in samples of the trace."""
        edges = self.found[kind].edges
        features = BoundaryFeatures(self.slopes, self.beats, kind, edges)
        placed = []
        for edge, name in enumerate(BOUNDARY_NAMES[kind]):
            x = features.at(edge, edges[:, edge])
            shifts_ms = self.machines[name].predict(x.reshape(-1, x.shape[2]))
            placed.append(np.rint(edges[:, edge]) + shifts_ms.reshape(x.shape[:2]) * MS)
        return np.stack(placed)
