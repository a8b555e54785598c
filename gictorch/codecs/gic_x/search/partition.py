"""The encoder's search over partitions: each square whole, in quarters, then in halves."""

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CELL,
    CELL_X,
    CELL_Y,
    FAMILIES,
    HEIGHT,
    LYING,
    PARTITIONS,
    QUARTERS,
    UPRIGHT,
    WHOLE,
    Place,
    cell_of,
    half_of,
    size_of,
)
from gictorch.codecs.gic_x.options import PARTITION_HEAD, SLOPE_HEAD
from gictorch.codecs.gic_x.search.analysis import Search, Tree
from gictorch.codecs.gic_x.search.classify import NEVER, head_bits, steps_per_sample, try_classes
from gictorch.codecs.gic_x.syntax.dictionaries import reconstruct
from gictorch.codecs.gic_x.syntax.neighbours import (
    DERIVED_SLOPE,
    NO_SLOPE,
    SLOPE_BITS,
    SLOPES,
    gather_neighbours,
)
from gictorch.codecs.gic_x.syntax.network import AFTER_SURROUNDINGS, observe
from gictorch.codecs.gic_x.syntax.state import COUNT, SHAPE, VALUES, Canvas, Weights
from gictorch.codecs.gic_x.syntax.superblock import Work, code_superblock, is_inside
from gictorch.codecs.gic_x.syntax.trace import Trace
from gictorch.entropy.range_coder import Coder
from gictorch.kernels.jit import inline_kernel, kernel, merged_kernel
from gictorch.kernels.lanes import (
    LANE_NUMBERS,
    LANES,
    load,
    maximum,
    splat,
    to_floats,
    total,
    where_less,
)
from gictorch.kernels.references import by_address
from gictorch.transforms.fixed_point import MAX_SIDE

_LARGEST = FAMILIES - 1
_HARMLESS_ERROR = 0.2  # squared steps a sample: dividing a block would not remove less


@kernel
def _best_slope(
    search: Search, canvas: Canvas, work: Work, place: Place, derived: int
) -> tuple[int, int, float]:
    """The slope that leaves least of chroma's energy, given the slopes' bits in the trial."""
    (plane, y, x, shape), means, bits = place, work.scratch.means, search.trial.priors
    height, width = size_of(shape)
    products = luma_energies = energies = splat(0.0)
    for row in range(y, y + height):
        for column in range(x, x + width, LANES):
            at = row * search.source.shape[2] + column
            inside = where_less(load(LANE_NUMBERS, 0), width, steps_per_sample(canvas), 0.0)
            luma = to_floats(load(canvas.samples[0], at) - means[1]) * inside
            chroma = to_floats(load(search.source[plane], at) - means[0]) * inside
            products += luma * chroma
            luma_energies += luma * luma
            energies += chroma * chroma
    best, least = (NO_SLOPE, 0, 0.0), NEVER
    for symbol in range(DERIVED_SLOPE, len(SLOPES)):
        slope = derived if symbol == DERIVED_SLOPE else SLOPES[symbol]
        share = slope / (1 << SLOPE_BITS)
        left = total(energies) - share * (2 * total(products) - share * total(luma_energies))
        cost = 4 * np.sqrt(max(left, 0.0)) + bits[symbol]
        if slope and cost < least:
            best, least = (symbol, slope, bits[symbol]), cost
    return best


@kernel
def _errors(search: Search, canvas: Canvas, place: Place) -> tuple[float, float]:
    """In bits: a block's distortion, and the part of it that stands out."""
    plane, y, x, shape = place
    height, width = size_of(shape)
    right, unit = min(x + width, canvas.width), steps_per_sample(canvas)
    errors = excess = splat(0.0)
    for row in range(y, min(y + height, canvas.height)):
        for column in range(x, right, LANES):
            at = row * search.source.shape[2] + column
            error = to_floats(load(search.source[plane], at) - load(canvas.samples[plane], at))
            error *= where_less(load(LANE_NUMBERS, 0), right - column, unit, 0.0)
            errors += error * error
            excess += maximum(error * error - _HARMLESS_ERROR, 0.0)
    return total(errors) * search.rates.bits_per_error, total(excess) * search.rates.bits_per_error


@kernel
def _choose_block(
    search: Search,
    weights: Weights,
    canvas: Canvas,
    work: Work,
    place: Place,
    derived: int,
    record: np.ndarray,
) -> tuple[float, float]:
    """Choose and draw an observed block. Returns its cost, and how much of that is avoidable."""
    plain = other = NO_SLOPE, 0, 0.0
    if place.shape % 4 == 0:
        gather_neighbours(canvas, work.scratch, place, 1)
    if place.plane:
        stage, head = AFTER_SURROUNDINGS, (SLOPE_HEAD, len(SLOPES))
        head_bits(weights.network, work.beliefs, stage, head, search.trial.priors)
        plain = plain[0], plain[1], search.trial.priors[NO_SLOPE]
        if search.chroma_from_luma:
            other = _best_slope(search, canvas, work, place, derived)
    best = try_classes(search, weights, canvas, work, place, plain, (NEVER, 0.0), record)
    if other[0] != NO_SLOPE:
        best = try_classes(search, weights, canvas, work, place, other, best, record)
    record[SHAPE] = place.shape
    scans = weights.probabilities.scans
    reconstruct(weights.dictionaries, scans, canvas, work.scratch, place, record)
    distortion, excess = _errors(search, canvas, place)
    return best[1] + distortion, best[1] + excess


