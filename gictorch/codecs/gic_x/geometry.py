"""The core's families of blocks, as arrays by family. core/src/common/geometry.h explains them."""

import numpy as np

from gictorch.native import core

_COLUMNS = np.frombuffer(core.FAMILY_TABLE, np.int32).reshape(-1, 8).T.astype(np.int64)
HEIGHT, WIDTH, LEARNED, CODED, SHIFT, LINES, NEIGHBOURS, REFERENCES = _COLUMNS
FAMILIES = len(HEIGHT)
# family × coefficient × (row, column)
FREQUENCIES = (
    np.frombuffer(core.FREQUENCY_TABLE, np.uint8).reshape(FAMILIES, -1, 2).astype(np.int64)
)
# (height, width) × shape
SIDES = np.stack([np.stack(pair, 1).ravel() for pair in ((HEIGHT, WIDTH), (WIDTH, HEIGHT))])


def neighbour_offsets(family: int) -> np.ndarray:
    """neighbour × (down, across): the lines above, those to the left, the corner."""
    lines = range(-1, -LINES[family] - 1, -1)
    above = [(line, x) for line in lines for x in range(3 * WIDTH[family] // 2)]
    beside = [(y, line) for line in lines for y in range(3 * HEIGHT[family] // 2)]
    return np.array(above + beside + [(y, x) for y in lines for x in lines], np.int64)
