"""The decoded samples above and to the left of a block, and chroma's slope against luma."""

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    HEIGHT,
    LINES,
    NEIGHBOURS,
    SAMPLE_BITS,
    WIDTH,
    Place,
    coding_order,
    size_of,
)
from gictorch.codecs.gic_x.syntax.state import Canvas, Scratch
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, Lanes, flat, load, splat, store, total
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.fixed_point import first_lanes, narrow

SLOPE_BITS = 6
NO_SLOPE, DERIVED_SLOPE = 0, 1
SLOPES = np.array(
    [0, 0, 3, -3, 6, -6, 10, -10, 16, -16, 24, -24, 36, -36, 56, -56], np.int64
)  # by symbol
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


@inline_kernel
def _copy_run(
    samples: np.ndarray, first: int, stride: int, known: int, out: np.ndarray, at: int, count: int
) -> None:
    """`count` samples from a flat index on, of which only `known` may be read."""
    if stride == 1 and known >= count:
        for index in range(0, count, LANES):
            store(out, at + index, load(samples, first + index))
    else:
        for index in range(count):
            out[np.uint64(at + index)] = samples[np.uint64(first)]
            first += stride if index + 1 < known else 0


@inline_kernel
def _copy_lines(
    plane: np.ndarray, place: Place, limits: tuple[int, int], transposed: int, out: np.ndarray
) -> None:
    """In the order of NEIGHBOUR_OFFSETS."""
    (_, y, x, shape), (last_y, last_x), stride = place, limits, plane.shape[1]
    samples, lines, at = flat(plane), LINES[shape >> 1], 0
    for side in range(2):
        count = 3 * (HEIGHT[shape >> 1] if side else WIDTH[shape >> 1]) // 2
        for line in range(1, lines + 1):
            if side == transposed:
                first, step, known = max(y - line, 0) * stride + min(x, last_x), 1, last_x + 1 - x
            else:
                first = min(y, last_y) * stride + max(x - line, 0)
                step = stride
                known = last_y + 1 - y
            _copy_run(samples, first, step, known, out, at, count)
            at += count
    for first in range(1, lines + 1):
        for second in range(1, lines + 1):
            up, back = (second, first) if transposed else (first, second)
            out[at] = plane[max(y - up, 0), max(x - back, 0)]
            at += 1


@kernel
def gather_neighbours(canvas: Canvas, scratch: Scratch, place: Place, transposed: int) -> None:
    """Of the block's own plane and, for chroma, of luma too. The first block's are zeros."""
    limits, count = _limits(canvas, place), NEIGHBOURS[place.shape >> 1]
    for source in range(2 if place.plane else 1):
        out, sums = scratch.neighbours[source, transposed], splat(0)
        known = count if place.x or place.y else 0
        if known:
            _copy_lines(
                canvas.samples[0 if source else place.plane], place, limits, transposed, out
            )
        for index in range(0, known, LANES):
            sums += first_lanes(load(out, index), known - index)
        scratch.means[source] = mean = (total(sums) + count // 2) // count
        for index in range(0, count, LANES):
            store(out, index, first_lanes(load(out, index) - mean, known - index))


@kernel
def derived_slope(scratch: Scratch, shape: int, step_code: int) -> int:
    """The least-squares slope of chroma on luma among the neighbours, in whole grey levels."""
    chroma, luma = scratch.neighbours[0, shape & 1], scratch.neighbours[1, shape & 1]
    products = energies = splat(0)
    for index in range(0, NEIGHBOURS[shape >> 1], LANES):
        levels = narrow(load(luma, index), SAMPLE_BITS)
        products += levels * load(chroma, index)
        energies += levels * levels
    energy = total(energies) + (step_code // STEP_UNIT) ** 2
    slope = ((total(products) << (SLOPE_BITS - SAMPLE_BITS)) + energy // 2) // energy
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
    store(scratch.references, NEIGHBOURS[family], splat(0))
    scratch.references[NEIGHBOURS[family]] = step_code >> SAMPLE_BITS
