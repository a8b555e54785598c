"""The binding of `core/`, which is gic_x in C."""

import os
import sys

import numpy as np

from gictorch.errors import GicError

# After `pip install .`, a program that runs in the clone imports the clone's Python, and only the
# installed copy has the compiled module.
__path__ += [os.path.join(folder, *__name__.split(".")) for folder in sys.path]

try:
    import gictorch.native._core as core
except ModuleNotFoundError:
    raise GicError("gictorch's C core is not built: run `pip install .` in the clone") from None

__all__ = ["as_pixels", "core"]


def as_pixels(levels: np.ndarray) -> np.ndarray:
    """H×W×C grey levels as the core takes them. A window on a picture is not copied."""
    if levels.dtype != np.uint8:
        levels = np.nan_to_num(np.rint(levels)).clip(0, 255).astype(np.uint8)
    row_bytes = levels.shape[1] * levels.shape[-1]
    is_packed = levels.strides[1:] == (levels.shape[-1], 1) and abs(levels.strides[0]) >= row_bytes
    return levels if is_packed else np.ascontiguousarray(levels)
