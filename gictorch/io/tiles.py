"""Cutting a picture into tiles that overlap a little, and fading them together again."""

from itertools import product

import numpy as np

TILE_UNIT = 128
DEFAULT_TILE = 1536
MAX_HALVINGS = 3
OVERLAP = 1 << MAX_HALVINGS

Window = tuple[slice, slice]


def _count(length: int, tile: int) -> int:
    return max(1, -(-(length - OVERLAP) // (tile - OVERLAP)))


def _spans(length: int, tile: int) -> list[slice]:
    starts = range(0, _count(length, tile) * (tile - OVERLAP), tile - OVERLAP)
    return [slice(start, min(start + tile, length)) for start in starts]


def tile_count(height: int, width: int, tile: int) -> int:
    return _count(height, tile) * _count(width, tile)


def tile_windows(height: int, width: int, tile: int) -> list[Window]:
    """The rows and columns of each tile, in raster order."""
    return list(product(_spans(height, tile), _spans(width, tile)))


def window_size(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start


def shrink(length: int, halvings: int) -> int:
    return -(-length >> halvings)


def paste_tile(canvas: np.ndarray, window: Window, pixels: np.ndarray, halvings: int = 0) -> None:
    """Write H×W×C `pixels` in raster order, fading in from what lies above and to the left.

    The canvas and the pixels may be up to MAX_HALVINGS halvings smaller than the window.
    """
    target = canvas[tuple(slice(s.start >> halvings, shrink(s.stop, halvings)) for s in window)]
    overlap = OVERLAP >> halvings
    ramp = np.arange(1, 2 * overlap, 2, dtype=np.int32)[:, None, None]
    for axis, span in enumerate(window):
        if span.start:
            old, new = (a.swapaxes(0, axis)[:overlap] for a in (target, pixels))
            new[:] = (ramp * new + (2 * overlap - ramp) * old + overlap) // (2 * overlap)
    target[:] = pixels
