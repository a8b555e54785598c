"""Training blocks' classes, by their looks alone (multi-class K-SVD thesis, §4.1.2 and §4.4.3)."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.ksvd.options import SIDE
from gictorch.fitting.clustering import cell_sums, kmeans, nearest_codeword

_ORIENTATIONS, _LARGEST_SHARE = 8, 0.2
FEATURES = 16 * _ORIENTATIONS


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
    blocks: Tensor,
    count: int,
    classifier: str,
    generator: torch.Generator,
    cells: Tensor | None = None,
) -> Tensor:
    """`cells` carries the classes from call to call, as the `cell_sums` of their features.

    If it is empty or not given, the classes come from k-means. It is then filled in place.
    """
    if classifier == "random" or not len(blocks):
        return torch.randint(count, (len(blocks),), generator=generator).to(blocks.device)
    features = dense_sift(blocks) if classifier == "sift" else blocks.var(1, keepdim=True)
    if cells is not None and cells.any():
        centres = cells[:, : features.shape[1]] / cells[:, -1:].clamp(min=1e-30)
        classes = nearest_codeword(features, centres.to(features.dtype))[1]
    else:
        classes = kmeans(features, count, generator)[1]
    if cells is not None:
        padded = functional.pad(features, (0, FEATURES - features.shape[1]))
        cells.copy_(cell_sums(padded, classes, count))
    return classes
