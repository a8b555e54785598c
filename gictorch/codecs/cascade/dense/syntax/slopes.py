"""Q's or R's slope against P. The products are too wide for 32 bits, but are exact as doubles."""

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, POOL_WEIGHTS, SLOPE_DAMPING, SLOPE_LIMIT
from gictorch.codecs.cascade.dense.syntax.arithmetic import shifted
from gictorch.codecs.cascade.dense.syntax.node import DETAIL, FEATURE_BITS, Node, place, plane_size
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, flat, load, store

TOGETHER, SPREAD, TRUST, TERMS = range(4)  # the planes of a node's `terms`


@inline_kernel
def note_terms(
    terms: np.ndarray, at: int, count: int, units: np.ndarray, theirs: np.ndarray, trust: np.ndarray
) -> None:
    """For `count` places in a row, from vectors of the units on this plane and on P."""
    together, spread = flat(terms[TOGETHER])[at:], flat(terms[SPREAD])[at:]
    trusts, lanes = flat(terms[TRUST])[at:], np.uint64(min(count, LANES))
    for lane in range(lanes):
        trusts[lane] = trust[lane]
    for unit in range(np.uint64(len(units))):
        for lane in range(lanes):
            other = float(theirs[unit, lane])
            together[lane] += other * units[unit, lane]
            spread[lane] += other * other


@inline_kernel
def _pool(plane: np.ndarray, at: int, stride: int, is_pooled: bool, out: np.ndarray) -> None:
    above, middle, below = plane[at - stride - 1 :], plane[at - 1 :], plane[at + stride - 1 :]
    for lane in range(LANES):
        out[lane] = middle[lane + 1]
    if is_pooled:
        for lane in range(LANES):
            around = 0.0
            for across in range(3):
                around += above[lane + across] + middle[lane + across] + below[lane + across]
            out[lane] = POOL_WEIGHTS[0] * out[lane] + POOL_WEIGHTS[1] * around


@kernel
def add_slopes(
    node: Node,
    primary: np.ndarray,
    terms: np.ndarray,
    is_pooled: bool,
    sums: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Add P's detail, times the slope. `sums` is two vectors of scratch, and `slopes` one."""
    size, stride, limit = plane_size(node), terms.shape[2], float(SLOPE_LIMIT << FEATURE_BITS)
    damping = 1.0 + (SLOPE_DAMPING * node.step_code**2 >> 2 * node.shift)
    damping *= POOL_WEIGHTS[0] if is_pooled else 1
    for y in range(node.height):
        for x in range(0, node.width, LANES):
            at = place(node, y, x)
            for term in (TOGETHER, SPREAD):
                _pool(flat(terms[term]), at, stride, is_pooled, sums[term])
            trust = flat(terms[TRUST])[at:]
            for lane in range(LANES):
                slope = sums[TOGETHER, lane] * trust[lane] / (sums[SPREAD, lane] + damping)
                slopes[lane] = np.int32(min(max(np.floor(slope), -limit), limit))
            for axis in range(AC):
                cell = (DETAIL + axis) * size + at
                added = shifted(load(slopes, 0) * load(primary, cell), FEATURE_BITS)
                store(node.planes, cell, load(node.planes, cell) + added)
