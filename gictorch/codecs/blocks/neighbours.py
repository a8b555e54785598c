"""The decoded samples above and to the left of a block, and chroma's slope against luma."""

import numpy as np

from gictorch.codecs.blocks.geometry import (
    NEIGHBOUR_OFFSETS,
    NEIGHBOURS,
    REFERENCES,
    SAMPLE_BITS,
    Place,
    coding_order,
    size_of,
)
from gictorch.codecs.blocks.state import Canvas, Scratch
from gictorch.jit import inline_kernel, kernel
from gictorch.lanes import LANES, Lanes, load, store

SLOPE_BITS = 6
NO_SLOPE, DERIVED_SLOPE = 0, 1
SLOPES = np.array([0, 0, 3, -3, 6, -6, 10, -10, 16, -16, 24, -24, 36, -36, 56, -56])  # by symbol
_MAX_SLOPE = 2 << SLOPE_BITS


@inline_kernel
def _limits(canvas: Canvas, place: Place) -> tuple[int, int]:
    """The last row and column that may be read; samples past them repeat these."""
    _, y, x, shape = place
    height, width = size_of(shape)
    now, last_y, last_x = coding_order(y, x), canvas.height - 1, canvas.width - 1
    if x == 0:
        last_y = y - 1
    elif coding_order(y + height, x - 1) > now:
        last_y = min(last_y, y + height - 1)
    if y == 0:
        last_x = x - 1
    elif coding_order(y - 1, x + width) > now:
        last_x = min(last_x, x + width - 1)
    return last_y, last_x


@kernel
def gather_neighbours(canvas: Canvas, scratch: Scratch, place: Place, transposed: int) -> None:
    """Of the block's own plane and, for chroma, of luma too."""
    plane, y, x, shape = place
    last_y, last_x = _limits(canvas, place)
    offsets, count = NEIGHBOUR_OFFSETS[shape >> 1], NEIGHBOURS[shape >> 1]
    for source in range(2 if plane else 1):
        samples, out = (
            canvas.samples[0 if source else plane],
            scratch.neighbours[source, transposed],
        )
        total = 0
        for index in range(count if x or y else 0):
            row = max(0, min(y + offsets[index, transposed], last_y))
            column = max(0, min(x + offsets[index, 1 - transposed], last_x))
            out[index] = sample = samples[row, column]
            total += sample
        scratch.means[source] = mean = (total + count // 2) // count
        for index in range(0, count, LANES):
            store(out, index, (load(out, index) - mean) * (1 if x or y else 0))


@kernel
def derived_slope(scratch: Scratch, shape: int, step_code: int) -> int:
    """The least-squares slope of chroma on luma among the neighbours."""
    chroma, luma = scratch.neighbours[0, shape & 1], scratch.neighbours[1, shape & 1]
    product, energy = 0, (step_code >> SAMPLE_BITS) ** 2
    for index in range(NEIGHBOURS[shape >> 1]):
        product += np.int64(chroma[index]) * luma[index]
        energy += np.int64(luma[index]) * luma[index]
    slope = ((product << SLOPE_BITS) + energy // 2) // energy
    return max(-_MAX_SLOPE, min(slope, _MAX_SLOPE))


@inline_kernel
def sloped(luma: Lanes, slope: int) -> Lanes:
    return (luma * slope + (1 << (SLOPE_BITS - 1))) >> SLOPE_BITS


@inline_kernel
def make_references(
    scratch: Scratch, family: int, transposed: int, slope: int, step_code: int
) -> None:
    """What a predictor reads: the neighbours less luma's share of them, then the step."""
    own, luma = scratch.neighbours[0, transposed], scratch.neighbours[1, transposed]
    for index in range(0, NEIGHBOURS[family], LANES):
        store(scratch.references, index, load(own, index) - sloped(load(luma, index), slope))
    for index in range(NEIGHBOURS[family], REFERENCES[family]):
        scratch.references[index] = 0
    scratch.references[NEIGHBOURS[family]] = step_code >> SAMPLE_BITS
