"""Colour under fully transparent pixels. core/src/policy/hidden.h says what replaces it."""

import dataclasses

import numpy as np

from gictorch.io.picture import Picture
from gictorch.native import as_pixels, core


def hidden_share(picture: Picture) -> float:
    return 0.0 if picture.alpha is None else 1 - int(np.count_nonzero(picture.alpha)) / picture.area


def visible_part(picture: Picture) -> np.ndarray | None:
    """H×W, or None if that is all of it."""
    return None if picture.alpha is None or picture.alpha.all() else picture.alpha > 0


def without_hidden_colour(picture: Picture) -> Picture:
    if picture.is_filled or not hidden_share(picture):
        return picture
    core.fill_hidden(samples := as_pixels(picture.samples()))
    return dataclasses.replace(picture, pixels=samples[..., :-1].copy(), is_filled=True)
