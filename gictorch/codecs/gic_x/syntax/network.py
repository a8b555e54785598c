"""The integer network that turns a block's surroundings into probabilities.

It has one hidden layer. Each symbol, once coded, adds its embedding to that layer's sums, so the
heads that follow depend on it. Outputs are base-2 logarithms, in OCTAVEs.
"""

import numpy as np

from gictorch.codecs.gic_x.geometry import CELL, HEIGHT, LINES, WIDTH, Place, size_of
from gictorch.codecs.gic_x.syntax.neighbours import derived_slope, gather_neighbours
from gictorch.codecs.gic_x.syntax.state import (
    CELL_ACTIVITY,
    CELL_LABEL,
    CELL_SLOPED,
    FEATURES,
    HIDDEN,
    Beliefs,
    Canvas,
    Network,
    Scratch,
)
from gictorch.entropy.range_coder import TOTAL, Coder, code_symbol
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import (
    LANES,
    Lanes,
    largest,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
)
from gictorch.transforms.fixed_point import (
    INT16_MAX,
    OCTAVE,
    absolute,
    dot,
    first_lanes,
    integer_log,
    narrow,
)

FEATURE_BITS, FIRST_BITS, HIDDEN_BITS, HEAD_BITS, OUTPUT_BITS = 5, 10, 8, 10, 4
FEATURE_CENTRE = 48
# Embedding tables: three by label, one by shape and plane, one by the place's own symbols.
ABOVE, BESIDE, LUMA, KIND, OWN, TABLES = range(6)
AFTER_SURROUNDINGS, AFTER_SLOPE, AFTER_CLASS = range(3)


@inline_kernel
def _roughness(line: np.ndarray, first: int, second: int, count: int, step_code: int) -> int:
    """The logarithm of the mean difference between two runs of neighbours, against the step."""
    sums = splat(0)
    for offset in range(0, count, LANES):
        differences = load(line, first + offset) - load(line, second + offset)
        sums += first_lanes(absolute(differences), count - offset)
    return integer_log(512 * total(sums) + count * step_code) - integer_log(count * step_code)


@kernel
def _describe_side(
    line: np.ndarray, start: int, length: int, lines: int, step_code: int, out: np.ndarray
) -> None:
    """Six features: along each third of the side, and across it in three directions."""
    half = length // 2
    for third in range(3):
        first = start + third * half - (1 if third == 2 else 0)
        out[third] = _roughness(line, first, first + 1, half, step_code)
        out[3 + third] = 0
        if lines > 1:
            outer = start + 3 * half + third
            out[3 + third] = _roughness(line, start + 1, outer, length - 1, step_code)


@kernel
def _describe_blocks(canvas: Canvas, beliefs: Beliefs, place: Place) -> None:
    """Features 12 to 21 and the keys, from the blocks around and those of earlier planes."""
    plane, y, x, shape = place
    height, width = size_of(shape)
    cells, out, keys = canvas.cells, beliefs.features, beliefs.keys
    top, left = y // CELL, x // CELL
    bottom, right = min(y + height, canvas.height) - 1, min(x + width, canvas.width) - 1
    bottom, right = bottom // CELL, right // CELL
    row, column = (top + bottom + 1) // 2, (left + right + 1) // 2
    store(out, 12, splat(0))
    keys[ABOVE] = keys[BESIDE] = keys[LUMA] = 0
    keys[KIND] = 3 * shape + plane
    if y:
        keys[ABOVE] = cells[plane, top - 1, column, CELL_LABEL]
        out[12] = cells[plane, top - 1, left, CELL_ACTIVITY]
        out[13] = cells[plane, top - 1, right, CELL_ACTIVITY]
        out[17] += FEATURE_CENTRE * cells[plane, top - 1, column, CELL_SLOPED]
    if x:
        keys[BESIDE] = cells[plane, row, left - 1, CELL_LABEL]
        out[14] = cells[plane, top, left - 1, CELL_ACTIVITY]
        out[15] = cells[plane, bottom, left - 1, CELL_ACTIVITY]
        out[17] += FEATURE_CENTRE * cells[plane, row, left - 1, CELL_SLOPED]
    if x and y:
        out[16] = cells[plane, top - 1, left - 1, CELL_ACTIVITY]
    if plane:
        keys[LUMA] = cells[0, row, column, CELL_LABEL]
        out[18] = cells[0, top, left, CELL_ACTIVITY]
        out[19] = cells[0, bottom, right, CELL_ACTIVITY]
        out[20] = cells[plane - 1, row, column, CELL_ACTIVITY]
        out[21] = FEATURE_CENTRE * cells[plane - 1, row, column, CELL_SLOPED]


