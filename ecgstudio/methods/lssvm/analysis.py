"""The steps of detection on one trace, each computed when first needed."""

from copy import copy
from functools import cached_property

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm import frames
from ecgstudio.methods.lssvm.beats import Beats, beats_of
from ecgstudio.methods.lssvm.boundaries import BoundaryFeatures
from ecgstudio.methods.lssvm.decoding import Found, complexes, decode
from ecgstudio.methods.lssvm.machines import Machines
from ecgstudio.methods.lssvm.slopes import slopes_of
from ecgstudio.methods.lssvm.trace import Trace

_SHARED_T = 0.8


class Analysis:
    """Training fills in `machines` as it goes, and asks only for the steps that they allow."""

    def __init__(self, trace: Trace, machines: Machines) -> None:
        self.machines = machines
        self.slopes = slopes_of(trace)

    def under(self, machines: Machines) -> "Analysis":
        """Return the analysis by other machines that have the same first classifier."""
        other = copy(self)
        other.machines = machines
        if machines.learners["second"] is not self.machines.learners["second"]:
            for step in ("scores", "found"):
                vars(other).pop(step, None)
        return other

    def first_taps(self) -> frames.Taps:
        return frames.first_taps(self.slopes)

    def second_taps(self) -> frames.Taps:
        return frames.second_taps(self.slopes, self.beats, self.first_scores)

    @cached_property
    def first_scores(self) -> Floats:
        return frames.frame_scores(self.machines.learners["first"], self.first_taps())

    @cached_property
    def beats(self) -> Beats:
        return beats_of(self.slopes, np.rint(complexes(self.first_scores).centres).astype(int))

    @cached_property
    def scores(self) -> Floats:
        """Frames × (P, QRS, T)."""
        scores = frames.frame_scores(self.machines.learners["second"], self.second_taps())
        # Beats with the same QRS have the same T. Their P waves may well differ.
        shared = frames.shared_scores(scores, self.beats)[0]
        scores[:, frames.T] += _SHARED_T * (shared - scores)[:, frames.T]
        return scores

    @cached_property
    def found(self) -> list[Found]:
        return decode(self.scores, self.slopes, self.beats)

    def boundary_features(self, kind: int) -> BoundaryFeatures:
        return BoundaryFeatures(self.slopes, self.beats, self.found, kind)
