"""A block's samples from its record: predictor, atoms and inverse DCT, all in integers."""

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CELL,
    CODED,
    FREQUENCIES,
    GRID_PLACES,
    LEARNED,
    REFERENCES,
    SAMPLE_BITS,
    SAMPLE_LIMIT,
    SHIFT,
    Place,
    size_of,
)
from gictorch.codecs.gic_x.syntax.coefficients import ATOM
from gictorch.codecs.gic_x.syntax.neighbours import make_references, sloped
from gictorch.codecs.gic_x.syntax.state import (
    ATOMS_AT,
    CELL_ACTIVITY,
    CELL_LABEL,
    CELL_SHAPE,
    CELL_SLOPED,
    CLASS,
    COUNT,
    LABEL,
    PREDICTOR_AT,
    SLOPE,
    TRANSPOSED,
    VALUES,
    WEIGHT_BITS,
    Canvas,
    Dictionaries,
    Scratch,
)
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.lanes import LANE_NUMBERS, LANES, Lanes, flat, load, splat, store, where_less
from gictorch.transforms.fixed_point import (
    INT16_MAX,
    MAX_SIDE,
    block_dct,
    clamp,
    dot,
    integer_log,
    narrow,
)

_STEP_BITS = 6


@kernel
def _spectrum(
    dictionaries: Dictionaries,
    scans: np.ndarray,
    scratch: Scratch,
    record: np.ndarray,
    family: int,
    step_code: int,
) -> int:
    """Leave the block's DCT coefficients in `sums`, and return how many may be non-zero."""
    label, sums = dictionaries.labels[record[LABEL]], scratch.sums
    learned, inputs, used = LEARNED[family], REFERENCES[family], LEARNED[family]
    for first in range(0, learned, LANES):
        start = label[PREDICTOR_AT] + first * inputs // 2
        store(sums, first, dot(dictionaries.predictors, start, scratch.references, 0, inputs))
    for first in range(learned, CODED[family], LANES):
        store(sums, first, splat(0))
    bits = _STEP_BITS - SAMPLE_BITS + SHIFT[family]
    for position in range(record[COUNT]):
        value = record[VALUES + position]
        if value:
            size = min((abs(value) * step_code + (1 << (bits - 1))) >> bits, INT16_MAX)
            size = -size if value < 0 else size
            atom = scans[label[CLASS], position, ATOM]
            if atom >= learned:
                sums[atom], used = size << WEIGHT_BITS, max(used, atom + 1)
                continue
            start = label[ATOMS_AT] + atom * learned
            for first in range(0, learned, LANES):
                store(
                    sums, first, load(sums, first) + load(dictionaries.atoms, start + first) * size
                )
    for first in range(0, used, LANES):
        store(sums, first, narrow(load(sums, first), WEIGHT_BITS))
    return used


# How many rows and columns, in fours, the first n + 1 frequencies of each family reach.
REACH = (np.maximum.accumulate(FREQUENCIES, 1) // 4 + 1) * 4


@kernel
def _to_samples(scratch: Scratch, shape: int, transposed: int, used: int) -> None:
    family, grid = shape >> 1, scratch.grid
    reach, places = REACH[family, used - 1], GRID_PLACES[family, transposed]
    rows, columns = widen(reach[transposed]), widen(reach[1 - transposed])
    for row in range(rows):
        for column in range(0, columns, LANES):
            store(grid, row * MAX_SIDE + column, splat(0))
    line, sums = flat(grid), scratch.sums
    for index in range(np.uint64(used)):
        line[places[index]] = sums[index]
    block_dct(grid, scratch.between, size_of(shape), (rows, columns), SHIFT[family], True)


@inline_kernel
def base_samples(luma: np.ndarray, means: np.ndarray, at: int, slope: int) -> Lanes:
    """What a block's spectrum is added to: the neighbours' mean, and luma's share."""
    if slope == 0:
        return splat(means[0])
    return sloped(load(luma, at) - means[1], slope) + means[0]


@kernel
def _mark_cells(cells: np.ndarray, place: Place, record: np.ndarray) -> None:
    plane, y, x, shape = place
    height, width = size_of(shape)
    total = 0
    for position in range(record[COUNT]):
        total += abs(record[VALUES + position])
    activity = integer_log(height * width + 256 * total) - integer_log(height * width)
    has_slope = 1 if record[SLOPE] else 0
    marks = record[LABEL] << 16 * CELL_LABEL | shape << 16 * CELL_SHAPE
    marks |= activity << 16 * CELL_ACTIVITY | has_slope << 16 * CELL_SLOPED
    whole_cells, stride = flat(cells).view(np.int64), cells.shape[2]
    for row in range(y // CELL, (y + height) // CELL):
        first = (plane * cells.shape[1] + row) * stride + x // CELL
        for cell in range(first, first + width // CELL):
            whole_cells[np.uint64(cell)] = marks


@kernel
def reconstruct(
    dictionaries: Dictionaries,
    scans: np.ndarray,
    canvas: Canvas,
    scratch: Scratch,
    place: Place,
    record: np.ndarray,
) -> None:
    """Write a block into the canvas. Its neighbours, in its class's orientation, are gathered."""
    plane, y, x, shape = place
    transposed, slope = dictionaries.labels[record[LABEL], TRANSPOSED], record[SLOPE]
    make_references(scratch, shape >> 1, transposed, slope, canvas.step_code)
    used = _spectrum(dictionaries, scans, scratch, record, shape >> 1, canvas.step_code)
    _to_samples(scratch, shape, transposed, used)
    height, width = size_of(shape)
    samples, luma, stride = canvas.samples[plane], canvas.samples[0], canvas.samples.shape[2]
    for row in range(height):
        for column in range(0, width, LANES):
            at = (y + row) * stride + x + column
            detail = load(scratch.grid, row * MAX_SIDE + column)
            new = clamp(detail + base_samples(luma, scratch.means, at, slope), SAMPLE_LIMIT)
            store(samples, at, where_less(load(LANE_NUMBERS, 0), width, new, load(samples, at)))
    _mark_cells(canvas.cells, place, record)
