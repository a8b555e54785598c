"""Replaces the colour under fully transparent pixels with what costs the fewest bits.

That is a smooth continuation of the visible colour. It leaves no edge to code, and so no ringing
that would show as a fringe. It depends on the visible pixels alone.
"""

import dataclasses

import numpy as np

from gictorch.io.picture import Picture

_SMOOTHINGS = 4  # at each scale; more make files no smaller
_GREY = 128


def hidden_share(picture: Picture) -> float:
    return 0.0 if picture.alpha is None else 1 - int(np.count_nonzero(picture.alpha)) / picture.area


def visible_part(picture: Picture) -> np.ndarray | None:
    """H×W, or None if that is all of it."""
    return None if picture.alpha is None or picture.alpha.all() else picture.alpha > 0


def without_hidden_colour(picture: Picture) -> Picture:
    if picture.is_filled or (visible := visible_part(picture)) is None:
        return picture
    pixels = np.full_like(picture.pixels, _GREY)
    for channel in range(pixels.shape[2] * bool(visible.any())):
        plane = picture.pixels[..., channel].astype(np.float32)
        pixels[..., channel] = np.rint(_continued(plane, visible))
    return dataclasses.replace(picture, pixels=pixels, is_filled=True)


def _continued(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fills from the same plane at half the size, where the holes are half as wide."""
    if known.all():
        return plane
    height, width = plane.shape
    counts = _sums_of_four(known.astype(np.float32))
    coarse = _continued(_sums_of_four(plane * known) / np.maximum(counts, 1), counts > 0)
    filled = np.where(known, plane, coarse.repeat(2, 0).repeat(2, 1)[:height, :width])
    for _ in range(_SMOOTHINGS):
        filled = np.where(known, plane, _blurred(filled))
    return filled


def _sums_of_four(plane: np.ndarray) -> np.ndarray:
    plane = np.pad(plane, [(0, side % 2) for side in plane.shape])
    rows = plane[::2] + plane[1::2]
    return rows[:, ::2] + rows[:, 1::2]


def _blurred(plane: np.ndarray) -> np.ndarray:
    plane = np.pad(plane, 1, "edge")
    rows = plane[:-2] + plane[1:-1] + plane[2:]
    return (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9
