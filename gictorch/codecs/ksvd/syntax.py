"""The bitstream of sparse blocks: DC by DPCM, then count, class, zero runs and levels.

Multi-class K-SVD thesis, §4.3 and §5.3. The kernel writes or reads, and lists each symbol with
its context so that torch can price and learn from exactly what was sent.
"""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.ksvd.options import ATOMS
from gictorch.entropy.range_coder import Coder, code_symbol
from gictorch.entropy.tokens import MAX_MAGNITUDE, code_signed
from gictorch.kernels.jit import inline_kernel, kernel

KINDS = ("DC", "counts", "classes", "runs", "levels")
_DC, _COUNTS, _CLASSES, _RUNS, _LEVELS = range(len(KINDS))
_BINS, _PLACES = 8, 8
CONTEXTS = (2 * _BINS, 2 * _BINS, 2, _BINS * _PLACES, _BINS * _PLACES)
_BIN = np.searchsorted((1, 2, 3, 4, 6, 9, 14), np.arange(15, dtype=np.int64), "right")
_PLACE = np.searchsorted(
    (4, 12, 28, 56, 96, 144, 200), np.arange(ATOMS + 1, dtype=np.int64), "right"
)


class SparseBlocks(NamedTuple):
    """Each starts planes×h×w. Atoms rise within a block, and levels of zero come last."""

    dc: np.ndarray
    classes: np.ndarray
    indices: np.ndarray
    levels: np.ndarray


class Tables(NamedTuple):
    cumulative: tuple[np.ndarray, ...]  # by kind
    neighbours: bool
    adaptive: bool


class Listing(NamedTuple):
    rows: np.ndarray  # kind, flat block, context, value; may have no room, to list nothing
    used: np.ndarray


@kernel
def _code(
    coder: Coder, table: np.ndarray, listing: Listing, where: tuple[int, int, int], value: int
) -> int:
    kind, block, context = where
    if kind in (_DC, _LEVELS):
        value = code_signed(coder, table[context], value, kind == _LEVELS)
    else:
        value = code_symbol(coder, table[context], value)
    if len(listing.rows):
        row = listing.rows[listing.used[0]]
        row[0], row[1], row[2], row[3] = kind, block, context, value
        listing.used[0] += 1
    return value


@inline_kernel
def _bin(value: int) -> int:
    return _BIN[min(value, len(_BIN) - 1)]


@inline_kernel
def _count(levels: np.ndarray) -> int:
    count = 0
    while count < len(levels) and levels[count]:
        count += 1
    return count


@kernel
def _code_atoms(
    coder: Coder,
    tables: Tables,
    listing: Listing,
    block: int,
    indices: np.ndarray,
    levels: np.ndarray,
) -> None:
    first, count = 0, len(levels)
    for number in range(count):
        context = (_bin(count - number) * _PLACES + _PLACE[first]) * tables.adaptive
        run = _code(
            coder,
            tables.cumulative[_RUNS],
            listing,
            (_RUNS, block, context),
            indices[number] - first,
        )
        indices[number] = index = min(first + run, ATOMS - 1)
        context = (_bin(count) * _PLACES + _PLACE[index]) * tables.adaptive
        # There is no level 0, so positive ones move down into its place.
        level = levels[number] - (1 if levels[number] > 0 else 0)
        level = _code(coder, tables.cumulative[_LEVELS], listing, (_LEVELS, block, context), level)
        levels[number], first = level + (1 if level >= 0 else 0), index + 1


@kernel
def code_plane(
    coder: Coder, tables: Tables, listing: Listing, blocks: SparseBlocks, plane: int, chroma: int
) -> None:
    dc, classes, levels = blocks.dc[plane], blocks.classes[plane], blocks.levels[plane]
    height, width = dc.shape
    for y in range(height):
        for x in range(width):
            block = (plane * height + y) * width + x
            previous = dc[y, x - 1] if x else dc[y - 1, x] if y else 0
            busy = slope = 0
            if tables.neighbours and x and y:
                busy = _count(levels[y, x - 1]) + _count(levels[y - 1, x])
                slope = abs(dc[y - 1, x] - dc[y - 1, x - 1]) + abs(previous - dc[y - 1, x - 1])
                # JPEG-LS's median predictor, in place of the previous block alone.
                low, high = min(previous, dc[y - 1, x]), max(previous, dc[y - 1, x])
                previous = max(low, min(low + high - dc[y - 1, x - 1], high))
            where = _DC, block, chroma * _BINS + _bin(slope + busy)
            change = _code(coder, tables.cumulative[_DC], listing, where, dc[y, x] - previous)
            dc[y, x] = max(-MAX_MAGNITUDE, min(previous + change, MAX_MAGNITUDE))
            where = _COUNTS, block, chroma * _BINS + _bin(busy + abs(change) * tables.neighbours)
            count = _code(coder, tables.cumulative[_COUNTS], listing, where, _count(levels[y, x]))
            if count or not tables.neighbours:
                where = _CLASSES, block, chroma
                classes[y, x] = _code(
                    coder, tables.cumulative[_CLASSES], listing, where, classes[y, x]
                )
            _code_atoms(
                coder, tables, listing, block, blocks.indices[plane, y, x], levels[y, x, :count]
            )
