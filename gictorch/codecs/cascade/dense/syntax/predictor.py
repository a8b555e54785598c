"""The gated predictor, sixteen places at a time. It also starts the context units' sums."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import (
    AC,
    CORRECTION_LIMIT,
    FILTER_BITS,
    NETWORK_BITS,
    SLOPE_DAMPING,
    SLOPE_LIMIT,
    STEP_GUIDE_UNIT,
)
from gictorch.codecs.cascade.dense.syntax.arithmetic import LOG_LIMIT, log_one_plus, shifted, weigh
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
from gictorch.codecs.cascade.dense.syntax.weights import Level, Predictor
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, Lanes, aligned, load, maximum, minimum, splat, store
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.fixed_point import absolute, clamp, first_lanes

_FINE_BITS = 5  # sizes and the step are compared in 32nds of a sample


class Scratch(NamedTuple):
    """A vector for each tap, unit or feature."""

    taps: np.ndarray
    units: np.ndarray
    theirs: np.ndarray  # the units on P
    features: np.ndarray
    slopes: np.ndarray
    products: np.ndarray  # two vectors of float64


def new_scratch(weights: Predictor) -> Scratch:
    units, features = weights.mix.shape[1], weights.gates.shape[1]
    ends = list(accumulate((len(weights.taps), units, units, features, 1), initial=0))
    room = aligned(np.zeros((ends[-1], LANES), np.int32))
    return Scratch._make([*(room[start:end] for start, end in pairwise(ends)), np.zeros(2 * LANES)])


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
def _slopes(node: Node, scratch: Scratch, trust: Lanes) -> Lanes:
    """Of Q or R against P. The products are too wide for 32 bits, but are exact as doubles."""
    together, spread = scratch.products[:LANES], scratch.products[LANES:]
    slopes, limit = scratch.slopes[0], float(SLOPE_LIMIT << FEATURE_BITS)
    damping = 1.0 + (SLOPE_DAMPING * node.step_code**2 >> 2 * node.shift)
    store(slopes, 0, trust)
    for lane in range(LANES):
        together[lane], spread[lane] = 0.0, damping
    for unit in range(np.uint64(len(scratch.units))):
        for lane in range(LANES):
            theirs = float(scratch.theirs[unit, lane])
            together[lane] += theirs * scratch.units[unit, lane]
            spread[lane] += theirs * theirs
    for lane in range(LANES):
        slope = np.floor(together[lane] * slopes[lane] / spread[lane])
        slopes[lane] = np.int32(min(max(slope, -limit), limit))
    return load(scratch.slopes, 0)


@kernel
def predict(
    level: Level, node: Node, primary: np.ndarray, earlier: np.ndarray, scratch: Scratch
) -> None:
    """Fill the node's planes from its DC.

    `primary` is P's planes and `earlier` the traces' guides, both laid out as the node's planes
    are. Either may be empty.
    """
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
            slopes = splat(0)
            if len(weights.gates) > count:
                slopes = _slopes(node, scratch, _gate(weights, count, scratch.features))
            for unit in range(count):
                passed = load(scratch.units, unit * LANES) * _gate(weights, unit, scratch.features)
                store(scratch.units, unit * LANES, shifted(passed, FEATURE_BITS))
            for axis in range(AC):
                linear = shifted(weigh(weights.filters, axis, scratch.taps), FILTER_BITS)
                detail = shifted(weigh(weights.mix, axis, scratch.units), FILTER_BITS)
                if details:
                    detail += shifted(
                        slopes * load(primary, (DETAIL + axis) * size + at), FEATURE_BITS
                    )
                store(node.planes, (LINEAR + axis) * size + at, first_lanes(linear, left))
                store(node.planes, (DETAIL + axis) * size + at, first_lanes(detail, left))
            correction = shifted(weigh(weights.mix, AC, scratch.units), FILTER_BITS)
            store(node.planes, CORRECTION * size + at, clamp(correction, limit))
