"""Turns the step at an edge between large blocks into a ramp, wider than the post-filter sees."""

from math import isqrt

import numpy as np

from gictorch.codecs.gic_x.geometry import CELL, FAMILIES, HEIGHT, SAMPLE_BITS, WIDTH
from gictorch.codecs.gic_x.syntax.state import CELL_SHAPE, Canvas
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.transforms.fixed_point import MAX_SIDE

_UPRIGHT = np.arange(2 * FAMILIES, dtype=np.int64) % 2 == 1
SIDES = np.where(_UPRIGHT, np.repeat([WIDTH, HEIGHT], 2, 1), np.repeat([HEIGHT, WIDTH], 2, 1))
# 256 / √side: quantisation moves the edge of a larger block less.
_LIMITS = np.array([isqrt(65536 // max(side, 1)) for side in range(MAX_SIDE + 1)], np.int64)
_RAMP_BITS = 12


@inline_kernel
def _smooth(samples: np.ndarray, at: int, along: int, across: int, side: int, step: int) -> None:
    """One cell's length of an edge. `at` is the flat index of the first sample past it."""
    reach, limit = side // 4, step * _LIMITS[side] >> 7
    slope = (3 << _RAMP_BITS) // (32 * reach)
    for line in range(CELL):
        after = at + line * along
        near = samples[np.uint64(after)] - samples[np.uint64(after - across)]
        far = samples[np.uint64(after + across)] - samples[np.uint64(after - 2 * across)]
        jump = max(-limit, min(3 * near - far, limit)) * slope  # twice what a ramp would not have
        for distance in range(reach):
            share = (jump * (2 * (reach - distance) - 1) + (1 << _RAMP_BITS - 1)) >> _RAMP_BITS
            samples[np.uint64(after + distance * across)] -= share
            samples[np.uint64(after - (distance + 1) * across)] += share


@kernel
def deblock(canvas: Canvas) -> None:
    """In place: all upright edges of a plane, then all lying ones."""
    stride, step = canvas.samples.shape[2], canvas.step_code >> SAMPLE_BITS
    for plane, cells in enumerate(canvas.cells):
        samples = canvas.samples[plane].reshape(-1)
        for y in range(0, canvas.height, CELL):
            for x in range(2 * CELL, canvas.width - 1, 2 * CELL):
                own = SIDES[1, cells[y // CELL, x // CELL, CELL_SHAPE]]
                if x & (own - 1) == 0:
                    side = min(own, SIDES[1, cells[y // CELL, x // CELL - 1, CELL_SHAPE]])
                    if side > CELL:
                        _smooth(samples, y * stride + x, stride, 1, side, step)
        for y in range(2 * CELL, canvas.height - 1, 2 * CELL):
            for x in range(0, canvas.width, CELL):
                own = SIDES[0, cells[y // CELL, x // CELL, CELL_SHAPE]]
                if y & (own - 1) == 0:
                    side = min(own, SIDES[0, cells[y // CELL - 1, x // CELL, CELL_SHAPE]])
                    if side > CELL:
                        _smooth(samples, y * stride + x, 1, stride, side, step)
