"""The steps of Parihar and Chouhan's method, which treats each lead on its own."""

from dataclasses import dataclass

import numpy as np

from ecgstudio.core.paper_filters import kaiser_band_pass
from ecgstudio.ecg.arrays import Floats, Ints
from ecgstudio.ecg.spans import Span
from ecgstudio.ecg.waves import Kind
from ecgstudio.methods.published.preparation import RATE_HZ, Prepared, moving_average, samples
from ecgstudio.methods.published.pulses import one_per_beat, positive_runs, runs

OUTPUTS = (Kind.QRS, Kind.P, Kind.T)
THRESHOLD_SHARE_OF_R = {Kind.QRS: 0.5, Kind.P: 0.1, Kind.T: 0.3}
_EVERY_MS = 4
_JOIN_MS = 30
_LEAST_MS = {Kind.QRS: 30, Kind.P: 20, Kind.T: 30}

# Where the network reads each curve, relative to the sample that it scores.
_OFFSETS_MS = {
    "Filtered signal": (-200, -140, -100, -70, -44, -20, 0, 20, 44, 70, 100, 140, 200),
    "Steep slope": (-70, -40, -20, 0, 20, 40, 70),
    "Gentle slope": (-110, -70, -44, -20, 0, 20, 44, 70, 110),
    "Steepest nearby": (-400, -300, -210, -130, 0, 130, 210, 300),
    "Bulge": (-60, -30, 0, 30, 60),
}


@dataclass(frozen=True)
class NetworkRecipe:
    """The paper gives `mu` and `epochs`. The rest is from `tests.benchmarks.method_choices`."""

    low_hz: float = 0.7
    high_hz: float = 35.0
    inputs: tuple[str, ...] = ("Steep slope", "Gentle slope", "Steepest nearby", "Bulge")
    hidden_units: int = 24
    instances: int = 20_000
    mu: float = 0.05
    epochs: int = 4
    # The heights, as shares of R, of the pulses that the network is taught to give.
    p_height: float = 0.25
    t_height: float = 0.8
    # The share of the usable leads that must show a wave, lest one lead's error become a beat.
    quorum: float = 0.5

    def height(self, kind: Kind) -> float:
        return {Kind.QRS: 1.0, Kind.P: self.p_height, Kind.T: self.t_height}[kind]


def input_curves(prepared: Prepared, recipe: NetworkRecipe) -> dict[str, Floats]:
    """Return curves of leads × samples. All but the filtered signal ignore polarity and gain."""
    from scipy.ndimage import maximum_filter1d

    signal_mv = kaiser_band_pass(prepared.signal_mv, RATE_HZ, recipe.low_hz, recipe.high_hz)
    slope = np.gradient(signal_mv, axis=1)
    steep = np.minimum(_relative(prepared, moving_average(np.abs(slope), 24), 98), 1.2)
    gentle = moving_average(np.abs(moving_average(slope, 30)), 16)
    bulge = np.abs(moving_average(signal_mv, 30) - moving_average(signal_mv, 150))
    return {
        "Filtered signal": signal_mv,
        "Steep slope": steep,
        "Gentle slope": _squashed(_relative(prepared, gentle, 60)),
        "Steepest nearby": maximum_filter1d(steep, samples(110)),
        "Bulge": _squashed(_relative(prepared, bulge, 60)),
    }


def input_rows(curves: dict[str, Floats], recipe: NetworkRecipe, leads: Ints, at: Ints) -> Floats:
    """Return the network's inputs for these pairs of lead and sample, before scaling."""
    last = curves["Filtered signal"].shape[1] - 1
    columns = [
        curves[name][leads, np.clip(at + samples(offset_ms), 0, last)]
        for name in recipe.inputs
        for offset_ms in _OFFSETS_MS[name]
    ]
    return np.stack(columns, axis=1)


def scored_samples(n_samples: int) -> Ints:
    return np.arange(0, n_samples, samples(_EVERY_MS))


def thresholds(responses: dict[Kind, Floats]) -> dict[Kind, float]:
    """Return each kind's threshold: its share of the median R peak in this lead's QRS output."""
    qrs = responses[Kind.QRS]
    peaks = [qrs[slice(*run)].max() for run in runs(qrs > THRESHOLD_SHARE_OF_R[Kind.QRS])]
    r_level = min(float(np.median(peaks)), 1.0) if peaks else 1.0
    return {kind: share * r_level for kind, share in THRESHOLD_SHARE_OF_R.items()}


def threshold_pulses(responses: dict[Kind, Floats]) -> dict[Kind, list[Span]]:
    """Find the R peaks of one lead, then a T and a P wave between each two."""
    levels = thresholds(responses)
    pulses: dict[Kind, list[Span]] = {}
    taken = np.zeros(len(responses[Kind.QRS]), bool)
    for kind in (Kind.QRS, Kind.T, Kind.P):
        if kind not in responses:
            continue
        heights = np.where(taken, np.nan, responses[kind] - levels[kind])
        candidates = positive_runs(heights, _JOIN_MS, _LEAST_MS[kind])
        pulses[kind] = one_per_beat(candidates, heights, kind, pulses.get(Kind.QRS, ()))
        for start, stop in pulses[kind]:
            taken[start:stop] = True
    return pulses


def _relative(prepared: Prepared, curves: Floats, percentile: float) -> Floats:
    relative = np.zeros_like(curves)
    for lead in prepared.live_leads:
        level = np.percentile(curves[lead, prepared.usable[lead]], percentile)
        relative[lead] = curves[lead] / max(level, 1e-9)
    return relative


def _squashed(curves: Floats) -> Floats:
    return curves / (1 + curves)
