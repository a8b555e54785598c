"""The integer post-filter: each sample moves toward its neighbours by learned, gated weights.

A hidden layer reads how far the neighbours differ, and where blocks end, and sets the gate of
each clipped difference. Chroma's gates see luma, so colour follows luma's edges.
"""

import numpy as np

from gictorch.codecs.blocks.deblocking import SIDES
from gictorch.codecs.blocks.geometry import CELL, SAMPLE_BITS, SAMPLE_LIMIT
from gictorch.codecs.blocks.state import CELL_ACTIVITY, CELL_SHAPE, Canvas
from gictorch.jit import inline_kernel, kernel
from gictorch.lanes import (
    LANES,
    Lanes,
    load,
    load_pair,
    maximum,
    minimum,
    multiply_pairs,
    splat,
    store,
)
from gictorch.transforms.fixed_point import clamp, integer_log, pair

MARGIN = 4
_CROSS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
# Chroma has the first CHROMA_TAPS, and the first CHROMA_FEATURES also go to the hidden layer.
TAPS = np.concatenate([2 * _CROSS, _CROSS, MARGIN * _CROSS, _CROSS + np.roll(_CROSS, -1, 0)])
LUMA_TAPS, CHROMA_TAPS, CHROMA_FEATURES, UNITS = 16, 12, 4, 8
DIFFERENCES = LUMA_TAPS + CHROMA_FEATURES
# Then: activity and family of P and of Q, nearness to the four edges, the step, and one.
FILTER_FEATURES = DIFFERENCES + 10
FILTER_BITS, SIDE_BITS, HIDDEN_LIMIT = 10, 4, 16
LUMA_CLIP, CHROMA_CLIP = 10, 6  # sixteenths of a step
FILTER_MACS = (FILTER_FEATURES - 2 + LUMA_TAPS + CHROMA_TAPS) * UNITS + LUMA_TAPS + 2 * CHROMA_TAPS
_HIDDEN_BITS = 8
_SIDE_PAIRS = 4
_NEARNESS = np.array([16, 8, *[0] * 62])


def step_feature(step_code: int) -> int:
    return (integer_log(step_code) - integer_log(2048)) // 2


@inline_kernel
def _size(difference: Lanes) -> Lanes:
    return maximum(difference, splat(0) - difference)


@inline_kernel
def _compand(size: Lanes, step: int) -> Lanes:
    return minimum(minimum(size << 2, size + (3 * step >> 2)), 4 * step)


