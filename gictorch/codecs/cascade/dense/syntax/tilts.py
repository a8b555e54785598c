"""The gated tilts, for one vector. A layer's outputs fill whole vectors."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, NETWORK_BITS, SIGNED_NEIGHBOURS, SQUARE
from gictorch.codecs.cascade.dense.model.tilts import COUPLINGS
from gictorch.codecs.cascade.dense.syntax.arithmetic import log_one_plus, shifted, weigh_lanes
from gictorch.codecs.cascade.dense.syntax.node import (
    FEATURE_BITS,
    SIGNED,
    UNIT_BITS,
    Node,
    plane_size,
)
from gictorch.codecs.cascade.dense.syntax.weights import Tilts
from gictorch.kernels.jit import inline_kernel, widen
from gictorch.kernels.lanes import LANES, flat, maximum, store
from gictorch.transforms.fixed_point import INT16_MAX, absolute, clamp

_NEIGHBOURS, _SQUARE = np.array(SIGNED_NEIGHBOURS, np.int64), np.array(SQUARE, np.int64)


class Scratch(NamedTuple):
    inputs: np.ndarray
    guesses: np.ndarray
    seen: np.ndarray  # the guesses' sizes, then the context units
    units: np.ndarray
    gates: np.ndarray  # the couplings come first


def new_scratch(weights: Tilts) -> Scratch:
    lengths = *weights.guesses.shape, len(weights.units), weights.units.shape[1]
    return Scratch(*(np.zeros(n + LANES, np.int32) for n in (*lengths, weights.gates.shape[1])))


@inline_kernel
def _gather(node: Node, at: int, inputs: np.ndarray) -> None:
    marks, clues, size = flat(node.marks), flat(node.clues), plane_size(node)
    stride, first = node.planes.shape[2], AC * len(_NEIGHBOURS)
    for tap in range(len(_NEIGHBOURS)):
        beside = at + _NEIGHBOURS[tap, 0] * stride + _NEIGHBOURS[tap, 1]
        for axis in range(AC):
            inputs[AC * tap + axis] = marks[np.uint64(beside * 2 * AC + SIGNED + axis)]
    for tap in range(len(_SQUARE)):
        beside = at + _SQUARE[tap, 0] * stride + _SQUARE[tap, 1]
        for axis in range(AC):
            inputs[first + AC * tap + axis] = clues[np.uint64(axis * size + beside)]
    for clue in range(AC, len(node.clues)):
        inputs[np.uint64(first + AC * (len(_SQUARE) - 1) + clue)] = clues[
            np.uint64(clue * size + at)
        ]


@inline_kernel
def lean(
    weights: Tilts, node: Node, at: int, scratch: Scratch, tilts: np.ndarray, outputs: np.ndarray
) -> None:
    """Add to `tilts`, and start the head's `outputs`. The couplings are left in `scratch.gates`."""
    _gather(node, at, scratch.inputs)
    for first in range(0, weights.guesses.shape[1], LANES):
        sums = weigh_lanes(weights.guesses, first, scratch.inputs)
        guesses = clamp(shifted(sums, NETWORK_BITS), INT16_MAX)
        sizes = log_one_plus(absolute(guesses), 1 << UNIT_BITS)
        store(scratch.guesses, first, guesses)
        store(scratch.seen, first, shifted(sizes, FEATURE_BITS - UNIT_BITS))
    count, bias = AC * weights.filters, len(weights.units) - 1
    contexts, own = flat(node.sums), at * node.sums.shape[2] - count
    for row in range(count, bias):
        scratch.seen[np.uint64(row)] = max(contexts[np.uint64(own + row)], 0)
    scratch.seen[bias] = 1 << UNIT_BITS
    for first in range(0, weights.units.shape[1], LANES):
        sums = shifted(weigh_lanes(weights.units, first, scratch.seen), NETWORK_BITS)
        store(scratch.units, first, maximum(clamp(sums, INT16_MAX), 0))
    scratch.units[len(weights.outputs)] = 1 << UNIT_BITS
    for first in range(0, weights.outputs.shape[1], LANES):
        store(outputs, first, weigh_lanes(weights.outputs, first, scratch.units))
    for first in range(0, weights.gates.shape[1], LANES):
        store(scratch.gates, first, weigh_lanes(weights.gates, first, scratch.units))
    for first in range(0, count, AC):
        for axis in range(AC):
            gate = widen(scratch.gates[np.uint64(COUPLINGS + first + axis)]) >> UNIT_BITS
            tilts[axis] += gate * scratch.guesses[np.uint64(first + axis)]
