"""Place a boundary in each lead, and limit how far it lies from the whole wave's boundary."""

from typing import NamedTuple

import numpy as np

from ecgstudio.ecg.arrays import Floats
from ecgstudio.methods.lssvm.boundaries import BoundaryFeatures
from ecgstudio.methods.lssvm.frames import QRS, P, T
from ecgstudio.methods.lssvm.machines import (
    BOUNDARY_NAMES,
    CORRECTION,
    EXPECTED_ERROR,
    SHIFT,
    Machines,
    global_name,
)
from ecgstudio.methods.lssvm.trace import MS

# Similar beats that agree on a boundary to within about this much pull each other closer.
_SAME_PLACE_MS, _FAMILY_PULL = 16.0, 0.4
# The global boundary draws the leads' mean this share of the way towards it.
_GLOBAL_PULL = 0.3
# How far a lead's (onset, offset) may lie outside the global boundary, which is a tight one.
_BEYOND_GLOBAL_MS = {P: (10, 11), QRS: (2, 2.5), T: (30, 14)}
_LEAST_ERROR_MS = 2  # A floor, since leads are weighted by 1 / expected error².
_QUANTILES = np.array([0, 0.15, 0.5, 0.85, 1])  # Of the leads' shifts, as features.


class LeadEstimates(NamedTuple):
    """The leads' regressor's inputs `x` and `outputs`, leads × waves × …, read around `starts`."""

    starts: Floats
    x: Floats
    outputs: Floats


class BoundaryEstimate(NamedTuple):
    """One boundary, as leads × waves: its sample, its expected error, and its features `x`.

    `global_errors_ms` is the error expected of each wave as a whole. `disagreement_ms` is the
    weighted mean distance of the leads' own estimates from the mean of their final ones. `means`
    are the samples, one for each wave, about which the leads' spread is scaled.
    """

    samples: Floats
    errors_ms: Floats
    x: Floats
    global_errors_ms: Floats
    disagreement_ms: float
    means: Floats


def lead_estimates(features: BoundaryFeatures, edge: int, machines: Machines) -> LeadEstimates:
    """Run the leads' regressor, starting from the edges that the frame scores gave."""
    starts = np.rint(features.edges[:, edge])
    x = features.at(edge, starts)
    learner = machines.learners[BOUNDARY_NAMES[features.kind][edge]]
    outputs = learner.predict(x.reshape(-1, x.shape[2]))
    outputs = outputs.reshape(*x.shape[:2], outputs.shape[1])
    if not (machines.is_format_1 or features.live.all()):
        # A lead that was not recorded then takes the others' weighted mean.
        pooled = np.einsum("lw,lwo->wo", features.lead_shares, outputs)
        outputs = np.where(features.live[..., None], outputs, pooled)
    return LeadEstimates(starts, x, outputs)


def pooled_over_leads(features: BoundaryFeatures, leads: LeadEstimates) -> tuple[Floats, Floats]:
    """Return each wave's shift in ms, and waves × features for the global regressor."""
    shares, shifts_ms = features.lead_shares, leads.outputs[..., SHIFT]
    errors_ms = np.maximum(leads.outputs[..., EXPECTED_ERROR], _LEAST_ERROR_MS)
    pooled_ms, precisions = (shares * shifts_ms).sum(axis=0), 1 / np.square(errors_ms)
    ranks = np.rint(_QUANTILES * (len(shares) - 1)).astype(int)
    surest_ms = (shifts_ms * precisions).sum(axis=0) / precisions.sum(axis=0)
    mean_ms = shifts_ms.sum(axis=0) / len(shares)
    others_ms = np.concatenate([np.sort(shifts_ms, axis=0)[ranks], [surest_ms, mean_ms]])
    rows = (
        np.einsum("lw,lwf->fw", shares, leads.x),
        3 * np.tanh((others_ms - pooled_ms) / 30),
        [pooled_ms / 12, np.log((shares * errors_ms).sum(axis=0))],
    )
    return pooled_ms, np.concatenate(rows, dtype=np.float32).T


def place(features: BoundaryFeatures, edge: int, machines: Machines) -> BoundaryEstimate:
    """Estimate the onsets (`edge` 0) or the offsets (1) of one kind of wave in every lead."""
    name, leads = BOUNDARY_NAMES[features.kind][edge], lead_estimates(features, edge, machines)
    starts, x, outputs = leads
    shifts_ms, errors_ms = outputs[..., SHIFT], outputs[..., EXPECTED_ERROR]
    global_errors_ms = errors_ms.sum(axis=0) / len(x)
    if learner := machines.learners.get(global_name(name)):
        pooled_ms, wave_x = pooled_over_leads(features, leads)
        further_ms, global_errors_ms = learner.predict(wave_x).T
        if machines.is_global:
            shifts_ms = np.broadcast_to(pooled_ms + further_ms, shifts_ms.shape)
        elif len(x) > 1:
            shifts_ms = _held_to(pooled_ms + further_ms, shifts_ms, features.kind, edge)
    apart_ms = np.abs(outputs[..., SHIFT] - shifts_ms.sum(axis=0) / len(x))
    disagreement_ms = float((features.lead_shares * apart_ms).sum() / len(starts))
    weights = np.ones_like(errors_ms)
    if not machines.is_format_1:
        shifts_ms = shifts_ms + outputs[..., CORRECTION]
        weights = np.sqrt(features.lead_shares) / np.maximum(errors_ms, _LEAST_ERROR_MS) ** 2
    from_anchors: Floats = starts + shifts_ms * MS - features.anchors.astype(float)
    placed = _pulled_by_family(from_anchors, features)
    mean = (weights * placed).sum(axis=0) / weights.sum(axis=0)
    placed = mean + (0 if machines.is_global else machines.spreads[name]) * (placed - mean)
    return BoundaryEstimate(
        placed + features.anchors,
        errors_ms,
        x,
        global_errors_ms,
        disagreement_ms,
        mean + features.anchors,
    )


def _held_to(global_ms: Floats, leads_ms: Floats, kind: int, edge: int) -> Floats:
    """Move the leads' shifts towards the global one, or their extremes would widen every wave."""
    leads_ms = leads_ms + _GLOBAL_PULL * (global_ms - leads_ms.sum(axis=0) / len(leads_ms))
    beyond_ms = _BEYOND_GLOBAL_MS[kind][edge]
    if edge == 0:
        held_ms: Floats = np.maximum(leads_ms, global_ms - beyond_ms)
    else:
        held_ms = np.minimum(leads_ms, global_ms + beyond_ms)
    return held_ms


def _pulled_by_family(from_anchors: Floats, features: BoundaryFeatures) -> Floats:
    """Move each wave's boundaries towards those of similar beats that nearly agree with it."""
    usual = from_anchors.sum(axis=0) / (len(from_anchors) * _SAME_PLACE_MS * MS)
    same_family = features.families[:, None] == features.families
    pull = same_family * np.exp(-0.5 * (usual[:, None] - usual) ** 2)
    pulled: Floats = from_anchors @ (pull / pull.sum(axis=0))
    return from_anchors + _FAMILY_PULL * (pulled - from_anchors)
