"""The first classes of training blocks (multi-class K-SVD thesis, §4.1.2 and §4.4.3)."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.ksvd.options import SIDE
from gictorch.fitting.clustering import kmeans

_ORIENTATIONS, _LARGEST_SHARE = 8, 0.2


def dense_sift(blocks: Tensor) -> Tensor:
    """N×64 blocks to N×128: in each of 4×4 cells, a histogram of the gradient's direction."""
    down, across = torch.gradient(blocks.view(-1, 1, SIDE, SIDE), dim=(2, 3))
    turns = torch.atan2(down, across) * _ORIENTATIONS / (2 * math.pi)
    bins = torch.arange(_ORIENTATIONS, device=blocks.device)[:, None, None]
    apart = (turns - bins + _ORIENTATIONS / 2) % _ORIENTATIONS - _ORIENTATIONS / 2
    votes = torch.hypot(down, across) * (1 - apart.abs()).relu()
    histograms = functional.normalize(functional.avg_pool2d(votes, SIDE // 4).flatten(1))
    return functional.normalize(histograms.clamp(max=_LARGEST_SHARE))


def first_classes(
    blocks: Tensor, count: int, classifier: str, generator: torch.Generator
) -> Tensor:
    if classifier == "random" or not len(blocks):
        return torch.randint(count, (len(blocks),), generator=generator).to(blocks.device)
    features = dense_sift(blocks) if classifier == "sift" else blocks.var(1, keepdim=True)
    return kmeans(features, count, generator)[1]
