"""The gated predictor, sixteen places at a time. It also starts the context units' sums."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import (
    AC,
    CORRECTION_LIMIT,
    FILTER_BITS,
    NETWORK_BITS,
    STEP_GUIDE_UNIT,
    VALUE_LIMIT,
)
from gictorch.codecs.cascade.dense.syntax.arithmetic import (
    LOG_LIMIT,
    in_units,
    log_one_plus,
    shifted,
    weigh,
)
from gictorch.codecs.cascade.dense.syntax.contexts import add_features
from gictorch.codecs.cascade.dense.syntax.node import (
    CORRECTION,
    DETAIL,
    FEATURE_BITS,
    LINEAR,
    Node,
    place,
    plane_size,
    to_samples,
)
from gictorch.codecs.cascade.dense.syntax.slopes import TERMS, add_slopes, note_terms
from gictorch.codecs.cascade.dense.syntax.weights import Level, Predictor
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, Lanes, aligned, load, maximum, minimum, splat, store
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.fixed_point import absolute, clamp, first_lanes

_FINE_BITS = 5  # sizes and the step are compared in 32nds of a sample


class _Scratch(NamedTuple):
    """A vector for each tap, unit or feature."""

    taps: np.ndarray
    units: np.ndarray
    theirs: np.ndarray  # the units on P
    features: np.ndarray
    lanes: np.ndarray


def _new_scratch(weights: Predictor) -> _Scratch:
    units, features = weights.mix.shape[1], weights.gates.shape[1]
    ends = list(accumulate((len(weights.taps), units, units, features, 1), initial=0))
    room = aligned(np.zeros((ends[-1], LANES), np.int32))
    return _Scratch._make(room[start:end] for start, end in pairwise(ends))


@inline_kernel
def _feature(node: Node, samples: Lanes) -> Lanes:
    sizes = minimum(absolute(samples), LOG_LIMIT >> _FINE_BITS) << _FINE_BITS
    return log_one_plus(sizes, max(1, (node.step_code << _FINE_BITS) >> node.shift))


@inline_kernel
def _units(
    weights: Predictor, planes: np.ndarray, at: int, taps: np.ndarray, out: np.ndarray
) -> None:
    centre = load(planes, at)
    for tap in range(len(taps)):
        offset = weights.taps[tap, 0] * planes.shape[2] + weights.taps[tap, 1]
        store(taps, tap * LANES, load(planes, at + offset) - centre)
    for unit in range(len(out)):
        store(out, unit * LANES, shifted(weigh(weights.filters, AC + unit, taps), FILTER_BITS))


@inline_kernel
def _gate(weights: Predictor, row: int, features: np.ndarray) -> Lanes:
    sums = weigh(weights.gates, row, features) + (weights.gate_biases[row] << FEATURE_BITS)
    return minimum(maximum(shifted(sums, NETWORK_BITS), 0), 1 << FEATURE_BITS)


@inline_kernel
def _note_clue(node: Node, clue: int, at: int, samples: Lanes) -> None:
    limited = clamp(samples, to_samples(node, 2 * VALUE_LIMIT, 1))
    store(node.clues, clue * plane_size(node) + at, in_units(limited, node.step_code, node.shift))


@kernel
def _note_prediction(node: Node) -> None:
    size = plane_size(node)
    for axis in range(AC):
        for y in range(node.height):
            for x in range(0, node.width, LANES):
                at = place(node, y, x)
                linear = load(node.planes, (LINEAR + axis) * size + at)
                _note_clue(node, axis, at, linear + load(node.planes, (DETAIL + axis) * size + at))


@kernel
def _predict(
    level: Level,
    node: Node,
    primary: np.ndarray,
    earlier: np.ndarray,
    terms: np.ndarray,
    scratch: _Scratch,
) -> None:
    weights, size, count = level.predictor, plane_size(node), len(scratch.units)
    quality = log_one_plus(splat(node.step_code), STEP_GUIDE_UNIT * STEP_UNIT)
    store(scratch.features, count * LANES, quality)
    details, limit = AC if len(primary) else 0, to_samples(node, int(2 * CORRECTION_LIMIT), 1)
    for y in range(node.height):
        for x in range(0, node.width, LANES):
            at, left = place(node, y, x), node.width - x
            if len(primary):
                _units(weights, primary, at, scratch.taps, scratch.theirs)
            _units(weights, node.planes, at, scratch.taps, scratch.units)
            for unit in range(count):
                samples = load(scratch.units, unit * LANES)
                store(scratch.features, unit * LANES, _feature(node, samples))
            for guide in range(details + len(earlier)):
                if guide < details:
                    samples = load(primary, (DETAIL + guide) * size + at)
                else:
                    samples = load(earlier, (guide - details) * size + at)
                store(scratch.features, (count + 1 + guide) * LANES, _feature(node, samples))
            add_features(level.contexts, node, at, scratch.features)
            if len(terms):
                store(scratch.lanes, 0, _gate(weights, count, scratch.features))
                note_terms(terms, at, left, scratch.units, scratch.theirs, scratch.lanes[0])
            for clue in range(AC, len(node.clues)):
                _note_clue(node, clue, at, load(scratch.units, (clue - AC) * LANES))
            for unit in range(count):
                passed = load(scratch.units, unit * LANES) * _gate(weights, unit, scratch.features)
                store(scratch.units, unit * LANES, shifted(passed, FEATURE_BITS))
            for axis in range(AC):
                linear = shifted(weigh(weights.filters, axis, scratch.taps), FILTER_BITS)
                detail = shifted(weigh(weights.mix, axis, scratch.units), FILTER_BITS)
                store(node.planes, (LINEAR + axis) * size + at, first_lanes(linear, left))
                store(node.planes, (DETAIL + axis) * size + at, first_lanes(detail, left))
            correction = shifted(weigh(weights.mix, AC, scratch.units), FILTER_BITS)
            store(node.planes, CORRECTION * size + at, clamp(correction, limit))


def predict(level: Level, node: Node, primary: np.ndarray, earlier: np.ndarray) -> None:
    """Fill the node's planes and clues from its DC.

    `primary` is P's planes and `earlier` the traces' guides, both laid out as the node's planes
    are. Either may be empty.
    """
    weights, scratch = level.predictor, _new_scratch(level.predictor)
    has_slope = len(weights.gates) > len(scratch.units)
    terms = np.zeros((TERMS * has_slope, *node.planes.shape[1:]), np.float64)
    _predict(level, node, primary, earlier, terms, scratch)
    if has_slope:
        sums = np.zeros((2, LANES), np.float64)
        add_slopes(node, primary, terms, weights.is_pooled, sums, scratch.lanes[0])
    if len(node.clues):
        _note_prediction(node)
