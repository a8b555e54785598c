"""How near a decoded picture is to its original, in the pixels that can be seen."""

import numpy as np

from gictorch.io.picture import Picture, mean_squared_error
from gictorch.metrics.definition import MAX_SCORE, MIN_SIDE
from gictorch.metrics.pixels import score_of_pixels
from gictorch.pictures.hidden import visible_part, without_hidden_colour


def _span(is_used: np.ndarray) -> slice:
    """From the first to the last, and no shorter than a score needs."""
    first, last = np.flatnonzero(is_used)[[0, -1]]
    start = max(0, min(first, len(is_used) - MIN_SIDE))
    return slice(start, max(last + 1, start + MIN_SIDE))


def visible_error(original: Picture, decoded: np.ndarray) -> float:
    """The mean squared error."""
    if (visible := visible_part(original)) is None:
        return mean_squared_error(decoded, original.pixels)
    return mean_squared_error(decoded[visible], original.pixels[visible]) if visible.any() else 0.0


def visible_score(original: Picture, decoded: np.ndarray) -> float:
    """SSIMULACRA2 of the box around what is visible. Holes in it neither add errors nor dilute."""
    if (visible := visible_part(original)) is None:
        return score_of_pixels(original.pixels, decoded)
    if not visible.any():
        return MAX_SCORE
    box = _span(visible.any(1)), _span(visible.any(0))
    visible = visible[box]
    pixels = without_hidden_colour(Picture(original.pixels[box], visible)).pixels
    decoded = np.where(visible[..., None], decoded[box], pixels)
    return score_of_pixels(pixels, decoded, share=float(visible.mean()))