@kernel
def observe(
    network: Network, canvas: Canvas, scratch: Scratch, beliefs: Beliefs, place: Place
) -> int:
    """Gather a place's neighbours and run the first stage. Returns chroma's derived slope."""
    family, step, features = place.shape >> 1, canvas.step_code, beliefs.features
    gather_neighbours(canvas, scratch, place, place.shape & 1)
    slope = derived_slope(scratch, place.shape, step) if place.plane else 0
    line, lines = scratch.neighbours[0, place.shape & 1], LINES[family]
    _describe_side(line, 0, WIDTH[family], lines, step, features[:6])
    _describe_side(line, lines * 3 * WIDTH[family] // 2, HEIGHT[family], lines, step, features[6:])
    _describe_blocks(canvas, beliefs, place)
    features[22] = integer_log(step) - integer_log(128)
    features[23] = integer_log(1 + abs(slope))
    for index in range(0, FEATURES, LANES):
        store(features, index, load(features, index) - FEATURE_CENTRE)
    for unit in range(0, HIDDEN, LANES):
        sums = dot(network.first_layer, unit * FEATURES // 2, features, 0, FEATURES)
        sums = narrow(sums, FEATURE_BITS + FIRST_BITS - HIDDEN_BITS)
        for table in range(OWN):
            sums += load(network.embeddings[table, beliefs.keys[table]], unit)
        store(beliefs.sums, unit, sums)
        store(beliefs.hidden, unit, minimum(maximum(sums, 0), INT16_MAX))
    return slope


@inline_kernel
def condition(network: Network, beliefs: Beliefs, stage: int, output: int) -> None:
    """Make a stage from the one before, given the symbol that an output stands for."""
    for unit in range(0, HIDDEN, LANES):
        sums = load(beliefs.sums[stage - 1], unit) + load(network.embeddings[OWN, output], unit)
        store(beliefs.sums[stage], unit, sums)
        store(beliefs.hidden[stage], unit, minimum(maximum(sums, 0), INT16_MAX))


@inline_kernel
def run_head(network: Network, beliefs: Beliefs, stage: int, first: int, count: int) -> None:
    for output in range(first, first + count, LANES):
        sums = dot(network.heads, output * HIDDEN // 2, beliefs.hidden, stage * HIDDEN, HIDDEN)
        sums += load(network.biases, output) << HIDDEN_BITS
        store(beliefs.outputs, output - first, narrow(sums, HIDDEN_BITS + HEAD_BITS - OUTPUT_BITS))


@inline_kernel
def _falling(below: Lanes) -> Lanes:
    """About 2^15 × 2^(-below / OCTAVE), and never zero."""
    below = minimum(below, 15 * OCTAVE)
    fraction = below & (OCTAVE - 1)
    return (splat(TOTAL) - fraction * (splat(1376) - fraction * 22)) >> (below >> OUTPUT_BITS)


@kernel
def softmax(network: Network, beliefs: Beliefs, stage: int, first: int, count: int) -> int:
    """Leave in `outputs` how far each is below the likeliest. Returns their `_falling` sum."""
    run_head(network, beliefs, stage, first, count)
    outputs, tops, sums = beliefs.outputs, splat(0), splat(0)
    for symbol in range(0, count, LANES):
        tops = maximum(tops, first_lanes(load(outputs, symbol) + INT16_MAX, count - symbol))
    top = splat(largest(tops) - INT16_MAX)
    for symbol in range(0, count, LANES):
        below = maximum(top - load(outputs, symbol), 0)
        store(outputs, symbol, below)
        sums += first_lanes(_falling(below), count - symbol)
    return total(sums)


@kernel
def code_choice(
    coder: Coder, network: Network, beliefs: Beliefs, stage: int, head: tuple[int, int], symbol: int
) -> int:
    """One symbol of a head, which is its first output and its count."""
    first, count = head
    scale = ((TOTAL - count) << 15) // softmax(network, beliefs, stage, first, count)
    cumulative, running = beliefs.cumulative, 0
    for index in range(0, count, LANES):
        store(cumulative, index + 1, (_falling(load(beliefs.outputs, index)) * scale >> 15) + 1)
    for index in range(1, count + 1):
        running += cumulative[np.uint64(index)]
        cumulative[np.uint64(index)] = running
    return code_symbol(coder, cumulative[: count + 1], symbol)
