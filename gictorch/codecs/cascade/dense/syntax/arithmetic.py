"""Products and logarithms of sixteen integers at once."""

import numpy as np

from gictorch.codecs.cascade.dense.syntax.node import FEATURE_BITS, UNIT_BITS
from gictorch.kernels.jit import inline_kernel
from gictorch.kernels.lanes import LANES, Lanes, float_bits, load, splat, to_floats

LOG_LIMIT = 1 << 23  # the sum of two numbers up to this is exact as a float32
_LOG_BITS, _INVERSE_BITS = 14, 16
_LN_2, _LN_1P = 11357, (16342, -7722, 3697, -963)  # ln(1 + f) ≈ f × this cubic of f, within 1e-4


@inline_kernel
def shifted(sums: Lanes, bits: int) -> Lanes:
    return (sums + (1 << (bits - 1))) >> bits


@inline_kernel
def weigh(weights: np.ndarray, row: int, inputs: np.ndarray) -> Lanes:
    """One output at sixteen places. `inputs` has a vector for each column of `weights`."""
    sums = splat(0)
    for column in range(np.uint64(weights.shape[1])):
        sums += load(inputs, column * np.uint64(LANES)) * weights[np.uint64(row), column]
    return sums


@inline_kernel
def weigh_lanes(weights: np.ndarray, first: int, inputs: np.ndarray) -> Lanes:
    """Sixteen outputs at one place, from inputs×outputs `weights`."""
    sums, width = splat(0), np.uint64(weights.shape[1])
    for row in range(np.uint64(len(weights))):
        sums += load(weights, row * width + np.uint64(first)) * inputs[row]
    return sums


@inline_kernel
def in_units(samples: Lanes, step_code: int, shift: int) -> Lanes:
    """A few steps at most, from samples to UNIT_BITS."""
    inverse = (1 << (shift + UNIT_BITS + _INVERSE_BITS)) // step_code
    return shifted(samples * inverse, _INVERSE_BITS)


@inline_kernel
def natural_log(numbers: Lanes) -> Lanes:
    """With FEATURE_BITS, of positive numbers. The float only finds their highest bit."""
    bits = float_bits(to_floats(numbers))
    fraction = (bits >> (23 - _LOG_BITS)) & ((1 << _LOG_BITS) - 1)
    series = (fraction * _LN_1P[3] >> _LOG_BITS) + _LN_1P[2]
    series = (fraction * series >> _LOG_BITS) + _LN_1P[1]
    series = (fraction * series >> _LOG_BITS) + _LN_1P[0]
    octaves = (bits >> 23) - 127
    return (octaves * _LN_2 + (fraction * series >> _LOG_BITS)) >> (_LOG_BITS - FEATURE_BITS)


@inline_kernel
def log_one_plus(sizes: Lanes, unit: int) -> Lanes:
    """ln(1 + sizes / unit), of numbers up to LOG_LIMIT."""
    return natural_log(sizes + unit) - natural_log(splat(unit))
