"""Integers in widths that NumPy has no type for."""

import numpy as np

from ecgstudio.ecg.arrays import Ints


def int24(octets: Ints) -> Ints:
    """Read little-endian 24-bit integers from bytes along the last axis."""
    triples = octets.reshape(*octets.shape[:-1], -1, 3).astype(np.int32)
    return signed(triples[..., 0] | triples[..., 1] << 8 | triples[..., 2] << 16, 24)


def signed(values: Ints, bits: int) -> Ints:
    """Read the lowest `bits` of each value as two's complement."""
    sign = 1 << bits - 1
    return ((values & 2 * sign - 1) ^ sign) - sign
