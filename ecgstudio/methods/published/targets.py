"""Turn labels into a target for each working sample, and pick the instances to train on."""

import numpy as np

from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.labels import Labels
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.methods.published.preparation import Prepared, samples

# How far from its peak a wave may reach, on a side where nobody marked its boundary.
_REACH_MS = {Kind.P: 100, Kind.QRS: 100, Kind.T: 240}
_LEAST_INSTANCES = 5


def lead_targets(prepared: Prepared, labels: Labels, kind: Kind) -> Floats:
    """Return leads × working samples: 1 inside a wave, −1 outside, NaN where nobody knows."""
    targets = np.full(prepared.usable.shape, np.nan)
    if kind not in labels.kinds:
        return targets
    ratio, reach = prepared.ratio, samples(_REACH_MS[kind])
    for name, spans in zip(labels.delineation.leads, labels.spans, strict=True):
        if name not in prepared.record.leads:
            continue
        wanted = np.full(prepared.usable.shape[1], -1.0)
        for mark in labels.delineation.marks(kind, name):
            onset, peak, offset = (round(sample * ratio) for sample in mark[:3])
            if mark.known(Edge.ONSET) is None:
                wanted[max(peak - reach, 0) : peak], onset = np.nan, peak
            if mark.known(Edge.OFFSET) is None:
                wanted[peak : peak + reach], offset = np.nan, peak
            wanted[onset : offset + 1] = 1
        for span in spans:
            covered = slice(round(span.start * ratio), round(span.stop * ratio))
            targets[prepared.record.leads.index(name), covered] = wanted[covered]
    return prepared.masked(targets)


def shared_targets(prepared: Prepared, labels: Labels, kind: Kind) -> Floats:
    """Return the majority of the leads, where at least half of the labelled leads are known."""
    targets = lead_targets(prepared, labels, kind)
    known = np.isfinite(targets)
    enough = known.sum(axis=0) >= max(known.any(axis=1).sum() / 2, 1)
    return np.where(enough, np.where(np.nansum(targets, axis=0) >= 0, 1.0, -1.0), np.nan)


def pick_instances(targets: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Return up to `count` indices at random, among those whose target is known."""
    return rng.permutation(np.flatnonzero(np.isfinite(targets)))[:count]


def can_learn(kind: Kind, targets: Floats) -> bool:
    """Whether the instances show both the wave and its absence. Nothing works without QRS."""
    enough = min(np.sum(targets > 0), np.sum(targets < 0)) >= _LEAST_INSTANCES
    if kind is Kind.QRS and not enough:
        raise EcgStudioError(
            "This method needs records with a usable signal and labelled QRS complexes."
        )
    return bool(enough)
