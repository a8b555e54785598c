"""The bitstream of a superblock. The same kernels write it, read it, and rebuild its samples."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CELL_X,
    CELL_Y,
    CELLS,
    CODED,
    LARGEST_SQUARE,
    LYING,
    MAX_CODED,
    PARTITIONS,
    QUARTERS,
    UPRIGHT,
    WHOLE,
    Place,
    cell_of,
    half_of,
)
from gictorch.codecs.gic_x.options import LEVEL_HEAD, PARTITION_HEAD, SLOPE_HEAD
from gictorch.codecs.gic_x.syntax.coefficients import BANDS, code_values
from gictorch.codecs.gic_x.syntax.dictionaries import reconstruct
from gictorch.codecs.gic_x.syntax.neighbours import (
    DERIVED_SLOPE,
    NO_SLOPE,
    SLOPES,
    gather_neighbours,
)
from gictorch.codecs.gic_x.syntax.network import (
    AFTER_CLASS,
    AFTER_SLOPE,
    AFTER_SURROUNDINGS,
    code_choice,
    condition,
    observe,
    run_head,
)
from gictorch.codecs.gic_x.syntax.state import (
    CLASS,
    COUNT,
    LABEL,
    SHAPE,
    SLOPE,
    SLOPE_SYMBOL,
    TRANSPOSED,
    VALUES,
    Beliefs,
    Canvas,
    Scratch,
    Weights,
    new_beliefs,
    new_records,
    new_scratch,
)
from gictorch.codecs.gic_x.syntax.trace import Trace, log_block, log_coefficients, log_place
from gictorch.entropy.range_coder import Coder, ran_past_end
from gictorch.kernels.jit import inline_kernel, kernel, merged_kernel, widen
from gictorch.kernels.references import by_address
from gictorch.transforms.fixed_point import MAX_SIDE


class Work(NamedTuple):
    """One thread's memory."""

    scratch: Scratch
    beliefs: Beliefs
    history: np.ndarray
    contexts: np.ndarray
    records: np.ndarray


def new_work() -> Work:
    history, contexts = np.zeros(MAX_CODED + 1, np.int64), np.zeros((2, MAX_CODED + 1), np.int32)
    return Work(new_scratch(), new_beliefs(), history, contexts, new_records())


@inline_kernel
def is_inside(canvas: Canvas, place: Place) -> bool:
    return place.y < canvas.height and place.x < canvas.width


@kernel
def _code_block(
    coder: Coder,
    weights: Weights,
    canvas: Canvas,
    work: Work,
    trace: Trace,
    place: Place,
    slope: int,
) -> None:
    """At a place that was just observed, where `slope` is the derived one."""
    dictionaries = weights.dictionaries
    network = weights.network
    probabilities = weights.probabilities
    beliefs = work.beliefs
    record, symbol = work.records[cell_of(place.y, place.x)], NO_SLOPE
    if place.plane:
        head, given = (SLOPE_HEAD, len(SLOPES)), widen(record[SLOPE_SYMBOL])
        symbol = code_choice(coder, network, beliefs, AFTER_SURROUNDINGS, head, given)
    record[SLOPE_SYMBOL] = symbol
    record[SLOPE] = slope if symbol == DERIVED_SLOPE else SLOPES[symbol]
    condition(network, beliefs, AFTER_SLOPE, SLOPE_HEAD + symbol)
    first, count = network.classes[place.shape, 0], network.classes[place.shape, 1]
    given = record[LABEL] - first
    label = first + code_choice(coder, network, beliefs, AFTER_SLOPE, (first, count), given)
    record[LABEL] = label
    condition(network, beliefs, AFTER_CLASS, label)
    run_head(network, beliefs, AFTER_CLASS, LEVEL_HEAD, BANDS + 1)
    scans = probabilities.scans[dictionaries.labels[label, CLASS], : CODED[place.shape >> 1]]
    outputs = beliefs.outputs
    record[COUNT] = code_values(
        coder, probabilities, scans, outputs, work.history, record[VALUES:], record[COUNT]
    )
    transposed = dictionaries.labels[label, TRANSPOSED]
    if transposed != place.shape & 1:
        gather_neighbours(canvas, work.scratch, place, transposed)
    reconstruct(dictionaries, probabilities.scans, canvas, work.scratch, place, record)
    if len(trace.places):
        log_block(trace, work.scratch, place, record)
        room = work.history, work.contexts
        log_coefficients(trace, scans, outputs, room, record, probabilities.trellis)


@inline_kernel
def _partition_of(square: int, first_block: int) -> int:
    if first_block < square - 2:
        return QUARTERS
    return WHOLE if first_block == square else LYING if first_block == square - 2 else UPRIGHT


@kernel
def _code_square(
    coder: Coder, weights: Weights, canvas: Canvas, work: Work, trace: Trace, square: Place
) -> int:
    """Returns its partition. Quarters are left to the caller."""
    network, scratch, beliefs = weights.network, work.scratch, work.beliefs
    slope, partition = observe(network, canvas, scratch, beliefs, square), -1
    if square.shape:
        given = _partition_of(square.shape, work.records[cell_of(square.y, square.x), SHAPE])
        head, stage = (PARTITION_HEAD, PARTITIONS), AFTER_SURROUNDINGS
        partition = code_choice(coder, network, beliefs, stage, head, given)
    if len(trace.places):
        log_place(trace, beliefs, square, partition)
    if partition <= WHOLE:
        _code_block(coder, weights, canvas, work, trace, square, slope)
    elif partition != QUARTERS:
        for second in range(2):
            half = half_of(square, partition, second)
            if is_inside(canvas, half):
                slope = observe(network, canvas, scratch, beliefs, half)
                if len(trace.places):
                    log_place(trace, beliefs, half, -1)
                _code_block(coder, weights, canvas, work, trace, half, slope)
    return partition


@merged_kernel
def code_superblock(
    coder: Coder, weights: Weights, canvas: Canvas, work: Work, trace: Trace, corner: Place
) -> None:
    """An encoder's blocks are in `work.records`. Blocks wholly outside the picture are left out."""
    cell = 0
    while cell < CELLS:
        y, x, family = corner.y + CELL_Y[cell], corner.x + CELL_X[cell], LARGEST_SQUARE[cell]
        while y < canvas.height and x < canvas.width:
            square = Place(corner.plane, y, x, 2 * family)
            if _code_square(coder, weights, canvas, work, trace, square) != QUARTERS:
                break
            family -= 2
        cell += 1 << family


@kernel
def decode_planes(coder: Coder, weights: Weights, canvas: Canvas, work: Work, trace: Trace) -> None:
    stream, model, picture = by_address(coder), by_address(weights), by_address(canvas)
    memory, log = by_address(work), by_address(trace)
    for plane in range(len(canvas.samples)):
        for y in range(0, canvas.height, MAX_SIDE):
            for x in range(0, canvas.width, MAX_SIDE):
                if ran_past_end(coder):
                    return
                code_superblock(stream, model, picture, memory, log, Place(plane, y, x, 0))
