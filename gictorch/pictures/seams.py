"""Hiding the seams between tiles in calm areas, for every codec. The core has the rules."""

import numpy as np

from gictorch.io.chunks import SEAMS
from gictorch.io.tiles import Window
from gictorch.native import as_pixels, core


def _corner(window: Window) -> tuple[int, int]:
    return window[0].start, window[1].start


def seam_chunk(pixels: np.ndarray, windows: list[Window], quality: float) -> dict[bytes, bytes]:
    """Empty where there is nothing to mend."""
    marks = b"".join(
        core.mark_seams(as_pixels(pixels[window]), _corner(window), quality)
        for window in windows[1:]
    )
    return {SEAMS: marks} if any(marks) else {}


def mend_seams(marks: memoryview, canvas: np.ndarray, window: Window, tile: np.ndarray) -> int:
    """Changes a tile, whose bytes are in order, before it is pasted. Returns the bytes used."""
    return core.mend_seams(marks, canvas[window], _corner(window), tile)
