"""The bitstream of one plane of one level. The same kernels write it and read it."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.sparse.modes.contexts import (
    ENERGY_BIN,
    ENERGY_BINS,
    LOCAL_BIN,
    LOCAL_BINS,
    MAX_MAGNITUDE,
)
from gictorch.codecs.cascade.sparse.modes.field import (
    CANDIDATE,
    COSET,
    INDICES,
    LEVELS,
    MODE,
    POSITION,
)
from gictorch.entropy.range_coder import (
    Coder,
    code_bits,
    code_flag,
    code_symbol,
    is_decoding,
    ran_dry,
)
from gictorch.entropy.tokens import code_signed
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.kernels.references import by_address
from gictorch.quantizers.codebook import CODEWORD_UNIT
from gictorch.quantizers.lattice_stage import AC, RUNNING_BINS

MARGIN = 3  # rows above and columns beside the maps, for neighbours outside the plane


class Tables(NamedTuple):
    """A ModeCoder's tables as integers. Stages are padded to one size; `sizes` has their own."""

    skip: np.ndarray  # frequency of a skip, by context
    modes: np.ndarray  # (candidate, context) × cumulative
    candidates: np.ndarray  # cumulative; empty without codeword filtering
    sizes: np.ndarray
    indices: np.ndarray  # stage × context × cumulative
    codewords: np.ndarray  # stage × (group, codeword) × 4
    cosets: np.ndarray  # frequency of coset 0, by context; empty without the diamond lattice
    tokens: np.ndarray
    groups: int
    reach: int
    region: int


class Maps(NamedTuple):
    """`outer` is h×w; the next two have MARGIN, and start as 0 and as the number of groups."""

    outer: np.ndarray
    magnitudes: np.ndarray
    groups: np.ndarray
    candidates: np.ndarray  # by region; -1 until sent


@kernel
def _code_codewords(coder: Coder, tables: Tables, row: np.ndarray, group: int) -> int:
    """Returns their sum's size in quarter steps."""
    row[INDICES] = context = group
    first = second = third = fourth = 0
    for stage, size in enumerate(tables.sizes):
        cumulative = tables.indices[stage, context, : size + 1]
        row[INDICES + 1 + stage] = code_symbol(coder, cumulative, row[INDICES + 1 + stage])
        context = group * size + row[INDICES + 1 + stage]
        word = tables.codewords[stage, context]
        first, second = first + word[0], second + word[1]
        third, fourth = third + word[2], fourth + word[3]
    return (abs(first) + abs(second) + abs(third) + abs(fourth)) // (CODEWORD_UNIT // 4)


@kernel
def _code_point(coder: Coder, tables: Tables, row: np.ndarray, context: int) -> int:
    """Returns its size in quarter steps."""
    if len(tables.cosets):
        row[COSET] = code_flag(coder, tables.cosets[context], row[COSET])
        context = 2 * context + row[COSET]
    size = running = 0
    for dim in range(AC + 1):
        shift = row[COSET] if dim < AC else 0
        table = (context * (AC + 1) + dim) * RUNNING_BINS + min(
            (running + 1) >> 1, RUNNING_BINS - 1
        )
        level = code_signed(coder, tables.tokens[table], row[LEVELS + dim], shift != 0)
        row[LEVELS + dim] = level
        running += abs(level) - (shift if level < 0 else 0)
        size += abs(4 * level + 2 * shift)
    return size


@inline_kernel
def _neighbour_group(tables: Tables, groups: np.ndarray, y: int, x: int) -> int:
    for far in range(1, tables.reach + 1):
        if groups[y, x - far] != tables.groups:
            return groups[y, x - far]
        if groups[y - far, x] != tables.groups:
            return groups[y - far, x] + tables.groups + 1
    return tables.groups


@kernel
def _code_vector(
    coder: Coder, tables: Tables, maps: Maps, row: np.ndarray, y: int, x: int, energy: int
) -> int:
    none = tables.groups
    context = energy // 2 * (2 * none + 1) + _neighbour_group(tables, maps.groups, y, x)
    if len(tables.candidates):
        region = (y - MARGIN) // tables.region, (x - MARGIN) // tables.region
        if maps.candidates[region] < 0:
            maps.candidates[region] = code_symbol(coder, tables.candidates, row[CANDIDATE])
        row[CANDIDATE] = maps.candidates[region]
        context += row[CANDIDATE] * (ENERGY_BINS // 2) * (2 * none + 1)
    row[MODE] = mode = code_symbol(coder, tables.modes[context], row[MODE])
    maps.groups[y, x] = group = mode if mode <= none else mode - none - 1
    size = 0
    if mode != none:
        size += _code_codewords(coder, tables, row, group)
    if mode >= none:
        size += _code_point(coder, tables, row, 1 + energy if mode == none else 0)
    return min(max(size, 1), MAX_MAGNITUDE)


@kernel
def code_plane(coder: Coder, tables: Tables, maps: Maps, rows: np.ndarray, cut: bool) -> int:
    """Code the rows, whose positions rise; a decoder needs room for one at every place.

    Returns their number. If the stream is `cut`, all that follows its end is skipped.
    """
    if (cut and ran_dry(coder)) or not code_bits(coder, 1, 1 if len(rows) else 0):
        return 0
    height, width = maps.outer.shape
    stream, books, planes = by_address(coder), by_address(tables), by_address(maps)
    decoding, count = is_decoding(coder), 0
    for y in range(height):
        above, here = maps.magnitudes[MARGIN + y - 1], maps.magnitudes[MARGIN + y]
        outer = maps.outer[y]
        for x in range(np.uint64(width)):
            at = x + np.uint64(MARGIN)
            before, after = at - np.uint64(1), at + np.uint64(1)
            local = 2 * (here[before] + above[at]) + above[before] + above[after]
            context = np.uint64(outer[x] * LOCAL_BINS + LOCAL_BIN[np.uint64(local)])
            position = y * width + widen(x)
            coded = not decoding and count < len(rows) and rows[count, POSITION] == position
            if not code_flag(coder, tables.skip[context], 1 if coded else 0):
                continue
            row = rows[count]
            if decoding:
                row[:] = 0
                row[POSITION] = position
            size = _code_vector(
                stream, books, planes, row, MARGIN + y, widen(at), ENERGY_BIN[context]
            )
            if cut and ran_dry(coder):
                return count
            here[at] = size
            count += 1
    return count