@kernel
def _copy_square(tree: Tree, canvas: Canvas, square: Place, restore: bool) -> None:
    plane, y, x, shape = square
    side, cells = HEIGHT[shape >> 1], canvas.cells.view(np.int64)
    for row in range(side):
        kept, live = tree.samples[shape >> 1, row], canvas.samples[plane, y + row, x:]
        source, target = (kept, live) if restore else (live, kept)
        for column in range(side):
            target[column] = source[column]
    for row in range(side // CELL):
        for column in range(side // CELL):
            at, there = (shape >> 1, row, column), (plane, y // CELL + row, x // CELL + column, 0)
            if restore:
                cells[there] = tree.cells[at]
            else:
                tree.cells[at] = cells[there]


@inline_kernel
def _adopt(work: Work, place: Place, record: np.ndarray) -> None:
    chosen = work.records[cell_of(place.y, place.x)]
    for index in range(VALUES + record[COUNT]):
        chosen[index] = record[index]


@merged_kernel
def _open_square(
    search: Search, tree: Tree, weights: Weights, canvas: Canvas, work: Work, square: Place
) -> bool:
    """Code a square whole, and start each partition's cost. Returns whether to go deeper."""
    family, bits = square.shape >> 1, search.trial.priors
    slope = observe(weights.network, canvas, work.scratch, work.beliefs, square)
    stage, head = AFTER_SURROUNDINGS, (PARTITION_HEAD, PARTITIONS)
    head_bits(weights.network, work.beliefs, stage, head, bits)
    for partition in range(PARTITIONS):
        tree.costs[family, partition] = bits[partition] if family else 0.0
    record = tree.records[family, 0]
    cost, avoidable = _choose_block(search, weights, canvas, work, square, slope, record)
    tree.costs[family, WHOLE] += cost
    tree.spent[family] = avoidable
    _adopt(work, square, record)
    if not family or avoidable < search.effort.split_above:
        return False
    _copy_square(tree, canvas, square, False)
    return True


@inline_kernel
def _margin(search: Search, tree: Tree, family: int) -> float:
    return search.effort.halves_within * 2 * np.sqrt(tree.spent[family])


@merged_kernel
def _try_halves(
    search: Search,
    tree: Tree,
    weights: Weights,
    canvas: Canvas,
    work: Work,
    square: Place,
    partition: int,
    best: float,
) -> float:
    """Adopts the halves if they cost less than `best`. Returns the lower cost."""
    family = square.shape >> 1
    cost = tree.costs[family, partition]
    for second in range(2):
        half = half_of(square, partition, second)
        if cost < best and is_inside(canvas, half):
            slope = observe(weights.network, canvas, work.scratch, work.beliefs, half)
            record = tree.records[family, 1 + second]
            cost += _choose_block(search, weights, canvas, work, half, slope, record)[0]
    if cost < best:
        for second in range(2):
            _adopt(work, half_of(square, partition, second), tree.records[family, 1 + second])
        _copy_square(tree, canvas, square, False)
    return min(cost, best)


@merged_kernel
def _close_square(
    search: Search, tree: Tree, weights: Weights, canvas: Canvas, work: Work, square: Place
) -> float:
    """With its quarters tried, leave the best partition in the canvas and return its cost."""
    family = square.shape >> 1
    whole, quarters = tree.costs[family, WHOLE], tree.costs[family, QUARTERS]
    if quarters < whole:
        _copy_square(tree, canvas, square, False)
    else:
        _adopt(work, square, tree.records[family, 0])
    best = min(whole, quarters)
    if abs(whole - quarters) < _margin(search, tree, family):
        for partition in range(LYING, UPRIGHT + 1):
            best = _try_halves(search, tree, weights, canvas, work, square, partition, best)
    _copy_square(tree, canvas, square, True)
    return best


@inline_kernel
def _square_at(corner: Place, cell: int, family: int) -> Place:
    return Place(corner.plane, corner.y + CELL_Y[cell], corner.x + CELL_X[cell], 2 * family)


@merged_kernel
def _search_superblock(
    search: Search, tree: Tree, weights: Weights, canvas: Canvas, work: Work, corner: Place
) -> None:
    """Depth first without recursion, which numba cannot cache. A square has 2^family cells."""
    cell, family = 0, _LARGEST
    while True:
        cost, square = 0.0, _square_at(corner, cell, family)
        if is_inside(canvas, square):
            if _open_square(search, tree, weights, canvas, work, square):
                family -= 2
                continue
            cost = tree.costs[family, WHOLE]
        while family < _LARGEST:
            parent = family + 2
            tree.costs[parent, QUARTERS] += cost
            behind = tree.costs[parent, QUARTERS] - tree.costs[parent, WHOLE]
            if cell >> family & 3 != 3 and behind <= _margin(search, tree, parent):
                break
            cell, family = cell >> parent << parent, parent
            square = _square_at(corner, cell, family)
            cost = _close_square(search, tree, weights, canvas, work, square)
        if family == _LARGEST:
            return
        cell += 1 << family


@kernel
def encode_plane(
    coder: Coder,
    search: Search,
    tree: Tree,
    weights: Weights,
    canvas: Canvas,
    work: Work,
    trace: Trace,
    plane: int,
) -> None:
    stream, model, picture = by_address(coder), by_address(weights), by_address(canvas)
    memory, log = by_address(work), by_address(trace)
    for y in range(0, canvas.height, MAX_SIDE):
        for x in range(0, canvas.width, MAX_SIDE):
            corner = Place(plane, y, x, 0)
            _search_superblock(by_address(search), by_address(tree), model, picture, memory, corner)
            code_superblock(stream, model, picture, memory, log, corner)
