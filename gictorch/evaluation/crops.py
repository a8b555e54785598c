"""The same detail of a picture from each contender, at as nearly one rate as each can reach."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.scorers import ssimulacra2
from gictorch.io.picture import Picture, mean_squared_error, psnr

_SIDE = 192
_BISECTIONS = 7


class Crop(NamedTuple):
    caption: str
    pixels: np.ndarray


def _busiest_window(pixels: np.ndarray) -> tuple[slice, slice]:
    grey = pixels.mean(-1, dtype=np.float32)
    detail = uniform_filter(np.abs(grey - uniform_filter(grey, 5)), _SIDE, mode="constant")
    centre = np.unravel_index(detail.argmax(), detail.shape)
    top, left = (max(0, min(int(at) - _SIDE // 2, n - _SIDE)) for at, n in zip(centre, grey.shape))
    return slice(top, top + _SIDE), slice(left, left + _SIDE)


def encode_near(contender: Contender, picture: Picture, size: float) -> tuple[bytes, float]:
    """The file whose size is nearest to `size` bytes, and its setting."""
    encode = cache(lambda setting: contender.encode(picture, setting))
    tried = list(contender.settings)
    if contender.span is not None:
        (low, high), tried = contender.span, []
        for _ in range(_BISECTIONS):
            tried.append(middle := (low + high) / 2)
            low, high = (middle, high) if len(encode(middle)) < size else (low, middle)
    best = min(tried, key=lambda setting: abs(math.log(len(encode(setting)) / size)))
    return encode(best), best


def crops_at_rate(
    contenders: Sequence[Contender], picture: Picture, bpp: float, with_ssimulacra2: bool = False
) -> list[Crop]:
    """The original comes first."""
    window = _busiest_window(picture.pixels)
    crops = [Crop("original", picture.rgb()[window])]
    for contender in contenders:
        data, setting = encode_near(contender, picture, bpp * picture.area / 8)
        decoded = contender.decode(data, picture.pixels.shape, setting).rgb()
        quality = psnr(mean_squared_error(decoded, picture.rgb()))
        caption = f"{contender.name}: {8 * len(data) / picture.area:.3f} bpp, {quality:.2f} dB"
        if with_ssimulacra2 and (score := ssimulacra2(picture.rgb(), decoded)) is not None:
            caption += f", SSIMULACRA2 {score:.1f}"
        crops.append(Crop(caption, decoded[window]))
    return crops
