"""The integer post-filter: each sample moves toward its neighbours by learned, gated weights.

A hidden layer reads how far the neighbours differ, and where blocks end, and sets the gate of
each clipped difference. Chroma's gates see luma, so colour follows luma's edges.
"""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.gic_x.geometry import CELL, SAMPLE_BITS, SAMPLE_LIMIT
from gictorch.codecs.gic_x.syntax.deblocking import SIDES
from gictorch.codecs.gic_x.syntax.state import CELL_ACTIVITY, CELL_SHAPE, Canvas
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import (
    LANES,
    Lanes,
    aligned,
    load,
    load_pair,
    maximum,
    maximum_pairs,
    minimum,
    minimum_pairs,
    multiply_pairs,
    splat,
    store,
    subtract_pairs,
)
from gictorch.transforms.fixed_point import clamp, integer_log, pair

MARGIN = 4
_CROSS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)], np.int64)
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
_ROWS = 2 * MARGIN + 1
_BOTH = 0x10001  # times a number, puts it in both halves of a pair
_NEARNESS = np.array([16, 8, *[0] * 62], np.int64)


def step_feature(step_code: int) -> int:
    return (integer_log(step_code) - integer_log(2048)) // 2


class _Window(NamedTuple):
    """The unfiltered rows around the present one, and what is worked out from LANES samples."""

    rows: np.ndarray  # (P low, P high, Q and R paired) × row modulo _ROWS × padded column
    offsets: np.ndarray  # flat, of each tap and then of the centre
    side: np.ndarray
    features: np.ndarray  # in pairs, as are the next two
    clipped: np.ndarray
    hidden: np.ndarray


@kernel
def _take_row(canvas: Canvas, rows: np.ndarray, y: int) -> None:
    samples, source = canvas.samples, max(0, min(y, canvas.height - 1))
    low, high, chroma = rows[0, y % _ROWS], rows[1, y % _ROWS], rows[2, y % _ROWS]
    for x in range(0, canvas.width, LANES):
        store(low, MARGIN + x, load(samples[0, source], x) & 0xFFFF)
        store(high, MARGIN + x, load(samples[0, source], x) << 16)
        if len(samples) > 1:
            store(
                chroma, MARGIN + x, pair(load(samples[1, source], x), load(samples[2, source], x))
            )
    for line in (low, high, chroma):
        for x in range(MARGIN):
            line[x], line[MARGIN + canvas.width + x] = line[MARGIN], line[MARGIN + canvas.width - 1]


