"""The entropy curves of Nagal and Sharma, from one lead's absolute slope."""

from typing import NamedTuple

import numpy as np

from ecgstudio.core.fuzzy_cmeans import fuzzy_cmeans
from ecgstudio.ecg.arrays import Floats


class Entropies(NamedTuple):
    """Curves from 0 to 1, NaN where the slope is."""

    qrs: Floats
    non_qrs: Floats
    combined: Floats


def gaussian_entropy(values: Floats, mean: float, sd: float) -> Floats:
    """−P ln P, with P the normal density. It rises with P up to 1/e and falls beyond."""
    log_density = -0.5 * ((values - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
    entropy: Floats = -np.exp(log_density) * log_density
    return entropy


def normalise(curve: Floats) -> Floats:
    """Map the minimum to 0 and the maximum to 1. A constant curve becomes 0."""
    low, high = np.nanmin(curve), np.nanmax(curve)
    scaled: Floats = (curve - low) / (high - low or 1)
    return scaled


def slope_entropies(slope: Floats) -> Entropies:
    """Cluster the slopes into a steep and a gentle class, and return each class's entropy.

    The curves' shape depends on the slope's unit. Where the densities exceed 1/e, as in mV per
    sample, a class's entropy is low inside that class, as the paper describes.
    """
    known = slope[np.isfinite(slope)]
    steep = known > fuzzy_cmeans(known).mean()
    if steep.all() or not steep.any():
        return Entropies(slope * 0, slope * 0, slope * 0)
    least_sd = 1e-3 * known.std()
    qrs, non_qrs = (
        normalise(gaussian_entropy(slope, float(part.mean()), float(max(part.std(), least_sd))))
        for part in (known[steep], known[~steep])
    )
    return Entropies(qrs, non_qrs, normalise((1 - non_qrs) * qrs))
