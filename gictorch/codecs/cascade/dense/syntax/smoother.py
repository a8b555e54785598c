"""The smoother, on sixteen blocks at a time."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, GAIN_LIMIT
from gictorch.codecs.cascade.dense.syntax.arithmetic import in_units, shifted, weigh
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
from gictorch.kernels.lanes import (
    LANES,
    Lanes,
    aligned,
    evens_and_odds,
    load,
    load_columns,
    maximum,
    splat,
    store,
    zipped,
)
from gictorch.transforms.fixed_point import absolute, clamp
from gictorch.transforms.pulls import HALF_WINDOW

_PAIRS = np.array(HALF_WINDOW, np.int64)
_GAIN_LIMIT = round(GAIN_LIMIT * 2**FILTER_BITS)
_PARTS = 4  # sixteen blocks are two rows of two vectors


class _Scratch(NamedTuple):
    pulls: np.ndarray  # a vector for each pair and part
    inputs: np.ndarray  # of the gains, a vector for each


@inline_kernel
def _pull(padded: np.ndarray, at: int, offset: int, limit: int, out: np.ndarray, to: int) -> Lanes:
    """One pair's pulls on two rows. Returns the roughness of each column."""
    roughness = splat(0)
    for row in range(2):
        own = at + row * padded.shape[1]
        centre = load(padded, own)
        ahead = clamp(load(padded, own + offset) - centre, limit)
        behind = clamp(load(padded, own - offset) - centre, limit)
        store(out, (to + 2 * row) * LANES, ahead + behind)
        roughness += absolute(ahead) + absolute(behind)
    return roughness


@inline_kernel
def _pull_pairs(
    weights: Smoother, node: Node, padded: np.ndarray, at: int, scratch: _Scratch
) -> None:
    for pair in range(len(weights.limits)):
        offset, to = _PAIRS[pair, 0] * padded.shape[1] + _PAIRS[pair, 1], pair * _PARTS
        # A step of the finer plane is twice as many samples as one of the node's.
        limit, shift = to_samples(node, 2 * weights.limits[pair], FILTER_BITS), node.shift - 1
        left = _pull(padded, at, offset, limit, scratch.pulls, to)
        right = _pull(padded, at + LANES, offset, limit, scratch.pulls, to + 1)
        evens, odds = evens_and_odds(
            in_units(left, node.step_code, shift), in_units(right, node.step_code, shift)
        )
        store(scratch.inputs, pair * LANES, evens + odds)


@inline_kernel
def _note_contexts(weights: Smoother, node: Node, at: int, inputs: np.ndarray) -> None:
    count, width = len(weights.limits), node.sums.shape[2]
    marks = load_columns(node.marks, at * 2 * AC + SIZES, 2 * AC)
    for axis in range(AC):
        store(inputs, (count + axis) * LANES, marks[axis])
    for first in range(0, width, LANES):
        for unit, sums in enumerate(load_columns(node.sums, at * width + first, width)):
            store(inputs, (count + AC + first + unit) * LANES, maximum(sums, 0))
    store(inputs, (weights.gains.shape[1] - 1) * LANES, splat(1 << UNIT_BITS))


@kernel
def _smooth(
    weights: Smoother, node: Node, padded: np.ndarray, scratch: _Scratch, out: np.ndarray
) -> None:
    stride, pulls = padded.shape[1], scratch.pulls
    for y in range(node.height):
        for x in range(0, node.width, LANES):
            at = (2 * y + MARGIN) * stride + 2 * x + MARGIN
            _pull_pairs(weights, node, padded, at, scratch)
            _note_contexts(weights, node, place(node, y, x), scratch.inputs)
            first = second = third = fourth = splat(0)
            for pair in range(len(weights.limits)):
                gains = shifted(weigh(weights.gains, pair, scratch.inputs), UNIT_BITS)
                gains, own = clamp(gains, _GAIN_LIMIT), pair * _PARTS * LANES
                left, right = zipped(gains, gains)
                first += load(pulls, own) * left
                second += load(pulls, own + LANES) * right
                third += load(pulls, own + 2 * LANES) * left
                fourth += load(pulls, own + 3 * LANES) * right
            for part, sums in enumerate((first, second, third, fourth)):
                down, across = part // 2, part % 2 * LANES
                moved = load(padded, at + down * stride + across) + shifted(sums, FILTER_BITS)
                store(out, (2 * y + down) * out.shape[1] + 2 * x + across, moved)


def smooth(weights: Smoother, node: Node, plane: np.ndarray) -> None:
    """In place. The plane is twice the node's size, with 2 × LANES to spare in each row."""
    if not (count := len(weights.limits)):
        return
    padded = np.empty(np.add(plane.shape, 2 * MARGIN), np.int32)
    repeat_edges(plane[:, : 2 * node.width], padded)
    rows = _PARTS * count, count + AC + node.sums.shape[2] + 1
    scratch = _Scratch(*(aligned(np.zeros((n, LANES), np.int32)) for n in rows))
    _smooth(weights, node, padded, scratch, plane)
