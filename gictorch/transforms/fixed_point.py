"""Integer arithmetic that every CPU repeats exactly, and the DCT's matrix."""

from math import isqrt

import numpy as np

from gictorch.kernels.jit import inline_kernel
from gictorch.kernels.lanes import (
    LANE_NUMBERS,
    Lanes,
    load,
    maximum,
    minimum,
    splat,
    where_less,
)

INT16_MAX = 32767
# 2^15 × 2^(-i / 16), by integer roots so that no maths library has a say.
FALLING = np.array([isqrt(isqrt(isqrt(isqrt(1 << (240 - i))))) for i in range(241)], np.int32)


@inline_kernel
def clamp(values: Lanes, limit: int) -> Lanes:
    return minimum(maximum(values, -limit), limit)


@inline_kernel
def first_lanes(values: Lanes, count: int) -> Lanes:
    """With zeros in the rest."""
    return where_less(load(LANE_NUMBERS, 0), count, values, 0)


@inline_kernel
def absolute(values: Lanes) -> Lanes:
    return maximum(values, splat(0) - values)


def dct_matrix(side: int) -> np.ndarray:
    """The orthonormal DCT-II, a basis function in each row."""
    frequency, position = np.indices((side, side), np.int64, sparse=True)
    scale = np.sqrt(np.where(frequency, 2, 1) / side)
    return scale * np.cos(np.pi * (position + 0.5) * frequency / side)
