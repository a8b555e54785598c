"""Pictures from arrays and tensors."""

from typing import Any

import numpy as np

from gictorch.errors import ImageError
from gictorch.io.depth import UNIT, check_range, deep_to_eight_bits, extremes, to_eight_bits
from gictorch.io.images.reading import Reading
from gictorch.io.picture import Picture, split_alpha


def picture_from_array(samples: np.ndarray, reading: Reading) -> Picture:
    """From an H×W or H×W×C array of uint8, uint16, bool, or float in [0, 1]."""
    if samples.ndim != 2 and (samples.ndim != 3 or not 1 <= samples.shape[2] <= 4):
        raise ImageError(
            f"an array's shape must be H×W or H×W×C with 1 to 4 channels, not {samples.shape}"
        )
    samples = np.atleast_3d(samples)
    if samples.size == 0:
        raise ImageError(f"the picture has no pixels: its shape is {samples.shape}")
    if samples.dtype.kind == "b":
        samples = samples * np.uint8(255)
    elif samples.dtype.kind == "f":
        samples = _from_floats(samples, reading)
    elif samples.dtype.kind == "u" and samples.itemsize == 2:
        samples = deep_to_eight_bits(samples, None, reading.stretch, reading.notify)
    elif samples.dtype != np.uint8:
        raise ImageError(f"samples must be uint8, uint16 or float in [0, 1], not {samples.dtype}")
    return split_alpha(samples)


def _from_floats(samples: np.ndarray, reading: Reading) -> np.ndarray:
    colour, alpha = samples, None
    if samples.shape[2] % 2 == 0:
        check_range(*extremes(samples[..., -1] if reading.stretch else samples))
        colour, alpha = samples[..., :-1], UNIT.levels(samples[..., -1])
    elif not reading.stretch:
        check_range(*extremes(samples))
    levels = to_eight_bits(
        colour, UNIT, alpha, reading.stretch, reading.notify, routine_notice=False
    )
    return levels if alpha is None else np.dstack([levels, alpha])


def picture_from_tensor(tensor: Any, reading: Reading) -> Picture:
    """From an H×W or C×H×W tensor, or a batch of one."""
    if tensor.ndim == 4 and len(tensor) == 1:
        tensor = tensor[0]
    if tensor.ndim != 2 and (tensor.ndim != 3 or not 1 <= len(tensor) <= 4):
        raise ImageError(
            f"a tensor's shape must be H×W or C×H×W with 1 to 4 channels, not {tuple(tensor.shape)}"
        )
    tensor = tensor.detach().cpu()
    samples = (tensor.float() if tensor.is_floating_point() else tensor).numpy()
    return picture_from_array(samples if samples.ndim == 2 else samples.transpose(1, 2, 0), reading)
