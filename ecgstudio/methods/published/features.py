"""The curves that the kernel methods classify: slopes and entropies, lead by lead."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ecgstudio.core import paper_filters
from ecgstudio.core.entropy import slope_entropies
from ecgstudio.ecg.arrays import Bools, Floats, Ints
from ecgstudio.ecg.leads import STANDARD_LEADS
from ecgstudio.ecg.spans import Span
from ecgstudio.methods.published.preparation import RATE_HZ, Prepared, moving_average, samples
from ecgstudio.methods.published.recipes import Recipe, Step


@dataclass(frozen=True, eq=False)
class Remainder:
    """The filtered signal, less the waves found so far."""

    prepared: Prepared
    signal_mv: Floats
    removed: Bools

    def without(self, spans: Sequence[Span], recipe: Recipe) -> "Remainder":
        signal_mv, removed = self.signal_mv.copy(), self.removed.copy()
        for start, stop in spans:
            stop = min(stop, len(removed))
            last = stop - 1 if recipe.removal == "line" else start
            ends_mv = signal_mv[:, start], signal_mv[:, last]
            signal_mv[:, start:stop] = np.linspace(*ends_mv, stop - start, axis=1)
            removed[start:stop] = True
        return Remainder(self.prepared, signal_mv, removed)


@dataclass(frozen=True, eq=False)
class Features:
    """Curves of leads × samples, by title. The classifier reads those named in `inputs`."""

    curves: dict[str, Floats] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()


def filtered(prepared: Prepared) -> Remainder:
    """Remove baseline wander and mains hum."""
    mains_hz = paper_filters.stronger_mains_hz(prepared.signal_mv, RATE_HZ)
    signal_mv = paper_filters.remove_baseline(prepared.signal_mv, RATE_HZ)
    signal_mv = paper_filters.remove_mains(signal_mv, RATE_HZ, mains_hz)
    return Remainder(prepared, signal_mv, np.zeros(signal_mv.shape[1], bool))


def compute_features(remainder: Remainder, step: Step) -> Features:
    prepared = remainder.prepared
    slope = np.diff(remainder.signal_mv, prepend=remainder.signal_mv[:, :1])
    # What replaces a wave, and the step at its end, are not slopes of the ECG.
    slope[:, remainder.removed | np.r_[False, remainder.removed[:-1]]] = 0
    slope = np.abs(moving_average(slope, step.smoothing_ms))
    slope = prepared.masked(moving_average(slope, step.average_ms))
    if step.feature == "slope":
        for lead in prepared.live_leads:
            slope[lead] /= np.nanpercentile(slope[lead], step.ceiling_percentile) or 1
        return Features({"Normalised slope": np.minimum(slope, 1)}, ("Normalised slope",))
    entropies = np.full((3, *slope.shape), np.nan)
    for lead in prepared.live_leads:
        entropies[:, lead] = slope_entropies(slope[lead] * step.unit)
    curves = {"Absolute slope": slope, "QRS entropy": entropies[0], "Non-QRS entropy": entropies[1]}
    if step.feature == "entropy":
        return Features(curves, ("QRS entropy", "Non-QRS entropy"))
    return Features(curves | {"Combined entropy": entropies[2]}, ("Combined entropy",))


def instances(features: Features, leads: Sequence[str], step: Step, at: Ints) -> Floats:
    """Return the classifier's input at these samples, one row each."""
    table = np.vstack([_twelve_leads(features.curves[name], leads) for name in features.inputs])
    columns = [
        table[:, np.clip(at + samples(offset_ms), 0, table.shape[1] - 1)]
        for offset_ms in step.offsets_ms
    ]
    return np.vstack(columns).T.astype(np.float32)


def _twelve_leads(curves: Floats, leads: Sequence[str]) -> Floats:
    """Put the leads in standard order. The mean of those present stands in for any that is not."""
    known = np.isfinite(curves)
    mean = np.nansum(curves, axis=0) / np.maximum(known.sum(axis=0), 1)
    rows = {name: np.where(known[lead], curves[lead], mean) for lead, name in enumerate(leads)}
    return np.array([rows.get(name, mean) for name in STANDARD_LEADS])
