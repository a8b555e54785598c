"""The lapped model's hyper-latents: the mean colour of each 64×64 square of the picture.

The enlarged thumbnail is taken off before the analysis. A latent covers only 8×8 pixels, so its
step is far too coarse for the colour of a wide, smooth area.
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.rate.quality import STEP_UNIT

SIDE = 64
_LEVELS_A_STEP = 48
_AXES = ((1, 1, 1), (1, 0, -1), (1, -2, 1))  # brightness, and two colour differences
_TYPICAL_LOG_SCALE = 16  # of the differences at step code 1


def _colours(codes: Sequence[int], like: Tensor, power: int) -> Tensor:
    """N×3×3 axes, each times a level's size in grey levels to this `power`."""
    sizes = like.new_tensor([(code / STEP_UNIT / _LEVELS_A_STEP) ** power for code in codes])
    return sizes[:, None, None] * functional.normalize(like.new_tensor(_AXES))


def shrink(pixels: Tensor, codes: Sequence[int]) -> Tensor:
    """N×3×h×w whole levels, each less the one to its left; in the first column, the one above."""
    means = functional.avg_pool2d(pixels.detach(), SIDE) - 128
    levels = torch.einsum("nac,nchw->nahw", _colours(codes, means, -1), means).round()
    first = levels[..., :1].diff(dim=2, prepend=0 * levels[..., :1, :1])
    return torch.cat([first, levels.diff(dim=3)], 3)


def enlarge(differences: Tensor, codes: Sequence[int]) -> Tensor:
    """The N×3×H×W grey levels that `shrink`'s result stands for."""
    levels = torch.cat([differences[..., :1].cumsum(2), differences[..., 1:]], 3).cumsum(3).float()
    means = torch.einsum("nac,nahw->nchw", _colours(codes, levels, 1), levels)
    return functional.interpolate(means + 128, scale_factor=SIDE, mode="bilinear")


def log_scale(code: int) -> float:
    """About log₂ of the differences' size. It steers the entropy decoder, so it needs no `log`."""
    return _TYPICAL_LOG_SCALE - (code**4).bit_length() / 4
