"""What a search lowers: for each picture, a sum of squared errors or something on that scale."""

import torch
from torch import Tensor

from gictorch.metrics.tensors import harm_of_crops, ms_dissimilarity

_WHITE = 255
W = [0.2, 1.0, 1.0, 1.2, 1.2]


def squared_error(original: Tensor, decoded: Tensor, step: float) -> Tensor:
    """In steps, of N×C×H×W grey levels. The decoder clamps, so white may be too bright."""
    errors = decoded - original
    is_hidden = torch.where(errors > 0, original > _WHITE - 0.5, original < 0.5)
    return torch.where(is_hidden, 0, errors).square().sum((1, 2, 3)) / step**2


def perceptual_error(original: Tensor, decoded: Tensor, step: float) -> Tensor:
    pair, area = (original / _WHITE, decoded / _WHITE), original[0].numel()
    seen = W[1] * 0.003 * (step / 45) ** -W[3] * harm_of_crops(*pair)
    seen = seen + W[2] * 1.0 * (step / 45) ** -W[4] * ms_dissimilarity(*pair)
    return W[0] * squared_error(original, decoded, step) + area * seen
