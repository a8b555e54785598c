"""From a level's vectors to the next finer plane: the synthesis filter, the update and Saab."""

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, RING, VALUE_LIMIT
from gictorch.codecs.cascade.dense.syntax.arithmetic import shifted
from gictorch.codecs.cascade.dense.syntax.node import (
    CORRECTION,
    DETAIL,
    LINEAR,
    VALUE_BITS,
    Node,
    place,
    plane_size,
    to_samples,
)
from gictorch.codecs.cascade.dense.syntax.weights import Level
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.lanes import LANES, flat, load, splat, store

_RING = np.array(RING, np.int64)
_LIMIT = VALUE_LIMIT << VALUE_BITS


@inline_kernel
def _limited_samples(node: Node, value: int) -> int:
    return to_samples(node, min(max(widen(value), -_LIMIT), _LIMIT), VALUE_BITS)


@inline_kernel
def add_vector(
    level: Level, node: Node, y: int, x: int, values: np.ndarray, spills: np.ndarray
) -> None:
    """To the detail here, and through the synthesis filter to all four channels around.

    `spills` is scratch, with room for each tap's four.
    """
    planes, size, width = flat(node.planes), plane_size(node), level.synthesis.shape[1]
    spills[:] = 1 << (FILTER_BITS - 1)
    for axis in range(AC):
        own = to_samples(node, widen(values[axis]) * level.scale >> FILTER_BITS, VALUE_BITS)
        planes[np.uint64((DETAIL + axis) * size + place(node, y, x))] += own
        limited = _limited_samples(node, values[axis])
        for first in range(0, width, LANES):
            part = load(level.synthesis, axis * width + first) * limited
            store(spills, first, load(spills, first) + part)
    for tap in range(len(_RING)):
        row, column = y - _RING[tap, 0], x - _RING[tap, 1]
        if 0 <= row < node.height and 0 <= column < node.width:
            at = DETAIL * size + place(node, row, column)
            for channel in range(AC + 1):  # the correction of DC follows the detail
                spill = spills[tap * (AC + 1) + channel] >> FILTER_BITS
                planes[np.uint64(at + channel * size)] += spill


@kernel
def synthesise(level: Level, node: Node, corners: np.ndarray, out: np.ndarray) -> None:
    """Into `out`, of twice the node's size and 2 × LANES to spare. LINEAR becomes the decoded AC.

    `corners` is scratch, of four vectors.
    """
    planes, size, stride = flat(node.planes), plane_size(node), node.planes.shape[2]
    ac, detail = planes[LINEAR * size : DETAIL * size], planes[DETAIL * size : CORRECTION * size]
    for at in range(len(ac)):
        ac[at] += detail[at]
    for y in range(node.height):
        for x in range(0, node.width, LANES):
            at, update = place(node, y, x), splat(0)
            for axis in range(AC):
                for down in range(3):
                    for across in range(3):
                        beside = axis * size + at + (down - 1) * stride + across - 1
                        update += load(ac, beside) * level.update[axis, down, across]
            dc = (
                load(planes, at)
                + load(planes, CORRECTION * size + at)
                - shifted(update, FILTER_BITS)
            )
            for corner in range(4):
                sums = dc * level.saab[AC, corner]
                for axis in range(AC):
                    sums += load(ac, axis * size + at) * level.saab[axis, corner]
                store(corners, corner * LANES, shifted(sums, FILTER_BITS - 1))
            for down in range(2):
                line = out[2 * y + down, 2 * x :]
                for lane in range(LANES):
                    line[2 * lane] = corners[2 * down, lane]
                    line[2 * lane + 1] = corners[2 * down + 1, lane]