@kernel
def _describe_row(canvas: Canvas, y: int, side: np.ndarray) -> None:
    """Pairs of side features for a row, and in the last line of `side` its blocks' heights."""
    luma = canvas.cells[0, y // CELL]
    chroma = canvas.cells[min(1, len(canvas.cells) - 1), y // CELL]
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
def _sizes(differences: Lanes) -> Lanes:
    return maximum_pairs(differences, subtract_pairs(splat(0), differences))


@inline_kernel
def _compand(sizes: Lanes, step: int) -> Lanes:
    gentle = minimum_pairs(sizes << 2, sizes + (3 * step >> 2) * _BOTH)
    return minimum_pairs(gentle, 4 * step * _BOTH)


@inline_kernel
def _clip(differences: Lanes, limit: int) -> Lanes:
    return minimum_pairs(maximum_pairs(differences, (-limit & 0xFFFF) * _BOTH), limit * _BOTH)


@inline_kernel
def _differences(window: _Window, x: int, step: int) -> None:
    rows, offsets, features, clipped = window.rows, window.offsets, window.features, window.clipped
    high = rows.shape[1] * rows.shape[2]
    centre = load(rows, x + offsets[LUMA_TAPS]) | load(rows, x + offsets[LUMA_TAPS] + high)
    for index in range(LUMA_TAPS // 2):
        taps = load(rows, x + offsets[2 * index]) | load(rows, x + offsets[2 * index + 1] + high)
        differences = subtract_pairs(taps, centre)
        store(features, index * LANES, _compand(_sizes(differences), step))
        store(clipped, index * LANES, _clip(differences, LUMA_CLIP * step >> 4))
    centre, earlier = load(rows, x + offsets[LUMA_TAPS] + 2 * high), splat(0)
    for tap in range(CHROMA_TAPS):
        differences = subtract_pairs(load(rows, x + offsets[tap] + 2 * high), centre)
        store(clipped, (LUMA_TAPS // 2 + tap) * LANES, _clip(differences, CHROMA_CLIP * step >> 4))
        if tap < CHROMA_FEATURES:
            size = minimum(multiply_pairs(_sizes(differences), 2 * _BOTH), 2 * SAMPLE_LIMIT)
            store(features, (LUMA_TAPS + tap) // 2 * LANES, _compand(earlier | size << 16, step))
            earlier = size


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
def _run_hidden(window: _Window, weights: np.ndarray, shift: int, y: int, x: int) -> None:
    features, side, hidden = window.features, window.side, window.hidden
    for line in range(_SIDE_PAIRS - 1):
        store(features, (DIFFERENCES // 2 + line) * LANES, load(side[line], x))
    last = load(side[_SIDE_PAIRS - 1], x)
    top, bottom = maximum(splat(2) - (last & y), 0), maximum((last & y) - last + 2, 0)
    store(features, (DIFFERENCES // 2 + _SIDE_PAIRS - 1) * LANES, top << 3 | bottom << 19)
    for unit in range(0, UNITS, 2):
        high = _hidden_unit(weights, unit + 1, features, shift) << 16
        store(hidden, unit // 2 * LANES, _hidden_unit(weights, unit, features, shift) | high)


@inline_kernel
def _pulls(window: _Window, gates: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    hidden, clipped = window.hidden, window.clipped
    p = q = r = splat(0)
    for tap in range(0, LUMA_TAPS, 2):
        low = _weigh(gates, tap * UNITS, hidden, 0, UNITS // 2) >> _HIDDEN_BITS
        high = _weigh(gates, (tap + 1) * UNITS, hidden, 0, UNITS // 2) >> _HIDDEN_BITS
        p += multiply_pairs(pair(low, high), load(clipped, tap // 2 * LANES))
    for tap in range(CHROMA_TAPS):
        gate = _weigh(gates, (LUMA_TAPS + tap) * UNITS, hidden, 0, UNITS // 2) >> _HIDDEN_BITS
        differences = load(clipped, (LUMA_TAPS // 2 + tap) * LANES)
        q += multiply_pairs(gate & 0xFFFF, differences)
        r += multiply_pairs(gate << 16, differences)
    return p, q, r


@inline_kernel
def _move(row: np.ndarray, x: int, pull: Lanes) -> None:
    change = (pull + (2 << FILTER_BITS)) >> (FILTER_BITS + 2)
    store(row, x, clamp(load(row, x) + change, SAMPLE_LIMIT))


@kernel
def _filter(
    canvas: Canvas, window: _Window, weights: np.ndarray, shift: int, gates: np.ndarray
) -> None:
    step, samples, stride = canvas.step_code >> SAMPLE_BITS, canvas.samples, window.rows.shape[2]
    for y in range(-MARGIN, MARGIN):
        _take_row(canvas, window.rows, y)
    for y in range(canvas.height):
        _take_row(canvas, window.rows, y + MARGIN)
        if y % CELL == 0:
            _describe_row(canvas, y, window.side)
        for tap in range(LUMA_TAPS):
            window.offsets[tap] = (y + TAPS[tap, 0]) % _ROWS * stride + MARGIN + TAPS[tap, 1]
        window.offsets[LUMA_TAPS] = y % _ROWS * stride + MARGIN
        for x in range(0, canvas.width, LANES):
            _differences(window, x, step)
            _run_hidden(window, weights, shift, y, x)
            p, q, r = _pulls(window, gates)
            _move(samples[0, y], x, p)
            if len(samples) > 1:
                _move(samples[1, y], x, q)
                _move(samples[2, y], x, r)


def post_filter(canvas: Canvas, weights: np.ndarray, gates: np.ndarray) -> None:
    """In place. `weights` is UNITS×FILTER_FEATURES, and `gates` has UNITS for each tap."""
    # Dividing the weights by the step, not the differences, saves a product for each tap.
    step = canvas.step_code >> SAMPLE_BITS
    shift, scaled = step.bit_length() - 1, weights.copy()
    scaled[:, :DIFFERENCES] = (weights[:, :DIFFERENCES].astype(np.int64) << shift) // step
    columns = canvas.width + 2 * LANES
    window = _Window(
        np.zeros((3, _ROWS, columns), np.int32),
        np.zeros(LUMA_TAPS + 1, np.int64),
        np.zeros((_SIDE_PAIRS, columns), np.int32),
        aligned(np.zeros((FILTER_FEATURES // 2, LANES), np.int32)),
        aligned(np.zeros((LUMA_TAPS // 2 + CHROMA_TAPS, LANES), np.int32)),
        aligned(np.zeros((UNITS // 2, LANES), np.int32)),
    )
    window.features[-1] = step_feature(canvas.step_code) & 0xFFFF | 1 << (16 + SIDE_BITS)
    _filter(canvas, window, scaled, shift + 2, gates.copy())
