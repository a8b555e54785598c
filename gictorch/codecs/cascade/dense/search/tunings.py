"""What a search lowers, and how boldly it can go about that."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.metrics.tensors import harm_of_crops, ms_dissimilarity

_WHITE = 255
# In the single pass's files of photographs, squared error changes by this much with each metric.
_PER_HARM, _PER_DISSIMILARITY = 7.3, 1900
# A search finds any one metric's blind spots, so each of three covers for the others.
_SQUARED_SHARE, _HARM_SHARE, _DISSIMILARITY_SHARE = 0.2, 0.45, 0.35


def squared_error(original: Tensor, decoded: Tensor) -> Tensor:
    """The sum for each of N×C×H×W pictures. The decoder clamps, so white may be too bright."""
    errors = decoded - original
    is_hidden = torch.where(errors > 0, original > _WHITE - 0.5, original < 0.5)
    return torch.where(is_hidden, 0, errors).square().sum((1, 2, 3))


def perceptual_error(original: Tensor, decoded: Tensor) -> Tensor:
    """A mix of SSIMULACRA2's harm, 1 - MS-SSIM and squared error, on the scale of the last."""
    pair = original / _WHITE, decoded / _WHITE
    seen = _HARM_SHARE * _PER_HARM * harm_of_crops(*pair)
    seen = seen + _DISSIMILARITY_SHARE * _PER_DISSIMILARITY * ms_dissimilarity(*pair)
    return _SQUARED_SHARE * squared_error(original, decoded) + original[0].numel() * seen


class Tuning(NamedTuple):
    """Each pair goes from its first value to its last, by equal factors."""

    error: Callable[[Tensor, Tensor], Tensor]
    fineness: float  # the search's step, as a share of the quality's
    probes: int  # of the curvature
    least_factor: float  # that a place may have on its plane's curvature
    cautions: tuple[float, float]  # more factors on it: below 1 a choice melts, and above it sets
    paces: tuple[float, float]  # any faster, and neighbours would correct each other in circles


PLAIN = Tuning(
    squared_error,
    fineness=1.0,
    probes=2,
    least_factor=0.8,
    cautions=(0.55, 1.5),
    paces=(0.16, 0.32),
)
# A search can only spend less than the step allows, so this one starts with more.
PERCEPTUAL = Tuning(
    perceptual_error,
    fineness=0.85,
    probes=4,
    least_factor=0.4,
    cautions=(1.0, 2.3),
    paces=(0.1, 0.17),
)
