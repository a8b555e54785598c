"""Integer arithmetic that every CPU repeats exactly: products, logarithms and the DCT."""

from math import isqrt
from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.lanes import (
    LANE_NUMBERS,
    LANES,
    Lanes,
    load,
    load_pair,
    maximum,
    minimum,
    multiply_pairs,
    splat,
    store,
    where_less,
)

_leading_zeros: Any = numbers.leading_zeros
INT16_MAX = 32767
OCTAVE = 16  # logarithms count sixteenths of an octave
MAX_SIDE = 64
DCT_BITS = 14
# 2^15 × 2^(-i / 16), by integer roots so that no maths library has a say.
FALLING = np.array([isqrt(isqrt(isqrt(isqrt(1 << (240 - i))))) for i in range(241)], np.int32)


def paired(matrices: np.ndarray) -> np.ndarray:
    """…×inputs×outputs int16 weights in the order that `dot` reads, as …×flat int32.

    Inputs are a multiple of 4 and outputs of LANES. Output o starts at o × inputs / 2.
    """
    *batch, inputs, outputs = matrices.shape
    split = matrices.astype(np.int16).reshape(-1, inputs // 2, 2, outputs // LANES, LANES)
    return np.ascontiguousarray(split.transpose(0, 3, 1, 4, 2)).view(np.int32).reshape(*batch, -1)


@inline_kernel
def dot(weights: np.ndarray, start: int, inputs: np.ndarray, first: int, count: int) -> Lanes:
    """LANES outputs of `paired` weights on `count` int16 inputs, a multiple of 4."""
    even = odd = splat(0)
    for offset in range(0, count, 4):
        at = start + offset * (LANES // 2)
        even += multiply_pairs(load(weights, at), load_pair(inputs, first + offset))
        odd += multiply_pairs(load(weights, at + LANES), load_pair(inputs, first + offset + 2))
    return even + odd


@inline_kernel
def clamp(values: Lanes, limit: int) -> Lanes:
    return minimum(maximum(values, -limit), limit)


@inline_kernel
def narrow(sums: Lanes, bits: int) -> Lanes:
    """Rounded, shifted and held within int16."""
    return clamp((sums + (1 << (bits - 1))) >> bits, INT16_MAX)


@inline_kernel
def first_lanes(values: Lanes, count: int) -> Lanes:
    """With zeros in the rest."""
    return where_less(load(LANE_NUMBERS, 0), count, values, 0)


@inline_kernel
def absolute(values: Lanes) -> Lanes:
    return maximum(values, splat(0) - values)


@inline_kernel
def pair(low: Lanes, high: Lanes) -> Lanes:
    return (low & 0xFFFF) | (high << 16)


@inline_kernel
def integer_log(value: int) -> int:
    """OCTAVE × log2 of a positive number, linear between powers of two."""
    zeros = _leading_zeros(widen(value))
    return OCTAVE * (63 - zeros) + ((widen(value) << zeros) >> 59 & 15)


def dct_matrix(side: int) -> np.ndarray:
    """The orthonormal DCT-II, a basis function in each row."""
    frequency, position = np.indices((side, side), np.int64, sparse=True)
    scale = np.sqrt(np.where(frequency, 2, 1) / side)
    return scale * np.cos(np.pi * (position + 0.5) * frequency / side)


def _dct_tables() -> tuple[np.ndarray, np.ndarray]:
    """Indexed by 2 × log2(side / 4), plus 1 for the inverse."""
    matrices = np.zeros((10, MAX_SIDE, MAX_SIDE), np.int16)  # inputs × outputs
    for index, side in enumerate((4, 8, 16, 32, 64)):
        basis = np.rint(dct_matrix(side) * (1 << DCT_BITS))
        matrices[2 * index, :side, :side], matrices[2 * index + 1, :side, :side] = basis.T, basis
    return paired(matrices), np.ascontiguousarray(matrices.transpose(0, 2, 1))


_ACROSS, _DOWN = _dct_tables()


@inline_kernel
def _table(side: int, inverse: bool) -> int:
    return 2 * (integer_log(side) // OCTAVE - 2) + (1 if inverse else 0)


@kernel
def block_dct(
    grid: np.ndarray,
    between: np.ndarray,
    size: tuple[int, int],
    given: tuple[int, int],
    shift: int,
    inverse: bool,
) -> None:
    """Transform the corner of a MAX_SIDE² int16 `grid` in place, rows first.

    Only the `given` rows and columns, multiples of 4, are read. Coefficients are orthonormal ones
    divided by 2^`shift`. `between` is int32 scratch of half the grid's size.
    """
    (height, width), (rows, columns) = size, given
    across = _table(width, inverse) * (MAX_SIDE * MAX_SIDE // 2)
    down = _table(height, inverse) * MAX_SIDE * MAX_SIDE
    first_bits, second_bits = DCT_BITS - shift * inverse, DCT_BITS + shift * (not inverse)
    for x in range(0, width, LANES):
        start = x * (MAX_SIDE // 2)
        for row in range(0, rows, 2):
            upper = dot(_ACROSS, across + start, grid, row * MAX_SIDE, columns)
            lower = dot(_ACROSS, across + start, grid, (row + 1) * MAX_SIDE, columns)
            both = pair(narrow(upper, first_bits), narrow(lower, first_bits))
            store(between, start + row * (LANES // 2), both)
    for y in range(height):
        for x in range(0, width, LANES):
            sums = dot(between, x * (MAX_SIDE // 2), _DOWN, down + y * MAX_SIDE, rows)
            store(grid, y * MAX_SIDE + x, narrow(sums, second_bits))
