"""The shapes of blocks, their reference samples and frequencies, and the order of coding.

A family is a size, never taller than wide: 4×4, 4×8, 8×8, ... 64×64. Its classes serve blocks in
either orientation, by transposing. A shape is 2 × family, plus 1 for an upright rectangle.
"""

from typing import NamedTuple

import numpy as np

from gictorch.kernels.jit import inline_kernel
from gictorch.transforms.fixed_point import MAX_SIDE

SAMPLE_BITS = 3  # planes hold eighths of a grey level
SAMPLE_LIMIT = 4095
CELL = 4
CELLS = (MAX_SIDE // CELL) ** 2
FAMILIES = 9
WHOLE, LYING, UPRIGHT, QUARTERS, PARTITIONS = range(5)

HEIGHT = CELL << np.arange(FAMILIES, dtype=np.int64) // 2
WIDTH = CELL << np.arange(1, FAMILIES + 1, dtype=np.int64) // 2
# The lowest frequencies get a learned dictionary, the next stay plain DCT, and the rest are zero.
LEARNED = np.array([16, 32, 64, 96, 128, 128, 144, 96, 96], np.int64)
CODED = np.array([16, 32, 64, 128, 256, 384, 512, 256, 256], np.int64)
SHIFT = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3], np.int64)  # keeps coefficients within int16
LINES = np.where(WIDTH <= 16, 2, 1).astype(np.int64)
NEIGHBOURS = LINES * 3 * (WIDTH + HEIGHT) // 2 + LINES**2
REFERENCES = (NEIGHBOURS + 4) // 4 * 4  # then the step, which carries a class's mean, and zeros
MAX_LEARNED, MAX_CODED, MAX_REFERENCES = (int(a.max()) for a in (LEARNED, CODED, REFERENCES))


def _neighbour_offsets() -> np.ndarray:
    """family × neighbour × (down, across): the lines above, those to the left, the corner."""
    offsets = np.zeros((FAMILIES, MAX_REFERENCES, 2), np.int16)
    for family, (height, width, count) in enumerate(zip(HEIGHT, WIDTH, LINES)):
        lines = range(-1, -count - 1, -1)
        above = [(line, x) for line in lines for x in range(3 * width // 2)]
        beside = [(y, line) for line in lines for y in range(3 * height // 2)]
        offsets[family, : NEIGHBOURS[family]] = (
            above + beside + [(y, x) for y in lines for x in lines]
        )
    return offsets


def _frequencies() -> np.ndarray:
    """family × coefficient × (row, column), rising, and favouring the axes as photographs do."""
    table = np.zeros((FAMILIES, MAX_CODED, 2), np.int16)
    for family, (height, width) in enumerate(zip(HEIGHT, WIDTH)):
        rows, columns = np.divmod(np.arange(height * width, dtype=np.int64), width)
        order = np.argsort(rows * width + columns * height + 2 * rows * columns, kind="stable")
        table[family, : CODED[family]] = np.stack([rows, columns], 1)[order[: CODED[family]]]
    return table


NEIGHBOUR_OFFSETS, FREQUENCIES = _neighbour_offsets(), _frequencies()
# family × transposed × coefficient: the flat index into a MAX_SIDE² grid.
GRID_PLACES = np.stack([FREQUENCIES @ (MAX_SIDE, 1), FREQUENCIES @ (1, MAX_SIDE)], 1).astype("u2")
_BITS = np.arange(CELLS, dtype=np.int64)[:, None] >> np.arange(8, dtype=np.int64) & 1
CELL_Y, CELL_X = (_BITS[:, odd::2] @ (CELL << np.arange(4, dtype=np.int64)) for odd in (1, 0))
_CELL_AT = np.lexsort((CELL_X, CELL_Y)).reshape(MAX_SIDE // CELL, -1)
_SQUARE_CELLS = np.array([4, 16, 64, 256], np.int64)
_STARTS_SQUARE = np.arange(CELLS, dtype=np.int64)[:, None] % _SQUARE_CELLS == 0
# The family of the largest square that starts at each cell.
LARGEST_SQUARE = 2 * _STARTS_SQUARE.sum(1, np.int64)


class Place(NamedTuple):
    plane: int
    y: int
    x: int
    shape: int


@inline_kernel
def size_of(shape: int) -> tuple[int, int]:
    height, width = HEIGHT[shape >> 1], WIDTH[shape >> 1]
    return (width, height) if shape & 1 else (height, width)


@inline_kernel
def cell_of(y: int, x: int) -> int:
    """A sample's cell within its superblock, in Z order."""
    return _CELL_AT[y % MAX_SIDE // CELL, x % MAX_SIDE // CELL]


@inline_kernel
def coding_order(y: int, x: int) -> int:
    return (y // MAX_SIDE << 24) + (x // MAX_SIDE << 8) + cell_of(y, x)


@inline_kernel
def half_of(square: Place, partition: int, second: int) -> Place:
    plane, y, x, shape = square
    offset = second * HEIGHT[shape >> 1] // 2
    if partition == UPRIGHT:
        return Place(plane, y, x + offset, shape - 1)
    return Place(plane, y + offset, x, shape - 2)
