"""Keeping PSNR from falling as quality rises, on pictures that repeat a few blocks.

In a photograph, rounding errors average out. In a checkerboard every block has the same error, so
the PSNR depends on how near a multiple of the step happens to land.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import default_rng  # now, since numpy 2 would import it where a fork may come

from gictorch.rate.quality import MIN_QUALITY

_SIDE, _SAMPLES = 4, 1024
_MOST_KINDS, _LEAST_REPEATS = 32, 4
_RUNG = 0.5  # of quality


def is_pattern(pixels: np.ndarray) -> bool:
    """Whether a sample of the blocks of H×W×C pixels has only a few kinds, each several times.

    Flat blocks count only where there are no others, or a page with a little text would pass.
    """
    down, across = (length // _SIDE for length in pixels.shape[:2])
    if not (count := min(down * across, _SAMPLES)):
        return False
    places = default_rng(0).choice(down * across, count, replace=False)
    blocks = pixels[: down * _SIDE, : across * _SIDE].reshape(down, _SIDE, across, _SIDE, -1)
    blocks = blocks[places // across, :, places % across]
    if (uneven := (blocks != blocks[:, :1, :1]).any((1, 2, 3))).any():
        blocks = blocks[uneven]
    kinds = {block.tobytes() for block in blocks}
    return len(kinds) <= min(_MOST_KINDS, len(blocks) // _LEAST_REPEATS)


def best_so_far(
    encode: Callable[[float], bytes], error: Callable[[bytes], float], top_first: bool = False
) -> Callable[[float], bytes]:
    """An encoder that tries a ladder of qualities up to the one given, and keeps the best file.

    With `top_first`, an exact file on the top rung spares it the others.
    """

    @cache
    def on_rung(rung: int) -> tuple[float, bytes]:
        data = encode(MIN_QUALITY + rung * _RUNG)
        return error(data), data

    @cache
    def best(rung: int) -> tuple[float, bytes]:
        if top_first and not on_rung(rung)[0]:
            return on_rung(rung)
        below = best(rung - 1) if rung else (np.inf, b"")
        if not below[0]:
            return below
        return min(below, on_rung(rung), key=lambda tried: (tried[0], len(tried[1])))

    return lambda quality: best(int((quality - MIN_QUALITY) / _RUNG))[1]
