"""The one in-memory form of a picture."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PIL import Image

from gictorch.errors import ImageError


@dataclass(frozen=True)
class Picture:
    """`pixels` is H×W×1 or H×W×3 and `alpha` H×W, both uint8; `metadata` has Pillow's keys.

    `is_filled` says that the colour under alpha 0 has been replaced by what is cheap to code.
    """

    pixels: np.ndarray
    alpha: np.ndarray | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    is_filled: bool = False

    @property
    def area(self) -> int:
        return self.pixels.shape[0] * self.pixels.shape[1]

    def rgb(self) -> np.ndarray:
        return self.pixels if self.pixels.shape[2] == 3 else self.pixels.repeat(3, axis=2)

    def samples(self) -> np.ndarray:
        """H×W×C. With alpha, which is last, it is a copy."""
        return self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])

    def to_pillow(self) -> Image.Image:
        samples = self.samples()
        image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
        for key, value in self.metadata.items():
            image.info[key] = value
        return image


def psnr(mse: float) -> float:
    return 10 * math.log10(255**2 / mse) if mse else math.inf


def mean_squared_error(first: np.ndarray, second: np.ndarray) -> float:
    difference = np.subtract(first, second, dtype=np.int16).ravel()
    return float(np.einsum("i,i->", difference, difference, dtype=np.int64)) / difference.size


def split_alpha(samples: np.ndarray, metadata: dict[str, Any] | None = None) -> Picture:
    """A picture from uint8 H×W or H×W×C samples, where C of 2 or 4 means that alpha is last."""
    samples = np.atleast_3d(samples)
    if samples.size == 0:
        raise ImageError(f"the picture has no pixels: its shape is {samples.shape}")
    if samples.shape[2] in (1, 3):
        return Picture(np.ascontiguousarray(samples), None, metadata or {})
    return Picture(np.ascontiguousarray(samples[..., :-1]), samples[..., -1], metadata or {})
