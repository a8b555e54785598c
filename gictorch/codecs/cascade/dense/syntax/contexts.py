"""The context network. A place's units fill whole vectors, and inputs are added as they come."""

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, NEIGHBOURS, NETWORK_BITS, VALUE_LIMIT
from gictorch.codecs.cascade.dense.syntax.arithmetic import LOG_LIMIT, log_one_plus, shifted
from gictorch.codecs.cascade.dense.syntax.node import (
    FEATURE_BITS,
    SIGNED,
    SIZES,
    UNIT_BITS,
    VALUE_BITS,
    Node,
    place,
)
from gictorch.codecs.cascade.dense.syntax.weights import Contexts
from gictorch.entropy.range_coder import TOTAL
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.lanes import LANES, Lanes, flat, load, maximum, minimum, splat, store, total
from gictorch.transforms.fixed_point import FALLING, INT16_MAX, absolute, clamp

OUTPUT_BITS = UNIT_BITS + NETWORK_BITS
_NEIGHBOURS = np.array(NEIGHBOURS, np.int64)
_SIXTEENTHS_PER_NAT = 5909  # of an octave, with a fraction of 8 bits
_RAREST = len(FALLING) - 1
# The frequency of the likelier side of a flag, by its odds in sixteenths of an octave.
_LIKELIER = np.minimum(
    (TOTAL * TOTAL + TOTAL // 2) // (TOTAL + FALLING.astype(np.int64)), TOTAL - 1
)


@inline_kernel
def _add(node: Node, cell: int, change: Lanes) -> None:
    store(node.sums, cell, clamp(load(node.sums, cell) + change, INT16_MAX))


@kernel
def inherit(weights: Contexts, parent: Node, node: Node) -> None:
    """Start the sums of each four places from their parent's."""
    sums, marks, width = flat(parent.sums), flat(parent.marks), node.sums.shape[2]
    for first in range(0, width, LANES):
        for y in range(parent.height):
            for x in range(parent.width):
                at, change = np.uint64(place(parent, y, x)), splat(0)
                for axis in range(AC):
                    size = marks[at * np.uint64(2 * AC) + np.uint64(SIZES + axis)]
                    change += load(weights.from_parent, axis * width + first) * size
                for unit in range(weights.units):
                    value = max(sums[at * np.uint64(width) + np.uint64(unit)], 0)
                    change += load(weights.from_parent, (AC + unit) * width + first) * value
                change = clamp(shifted(change, NETWORK_BITS), INT16_MAX)
                for child in range(4):
                    own = place(node, 2 * y + child // 2, 2 * x + child % 2)
                    store(node.sums, own * width + first, change)


@inline_kernel
def add_features(weights: Contexts, node: Node, at: int, features: np.ndarray) -> None:
    """To sixteen places in a row, from features×LANES."""
    width = node.sums.shape[2]
    for unit in range(0, width, LANES):
        bias = load(weights.from_features, len(features) * width + unit) << FEATURE_BITS
        for lane in range(0, LANES, 4):
            first = second = third = fourth = bias
            for feature in range(np.uint64(len(features))):
                row = load(weights.from_features, feature * np.uint64(width) + np.uint64(unit))
                own = features[feature]
                first, second = first + row * own[lane], second + row * own[lane + 1]
                third, fourth = third + row * own[lane + 2], fourth + row * own[lane + 3]
            for offset, sums in enumerate((first, second, third, fourth)):
                change = shifted(sums, FEATURE_BITS + NETWORK_BITS - UNIT_BITS)
                _add(node, (at + lane + offset) * width + unit, change)


@inline_kernel
def _sixteenths(logit: int) -> int:
    """Of an octave, from a logit of OUTPUT_BITS that is not negative."""
    return min(
        (logit * _SIXTEENTHS_PER_NAT + (1 << (OUTPUT_BITS + 7))) >> (OUTPUT_BITS + 8), _RAREST
    )


@inline_kernel
def zero_frequency(logit: int) -> int:
    """For a flag whose log-odds of being 1 are `logit`."""
    likelier = _LIKELIER[np.uint64(_sixteenths(abs(logit)))]
    return likelier if logit < 0 else TOTAL - likelier


@inline_kernel
def coded_logit(weights: Contexts, node: Node, at: int) -> int:
    width = node.sums.shape[2]
    products = maximum(load(node.sums, at * width), 0) * load(weights.flag, 0)
    for first in range(LANES, width, LANES):
        products += maximum(load(node.sums, at * width + first), 0) * load(weights.flag, first)
    return widen(total(products)) + (weights.flag_bias << UNIT_BITS)


@inline_kernel
def start_tilts(weights: Contexts, node: Node, at: int, tilts: np.ndarray) -> None:
    marks, stride, leaning = flat(node.marks), node.planes.shape[2], splat(0)
    for neighbour in range(len(_NEIGHBOURS)):
        beside = at + _NEIGHBOURS[neighbour, 0] * stride + _NEIGHBOURS[neighbour, 1]
        for axis in range(AC):
            value = marks[np.uint64(beside * 2 * AC + SIGNED + axis)]
            leaning += load(weights.tilt, (neighbour * AC + axis) * LANES) * value
    store(tilts, 0, leaning)


@inline_kernel
def run_head(
    weights: Contexts, node: Node, at: int, tilts: np.ndarray, outputs: np.ndarray
) -> None:
    """Add the scales, and then the modes' logits, to `outputs`."""
    sums, width = flat(node.sums), weights.head.shape[1]
    for first in range(0, width, LANES):
        result = load(weights.head, (weights.units + AC) * width + first) << UNIT_BITS
        for unit in range(weights.units):
            value = max(sums[np.uint64(at * node.sums.shape[2] + unit)], 0)
            result += load(weights.head, unit * width + first) * value
        for axis in range(AC):
            row = load(weights.head, (weights.units + axis) * width + first)
            result += row * (tilts[axis] >> NETWORK_BITS)
        store(outputs, first, load(outputs, first) + result)


@inline_kernel
def softmax(logits: np.ndarray, cumulative: np.ndarray) -> None:
    """The table for `code_symbol`, in which every symbol has a frequency of at least 1."""
    count, largest, running = len(logits), widen(logits[0]), 0
    for logit in logits:
        largest = max(largest, widen(logit))
    sums = cumulative[1:]
    for symbol in range(np.uint64(count)):
        running += FALLING[np.uint64(_sixteenths(largest - logits[symbol]))]
        sums[symbol] = running
    share = ((TOTAL - count) << 32) // running
    for symbol in range(count):
        sums[symbol] = symbol + 1 + (sums[symbol] * share >> 32)
    cumulative[0], cumulative[count] = 0, TOTAL


@inline_kernel
def mark(weights: Contexts, node: Node, at: int, values: np.ndarray, sizes: np.ndarray) -> None:
    """Tell the places that follow of a vector. `values` and the scratch `sizes` are vectors."""
    marks, stride = flat(node.marks), node.planes.shape[2]
    logs = log_one_plus(minimum(absolute(load(values, 0)), LOG_LIMIT), 1 << VALUE_BITS)
    store(sizes, 0, shifted(logs, FEATURE_BITS - UNIT_BITS))
    for axis in range(AC):
        limited = min(max(values[axis], -VALUE_LIMIT << VALUE_BITS), VALUE_LIMIT << VALUE_BITS)
        marks[at * 2 * AC + SIZES + axis] = sizes[axis]
        marks[at * 2 * AC + SIGNED + axis] = limited >> (VALUE_BITS - UNIT_BITS)
    width = node.sums.shape[2]
    for first in range(0, width, LANES):
        for neighbour in range(len(_NEIGHBOURS)):
            change = splat(0)
            for axis in range(AC):
                row = load(weights.from_neighbours, (neighbour * AC + axis) * width + first)
                change += row * sizes[axis]
            follower = at - _NEIGHBOURS[neighbour, 0] * stride - _NEIGHBOURS[neighbour, 1]
            _add(node, follower * width + first, shifted(change, NETWORK_BITS))
