"""The smoother, on two rows of sixteen samples at a time."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, GAIN_LIMIT
from gictorch.codecs.cascade.dense.syntax.arithmetic import in_units, shifted
from gictorch.codecs.cascade.dense.syntax.node import (
    MARGIN,
    SIZES,
    UNIT_BITS,
    Node,
    place,
    repeat_edges,
    to_samples,
)
from gictorch.codecs.cascade.dense.syntax.weights import Smoother
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, Lanes, aligned, flat, load, splat, store
from gictorch.transforms.fixed_point import absolute, clamp
from gictorch.transforms.pulls import HALF_WINDOW

_PAIRS = np.array(HALF_WINDOW, np.int64)
_GAIN_LIMIT = round(GAIN_LIMIT * 2**FILTER_BITS)
_ROWS = 2


class _Scratch(NamedTuple):
    """Each has a vector for each pair, but `block`, which has one for each block."""

    pulls: np.ndarray  # for the upper row, and then for the lower
    roughness: np.ndarray
    gains: np.ndarray
    block: np.ndarray


@inline_kernel
def _pull(weights: Smoother, node: Node, padded: np.ndarray, at: int, scratch: _Scratch) -> None:
    stride, count = padded.shape[1], len(weights.limits)
    for pair in range(count):
        offset, roughness = _PAIRS[pair, 0] * stride + _PAIRS[pair, 1], splat(0)
        # A step of the finer plane is twice as many samples as one of the node's.
        limit = to_samples(node, 2 * weights.limits[pair], FILTER_BITS)
        for row in range(_ROWS):
            own = at + row * stride
            centre = load(padded, own)
            ahead = clamp(load(padded, own + offset) - centre, limit)
            behind = clamp(load(padded, own - offset) - centre, limit)
            store(scratch.pulls, (row * count + pair) * LANES, ahead + behind)
            roughness += absolute(ahead) + absolute(behind)
        store(scratch.roughness, pair * LANES, in_units(roughness, node.step_code, node.shift - 1))


@inline_kernel
def _gains(weights: Smoother, node: Node, at: int, roughness: np.ndarray, lane: int) -> Lanes:
    """One block's, with a lane for each pair."""
    marks, contexts, count = flat(node.marks), flat(node.sums), len(weights.limits)
    units = len(weights.gains) - count - AC - 1
    sums = load(weights.gains, (count + AC + units) * LANES) << UNIT_BITS
    for pair in range(np.uint64(count)):
        own = roughness[pair, np.uint64(lane)] + roughness[pair, np.uint64(lane + 1)]
        sums += load(weights.gains, pair * np.uint64(LANES)) * own
    for axis in range(AC):
        size = marks[np.uint64(at * 2 * AC + SIZES + axis)]
        sums += load(weights.gains, (count + axis) * LANES) * size
    for unit in range(units):
        value = max(contexts[np.uint64(at * node.sums.shape[2] + unit)], 0)
        sums += load(weights.gains, (count + AC + unit) * LANES) * value
    return clamp(shifted(sums, UNIT_BITS), _GAIN_LIMIT)


@kernel
def _smooth(
    weights: Smoother, node: Node, padded: np.ndarray, scratch: _Scratch, out: np.ndarray
) -> None:
    count, stride, gains = len(weights.limits), padded.shape[1], scratch.gains
    for y in range(node.height):
        for x in range(0, 2 * node.width, LANES):
            at = (2 * y + MARGIN) * stride + x + MARGIN
            _pull(weights, node, padded, at, scratch)
            for lane in range(0, LANES, 2):
                own = _gains(
                    weights, node, place(node, y, (x + lane) >> 1), scratch.roughness, lane
                )
                store(scratch.block, lane // 2 * LANES, own)
            for pair in range(np.uint64(count)):
                for lane in range(LANES):
                    gains[pair, lane] = scratch.block[lane // 2, pair]
            for row in range(_ROWS):
                sums = splat(0)
                for other in range(count):
                    pulls = load(scratch.pulls, (row * count + other) * LANES)
                    sums += pulls * load(gains, other * LANES)
                moved = load(padded, at + row * stride) + shifted(sums, FILTER_BITS)
                store(out, (2 * y + row) * out.shape[1] + x, moved)


def smooth(weights: Smoother, node: Node, plane: np.ndarray) -> None:
    """In place. The plane is twice the node's size, with LANES to spare in each row."""
    if not (count := len(weights.limits)):
        return
    padded = np.empty(np.add(plane.shape, 2 * MARGIN), np.int32)
    repeat_edges(plane[:, : 2 * node.width], padded)
    rows = _ROWS * count, count, count, LANES // 2
    scratch = _Scratch(*(aligned(np.zeros((n, LANES), np.int32)) for n in rows))
    _smooth(weights, node, padded, scratch, plane)
