"""Perceptual measures of a decoded picture.

`definition` states SSIMULACRA2 once, for any kind of array. `tensors` runs it in torch, and
`pixels` in numpy, so that encoding to a score needs no torch. `similarity` is MS-SSIM.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from torch import Tensor

__all__ = ["ssimulacra2"]


def ssimulacra2(x: "Tensor", y: "Tensor") -> "Tensor":
    """The SSIMULACRA2 score of each picture of `y` against its original in `x`.

    Both are N×3×H×W, or N×1×H×W for grey, in sRGB from 0 to 1, and at least 8×8. The N scores are
    differentiable and on the pictures' device: 100 is identical, 90 visually lossless, 70 high
    quality and 50 medium. Very poor pictures go below 0.
    """
    from gictorch.metrics.tensors import score_of_batch

    return score_of_batch(x, y)
