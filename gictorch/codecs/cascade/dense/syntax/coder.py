"""The bitstream of one plane at one level: a flag at each place, and a vector where it is set."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, FIRST_STATES, SCALES, STATES
from gictorch.codecs.cascade.dense.syntax import contexts, tilts
from gictorch.codecs.cascade.dense.syntax.level import add_vector
from gictorch.codecs.cascade.dense.syntax.node import Node, place
from gictorch.codecs.cascade.dense.syntax.weights import Level
from gictorch.entropy.range_coder import (
    Coder,
    bits_done,
    code_flag,
    code_symbol,
    is_decoding,
    ran_dry,
)
from gictorch.entropy.tokens import code_magnitude
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.lanes import LANES
from gictorch.kernels.references import by_address

# A coded vector's row: its place, its mode without zero, its point's coordinates in halves, and
# last its values, which the kernel fills in.
POSITION, MODE, HALVES, VALUES, COLUMNS = 0, 1, 2, 2 + AC, 2 + 2 * AC
STAGES = "skip flags", "codebooks", "lattice"


class Scratch(NamedTuple):
    tilts: np.ndarray
    outputs: np.ndarray
    cumulative: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    spills: np.ndarray
    gated: tilts.Scratch


def new_scratch(level: Level) -> Scratch:
    outputs, spills = level.contexts.head.shape[1], level.synthesis.shape[1]
    lengths = LANES, outputs, level.contexts.modes + 1, LANES, LANES, spills
    arrays = (np.zeros(length, np.int32) for length in lengths)
    return Scratch._make([*arrays, tilts.new_scratch(level.tilts)])


@inline_kernel
def _code_point(coder: Coder, level: Level, scratch: Scratch, row: np.ndarray, coset: int) -> None:
    large = 0
    for axis in range(AC):
        scale = (scratch.outputs[axis] + (1 << (contexts.OUTPUT_BITS - 1))) >> contexts.OUTPUT_BITS
        table = (coset * STATES + FIRST_STATES[axis] + large) * SCALES + min(
            max(scale, 0), SCALES - 1
        )
        halves = (
            2 * code_magnitude(coder, level.tokens[table], abs(row[HALVES + axis]) >> 1) + coset
        )
        large += halves > 2
        tilt = widen(scratch.tilts[axis])
        for earlier in range(axis):
            tilt += np.sign(scratch.values[earlier]) * widen(
                scratch.gated.gates[axis - 1 + earlier]
            )
        negative = contexts.zero_frequency(tilt)
        if halves and not code_flag(coder, negative, 1 if row[HALVES + axis] > 0 else 0):
            halves = -halves
        scratch.values[axis] = halves * level.half_spacing


@kernel
def _code_vector(
    coder: Coder, level: Level, node: Node, scratch: Scratch, row: np.ndarray, at: int
) -> None:
    words = len(level.codewords)
    contexts.start_tilts(level.contexts, node, at, scratch.tilts)
    if level.tilts.filters:
        tilts.lean(level.tilts, node, at, scratch.gated, scratch.tilts, scratch.outputs)
    else:
        scratch.outputs[:] = 0
    contexts.run_head(level.contexts, node, at, scratch.tilts, scratch.outputs)
    contexts.softmax(scratch.outputs[AC : AC + level.contexts.modes], scratch.cumulative)
    row[MODE] = mode = code_symbol(coder, scratch.cumulative, row[MODE])
    if mode >= words:
        _code_point(coder, level, scratch, row, mode - words)
    for axis in range(AC):
        if mode < words:
            scratch.values[axis] = level.codewords[mode, axis]
        row[VALUES + axis] = scratch.values[axis]


@kernel
def _use_vector(level: Level, node: Node, scratch: Scratch, y: int, x: int) -> None:
    contexts.mark(level.contexts, node, place(node, y, x), scratch.values, scratch.sizes)
    add_vector(level, node, y, x, scratch.values, scratch.spills)


@inline_kernel
def _carry(carried: np.ndarray, position: int, coded: bool, values: np.ndarray) -> bool:
    """Add what earlier layers coded here to any vector in `values`. False if there is nothing."""
    found = False
    for axis in range(AC):
        values[axis] = values[axis] * coded + carried[position, axis]
        found |= carried[position, axis] != 0
    return found


@kernel
def code_vectors(
    coder: Coder,
    level: Level,
    node: Node,
    scratch: Scratch,
    rows: np.ndarray,
    carried: np.ndarray,
    cut: bool,
    spent: np.ndarray,
) -> int:
    """Code the rows, whose positions rise; a decoder needs room for one at every place.

    Returns their number. If the stream is `cut`, all that follows its end is zero. `carried` has
    places×3 values, and `spent` gets the STAGES×h×w bits. Either may be empty.
    """
    stream, weights, own, room = (
        by_address(coder),
        by_address(level),
        by_address(node),
        by_address(scratch),
    )
    decoding, counting, count = is_decoding(coder), len(spent) > 0, 0
    network, position, ended = level.contexts, 0, False
    for y in range(node.height):
        first = place(node, y, 0)
        for x in range(node.width):
            before = bits_done(coder) if counting else 0.0
            coded = not decoding and count < len(rows) and rows[count, POSITION] == position
            if not ended:
                zero = contexts.zero_frequency(contexts.coded_logit(network, node, first + x))
                coded = code_flag(coder, zero, 1 if coded else 0) == 1
            if counting:
                spent[0, y, x], before = bits_done(coder) - before, bits_done(coder)
            if coded:
                if decoding:
                    rows[count] = 0
                    rows[count, POSITION] = position
                _code_vector(stream, weights, own, room, rows[count], first + x)
            if cut and ran_dry(coder):
                coded, ended = False, True
            if (len(carried) and _carry(carried, position, coded, scratch.values)) or coded:
                _use_vector(weights, own, room, y, x)
            if coded:
                if counting:
                    stage = 1 if rows[count, MODE] < len(level.codewords) else 2
                    spent[stage, y, x] = bits_done(coder) - before
                count += 1
            position += 1
    return count
