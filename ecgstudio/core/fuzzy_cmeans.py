"""Fuzzy c-means (Bezdek) of scalar values, with the usual fuzzifier of 2."""

import numpy as np

from ecgstudio.ecg.arrays import Floats

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-4


def memberships(values: Floats, centres: Floats) -> Floats:
    """Return classes × values. Each column sums to 1, in inverse proportion to distance²."""
    squares = (values - centres[:, None]) ** 2
    # The floor gives a value that sits on a centre wholly to that class.
    closeness = 1 / (squares + 1e-12 * squares.max() + 1e-30)
    shares: Floats = closeness / closeness.sum(axis=0)
    return shares


def fuzzy_cmeans(values: Floats, n_classes: int = 2) -> Floats:
    """Return the classes' centres in rising order. The start is fixed, so results repeat."""
    # Starting inside the extremes keeps one spike from claiming a class.
    low, high = np.percentile(values, [1, 99])
    if low == high:
        low, high = values.min(), values.max()
    centres: Floats = np.linspace(low, high, n_classes)
    for _ in range(_MAX_ITERATIONS):
        weights = memberships(values, centres) ** 2
        previous, centres = centres, weights @ values / weights.sum(axis=1)
        if np.abs(centres - previous).max() <= _TOLERANCE * (high - low):
            break
    return np.sort(centres)
