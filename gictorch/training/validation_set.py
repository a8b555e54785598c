"""The crops on which a run decides which weights to keep."""

import dataclasses
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from gictorch.training.data import Pictures, Split, split_files
from gictorch.training.options import DataOptions
from gictorch.training.sources import Entry, Source

_SEVERAL = 4  # files
_CENTRE, _CORNERS = 0.5, (0.0, 1.0)
_BLANK_DEVIATION = 1.0  # grey levels


class ValidationSet(NamedTuple):
    crops: list[np.ndarray]
    caveat: str = ""


def _crop(pixels: np.ndarray, side: int, place: float) -> np.ndarray:
    """`place` runs along the diagonal, from 0 to 1."""
    top, left = (int(place * max(0, length - side)) for length in pixels.shape[:2])
    return pixels[top : top + side, left : left + side].copy()


def _crops(pixels: np.ndarray, side: int) -> list[np.ndarray]:
    """The centre, and two corners if the picture has room for as much again."""
    centre = _crop(pixels, side, _CENTRE)
    corners = _CORNERS if pixels.size >= 2 * centre.size else ()
    return [centre, *(_crop(pixels, side, place) for place in corners)]


def _spread(paths: Sequence[Entry], spares: Sequence[Entry], count: int) -> list[np.ndarray]:
    """At most `count` pictures, evenly from all `paths`. Spares stand in for unreadable ones."""
    pictures, count = Pictures([*paths, *spares]), min(count, len(paths))
    return [pictures[index * len(paths) // count] for index in range(count)]


def _is_blank(crop: np.ndarray) -> bool:
    return bool(crop.std((0, 1)).max() < _BLANK_DEVIATION)


def validation_crops(split: Split, options: DataOptions) -> list[np.ndarray]:
    """The centres of validation images, spread over the whole split."""
    pictures = _spread(split.validation, split.train, options.validation_images)
    return [_crop(pixels, options.validation_crop, _CENTRE) for pixels in pictures]


def validation_set(split: Split, options: DataOptions, wide: bool = True) -> ValidationSet:
    """Those centres, if several show anything. If not, and `wide`, training images join in."""
    centres, limit = validation_crops(split, options), options.validation_images
    telling = sum(not _is_blank(crop) for crop in centres)
    if not wide or telling >= min(_SEVERAL, limit):
        return ValidationSet(centres)
    trained_on = [path for path in split.train if path not in split.validation]
    pictures = _spread(split.validation, split.train, min(_SEVERAL, limit))
    pictures += _spread(trained_on, split.validation, _SEVERAL - telling)
    in_turn = chain(*zip_longest(*(_crops(pixels, options.validation_crop) for pixels in pictures)))
    crops = [crop for crop in in_turn if crop is not None and not _is_blank(crop)][:limit]
    if not crops:
        return ValidationSet(
            centres, "validation is thin: its pictures are blank, so it says little"
        )
    return ValidationSet(
        crops,
        f"validation is thin: the validation split has {telling} of the {_SEVERAL} usable files "
        f"that it needs, so training files help to give its {len(crops)} crops; new pictures may "
        "fare worse",
    )


def mixed_validation_set(
    sources: Sequence[Source], options: DataOptions, wide: bool
) -> ValidationSet:
    """Each source gives its share of the crops, and at least one."""
    sets = []
    for files, share in sources:
        count = max(1, round(share * options.validation_images))
        own = dataclasses.replace(options, validation_images=count)
        sets.append(validation_set(split_files(files), own, wide))
    caveats = dict.fromkeys(caveat for _, caveat in sets if caveat)
    return ValidationSet([crop for crops, _ in sets for crop in crops], "\n".join(caveats))