@kernel
def _describe_row(canvas: Canvas, y: int, side: np.ndarray) -> None:
    """Pairs of side features for a row, and in the last line of `side` its blocks' heights."""
    luma, chroma = (
        canvas.cells[0, y // CELL],
        canvas.cells[min(1, len(canvas.cells) - 1), y // CELL],
    )
    for x in range(0, canvas.width, CELL):
        shape, cell = luma[x // CELL, CELL_SHAPE], x // CELL
        first = luma[cell, CELL_ACTIVITY] >> 2 | (4 * (shape >> 1) - 16) << 16
        second = chroma[cell, CELL_ACTIVITY] >> 2 | (4 * (chroma[cell, CELL_SHAPE] >> 1) - 16) << 16
        last = SIDES[1, shape] - 1
        store(side[0], x, splat(first))
        store(side[1], x, splat(second))
        store(side[3], x, splat(SIDES[0, shape] - 1))
        for at in range(x, x + CELL):
            side[2, at] = _NEARNESS[at & last] | _NEARNESS[last - (at & last)] << 16


@inline_kernel
def _features(padded: np.ndarray, offsets: np.ndarray, at: int, step: int, out: np.ndarray) -> None:
    centre, area = load(padded, at), padded.shape[1] * padded.shape[2]
    for tap in range(0, LUMA_TAPS, 2):
        low = _compand(_size(load(padded, at + offsets[tap]) - centre), step)
        high = _compand(_size(load(padded, at + offsets[tap + 1]) - centre), step)
        store(out, tap // 2 * LANES, pair(low, high))
    for tap in range(0, CHROMA_FEATURES, 2):
        low = high = splat(0)
        for plane in range(1, len(padded)):
            here = at + plane * area
            low += _size(load(padded, here + offsets[tap]) - load(padded, here))
            high += _size(load(padded, here + offsets[tap + 1]) - load(padded, here))
        both = pair(_compand(low << 1, step), _compand(high << 1, step))
        store(out, (LUMA_TAPS + tap) // 2 * LANES, both)


@inline_kernel
def _weigh(weights: np.ndarray, start: int, inputs: np.ndarray, first: int, pairs: int) -> Lanes:
    sums = splat(0)
    for index in range(pairs):
        sums += multiply_pairs(
            load(inputs, (first + index) * LANES), load_pair(weights, start + 2 * index)
        )
    return sums


@inline_kernel
def _hidden_unit(weights: np.ndarray, unit: int, features: np.ndarray, shift: int) -> Lanes:
    start, pairs = unit * FILTER_FEATURES, DIFFERENCES // 2
    sums = _weigh(weights, start, features, 0, pairs) >> shift
    side = _weigh(weights, start + DIFFERENCES, features, pairs, _SIDE_PAIRS + 1)
    sums += side >> (FILTER_BITS + SIDE_BITS - _HIDDEN_BITS)
    return minimum(maximum(sums, 0), HIDDEN_LIMIT << _HIDDEN_BITS)


@inline_kernel
def _moved(centre: Lanes, pull: Lanes) -> Lanes:
    return clamp(centre + ((pull + (2 << FILTER_BITS)) >> (FILTER_BITS + 2)), SAMPLE_LIMIT)


@inline_kernel
def _apply(
    padded: np.ndarray,
    offsets: np.ndarray,
    at: int,
    step: int,
    gates: np.ndarray,
    hidden: np.ndarray,
) -> tuple[Lanes, Lanes, Lanes]:
    area = padded.shape[1] * padded.shape[2] * (len(padded) > 1)
    p, q, r = load(padded, at), load(padded, at + area), load(padded, at + 2 * area)
    p_pull = q_pull = r_pull = splat(0)
    for tap in range(LUMA_TAPS):
        gate = _weigh(gates, tap * UNITS, hidden, 0, UNITS // 2) >> _HIDDEN_BITS
        p_pull += gate * clamp(load(padded, at + offsets[tap]) - p, LUMA_CLIP * step >> 4)
    for tap in range(CHROMA_TAPS):
        gate = _weigh(gates, (LUMA_TAPS + tap) * UNITS, hidden, 0, UNITS // 2) >> _HIDDEN_BITS
        there = at + offsets[tap] + area
        q_pull += gate * clamp(load(padded, there) - q, CHROMA_CLIP * step >> 4)
        r_pull += gate * clamp(load(padded, there + area) - r, CHROMA_CLIP * step >> 4)
    return _moved(p, p_pull), _moved(q, q_pull), _moved(r, r_pull)


@kernel
def _filter(
    canvas: Canvas,
    padded: np.ndarray,
    offsets: np.ndarray,
    layers: tuple[np.ndarray, np.ndarray, int],
    room: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (weights, gates, shift), (side, features, hidden) = layers, room
    step, samples = canvas.step_code >> SAMPLE_BITS, canvas.samples
    for y in range(canvas.height):
        if y % CELL == 0:
            _describe_row(canvas, y, side)
        for x in range(0, canvas.width, LANES):
            at = (y + MARGIN) * padded.shape[2] + x + MARGIN
            _features(padded, offsets, at, step, features)
            for line in range(_SIDE_PAIRS - 1):
                store(features, (DIFFERENCES // 2 + line) * LANES, load(side[line], x))
            last = load(side[_SIDE_PAIRS - 1], x)
            top, bottom = splat(2) - (last & y), (last & y) - last + 2
            edges = pair(maximum(top, 0) << 3, maximum(bottom, 0) << 3)
            store(features, (DIFFERENCES // 2 + _SIDE_PAIRS - 1) * LANES, edges)
            for unit in range(0, UNITS, 2):
                low = _hidden_unit(weights, unit, features, shift)
                store(
                    hidden,
                    unit // 2 * LANES,
                    pair(low, _hidden_unit(weights, unit + 1, features, shift)),
                )
            p, q, r = _apply(padded, offsets, at, step, gates, hidden)
            store(samples[0, y], x, p)
            if len(samples) > 1:
                store(samples[1, y], x, q)
                store(samples[2, y], x, r)


def post_filter(canvas: Canvas, weights: np.ndarray, gates: np.ndarray) -> None:
    """In place. `weights` is UNITS×FILTER_FEATURES, and `gates` has UNITS for each tap."""
    picture = canvas.samples[:, : canvas.height, : canvas.width]
    padded = np.pad(picture, ((0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN + LANES)), "edge")
    # Dividing the weights by the step, not the differences, saves a product for each tap.
    step = canvas.step_code >> SAMPLE_BITS
    shift, scaled = step.bit_length() - 1, weights.copy()
    scaled[:, :DIFFERENCES] = (weights[:, :DIFFERENCES].astype(np.int64) << shift) // step
    features = np.zeros((FILTER_FEATURES // 2, LANES), np.int32)
    features[-1] = step_feature(canvas.step_code) & 0xFFFF | 1 << (16 + SIDE_BITS)
    side = np.zeros((_SIDE_PAIRS, canvas.width + 2 * LANES), np.int32)
    room = side, features, np.zeros((UNITS // 2, LANES), np.int32)
    _filter(canvas, padded, TAPS @ (padded.shape[2], 1), (scaled, gates.copy(), shift + 2), room)
