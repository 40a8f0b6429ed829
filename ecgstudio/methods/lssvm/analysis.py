"""The steps of detection on one trace, each computed when first needed."""

from functools import cached_property

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm import candidates, format1_rules, frames
from ecgstudio.methods.lssvm.beats import Beats, beats_of
from ecgstudio.methods.lssvm.boundaries import BoundaryFeatures
from ecgstudio.methods.lssvm.candidates import Candidates
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.machines import CHOOSER_NAMES, NO_BEATS, P_WAVES, Machines
from ecgstudio.methods.lssvm.placing import BoundaryEstimate, place
from ecgstudio.methods.lssvm.rhythm_features import rhythm_features
from ecgstudio.methods.lssvm.slopes import Slopes
from ecgstudio.methods.lssvm.stretches import Stretch, lie_in, stretches_of
from ecgstudio.methods.lssvm.wave_features import p_features, qrs_features

_SHARED_T = 0.8  # The share of a T score that is taken from the mean over the beat's family.
# Noise can yield a complex just above 0.5, so the complexes' excess over 0.5 must sum to this.
_LEAST_EVIDENCE = 0.3
_FEATURES_OF_KIND = {P: p_features, QRS: qrs_features}


class Analysis:
    """The slopes of one trace, and all that the machines derive from them.

    Training fills in `machines` as it goes, and asks only for the steps that they allow.
    """

    def __init__(self, slopes: Slopes, machines: Machines) -> None:
        self.slopes, self.machines = slopes, machines
        self._scored: dict[int, Candidates] = {}

    def first_taps(self) -> frames.Taps:
        taps = frames.first_taps(self.slopes, self._agreement)
        return taps if self.machines.is_format_1 else taps + self._sharpness_taps

    def second_taps(self) -> frames.Taps:
        taps = frames.second_taps(self.slopes, self._agreement, self.beats, self.first_scores)
        if not self.machines.is_format_1:
            taps += self._sharpness_taps + frames.timing_taps(self.beats, len(self.first_scores))
        return taps

    @cached_property
    def _agreement(self) -> Floats:
        return frames.lead_agreement(self.slopes)

    @cached_property
    def _sharpness_taps(self) -> frames.Taps:
        return frames.sharpness_taps(self.slopes)

    @cached_property
    def first_scores(self) -> Floats:
        return frames.frame_scores(self.machines.learners["first"], self.first_taps())

    @cached_property
    def beats(self) -> Beats:
        centres = candidates.complexes(self.first_scores).centres
        return beats_of(self.slopes, np.rint(centres).astype(int), not self.machines.is_format_1)

    @cached_property
    def scores(self) -> Floats:
        """The second classifier's scores, frames × (P, QRS, T): about 1 in a wave, 0 outside."""
        scores = frames.frame_scores(self.machines.learners["second"], self.second_taps())
        # Beats with the same QRS have the same T. Their P waves may well differ.
        shared = frames.shared_scores(scores, self.beats)[0]
        scores[:, T] += _SHARED_T * (shared - scores)[:, T]
        return scores

    @cached_property
    def rhythm_features(self) -> Floats:
        """Beats × features. There must be a beat."""
        return rhythm_features(self.slopes, self.beats, self.first_scores, self.scores)

    @cached_property
    def rhythm_scores(self) -> Floats:
        """Beats × `RHYTHM_CLASSES`."""
        return self.machines.learners["rhythm"].predict(self.rhythm_features)

    @cached_property
    def stretches(self) -> list[Stretch]:
        if self.machines.is_format_1 or not len(self.beats.anchors):
            return []
        return stretches_of(self.rhythm_scores, self.beats)

    def candidates(self, kind: int) -> tuple[Candidates, Floats]:
        """Return the candidates for a P or a QRS, and their features."""
        found = candidates.faint_candidates(self.scores, kind)
        describe = _FEATURES_OF_KIND[kind]
        return found, describe(found, self.slopes, self.beats, self.first_scores, self.scores)

    @cached_property
    def found(self) -> list[Candidates]:
        """The P waves, QRS complexes and T waves."""
        if self.machines.is_format_1:
            return format1_rules.decode(self.scores, self.slopes, self.beats)
        qrs = self._chosen(QRS)
        qrs = qrs.take(~lie_in(qrs.centres, self.stretches, NO_BEATS))
        p = candidates.NO_CANDIDATES
        if any(stretch.rhythm == P_WAVES for stretch in self.stretches):
            p = self._chosen(P)
            p = p.take(lie_in(p.centres, self.stretches, P_WAVES))
        t = candidates.t_waves(candidates.faint_candidates(self.scores, T), qrs)
        t = t.take(~lie_in(t.centres, self.stretches, NO_BEATS))
        return [candidates.uncut(of, len(self.scores)) for of in (p, qrs, t)]

    @cached_property
    def has_heartbeat(self) -> bool:
        if self.machines.is_format_1:
            return format1_rules.has_heartbeat(self.found[QRS], self.slopes, self.beats)
        return bool(self.stretches) and (self.found[QRS].scores - 0.5).sum() > _LEAST_EVIDENCE

    def boundary_features(self, kind: int) -> BoundaryFeatures:
        return BoundaryFeatures(self.slopes, self.beats, self.found, kind)

    @cached_property
    def boundaries(self) -> list[tuple[BoundaryEstimate, ...]]:
        """Each kind's onsets and offsets, or nothing if it has no waves."""
        placed: list[tuple[BoundaryEstimate, ...]] = [()] * len(self.found)
        for kind, found in enumerate(self.found):
            if len(found.scores):
                features = self.boundary_features(kind)
                placed[kind] = tuple(place(features, edge, self.machines) for edge in (0, 1))
        return placed

    def scored_candidates(self, kind: int) -> Candidates:
        """Every candidate for a P or a QRS, with the likelihood that it is one as its score."""
        if kind not in self._scored:
            found, x = self.candidates(kind)
            likelihoods = self.machines.learners[CHOOSER_NAMES[kind]].predict(x)[:, 0]
            self._scored[kind] = Candidates(found.edges, likelihoods)
        return self._scored[kind]

    def _chosen(self, kind: int) -> Candidates:
        scored = self.scored_candidates(kind)
        return candidates.spaced(scored.take(scored.scores > 0.5))
