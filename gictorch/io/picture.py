"""The one in-memory form of a picture, and how arrays and tensors become it."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PIL import Image

from gictorch.errors import GicWarning, ImageError


@dataclass(frozen=True)
class Picture:
    """`pixels` is H×W×1 or H×W×3 and `alpha` H×W, both uint8; `metadata` has Pillow's keys."""

    pixels: np.ndarray
    alpha: np.ndarray | None = None
    metadata: dict[str, bytes] = field(default_factory=dict)

    @property
    def area(self) -> int:
        return self.pixels.shape[0] * self.pixels.shape[1]

    def rgb(self) -> np.ndarray:
        return self.pixels if self.pixels.shape[2] == 3 else self.pixels.repeat(3, axis=2)

    def to_pillow(self) -> Image.Image:
        samples = self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])
        image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
        for key, value in self.metadata.items():
            image.info[key] = value
        return image


def psnr(mse: float) -> float:
    return 10 * math.log10(255**2 / mse) if mse else math.inf


def mean_squared_error(first: np.ndarray, second: np.ndarray) -> float:
    difference = np.subtract(first, second, dtype=np.int16).ravel()
    return float(np.einsum("i,i->", difference, difference, dtype=np.int64)) / difference.size


def to_eight_bits(samples: np.ndarray, low: float, high: float, kind: str) -> np.ndarray:
    """Scale [low, high] to [0, 255] and say so."""
    warnings.warn(f"{kind} samples were scaled to 8 bits", GicWarning, stacklevel=2)
    return np.rint((samples.astype(np.float32) - low) * (255 / (high - low))).astype(np.uint8)


def split_alpha(samples: np.ndarray, metadata: dict[str, bytes] | None = None) -> Picture:
    """A picture from uint8 H×W or H×W×C samples, where C of 2 or 4 means that alpha is last."""
    samples = np.atleast_3d(samples)
    if samples.size == 0:
        raise ImageError(f"the picture has no pixels: its shape is {samples.shape}")
    if samples.shape[2] in (1, 3):
        return Picture(np.ascontiguousarray(samples), None, metadata or {})
    return Picture(np.ascontiguousarray(samples[..., :-1]), samples[..., -1], metadata or {})


def check_range(low: float, high: float, overshoot: float = 0.0) -> None:
    """Of the least and the greatest float sample, which are NaN if any is."""
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ImageError("the picture holds NaN or infinite values")
    if low < -overshoot or high > 1 + overshoot:
        raise ImageError(
            f"float samples must be in the range [0, 1], but these run from "
            f"{low:g} to {high:g}; divide by 255, or clamp"
        )


def picture_from_array(samples: np.ndarray) -> Picture:
    """From an H×W or H×W×C array of uint8, uint16, bool, or float in [0, 1]."""
    if samples.ndim != 2 and (samples.ndim != 3 or not 1 <= samples.shape[2] <= 4):
        raise ImageError(
            f"an array's shape must be H×W or H×W×C with 1 to 4 channels, not {samples.shape}"
        )
    if samples.dtype.kind in "fb":
        if samples.size:
            check_range(float(samples.min()), float(samples.max()))
        samples = np.rint(samples.astype(np.float32) * 255).astype(np.uint8)
    elif samples.dtype.kind == "u" and samples.itemsize == 2:
        samples = to_eight_bits(samples, 0, 65535, "16-bit")
    elif samples.dtype != np.uint8:
        raise ImageError(f"samples must be uint8, uint16 or float in [0, 1], not {samples.dtype}")
    return split_alpha(samples)


def picture_from_tensor(tensor: Any) -> Picture:
    """From an H×W or C×H×W tensor, or a batch of one."""
    if tensor.ndim == 4 and len(tensor) == 1:
        tensor = tensor[0]
    if tensor.ndim != 2 and (tensor.ndim != 3 or not 1 <= len(tensor) <= 4):
        raise ImageError(
            f"a tensor's shape must be H×W or C×H×W with 1 to 4 channels, not {tuple(tensor.shape)}"
        )
    tensor = tensor.detach().cpu()
    samples = (tensor.float() if tensor.is_floating_point() else tensor).numpy()
    return picture_from_array(samples if samples.ndim == 2 else samples.transpose(1, 2, 0))
