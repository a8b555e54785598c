"""The first classes: blocks of the originals, sorted by energy and by direction."""

import math

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.gic_x.geometry import (
    CODED,
    HEIGHT,
    NEIGHBOURS,
    REFERENCES,
    WIDTH,
    neighbour_offsets,
)
from gictorch.codecs.gic_x.model.choices import Blocks
from gictorch.codecs.gic_x.model.fairness import gradient_moments
from gictorch.entropy.tables import look_up
from gictorch.fitting.clustering import nearest_codeword

_GOLDEN = (math.sqrt(5) - 1) / 2
_NOISE = 0.3  # steps; a decoder's neighbours are never exact


def _describe(samples: Tensor) -> Tensor:
    """Log energy, then the direction of the gradients as a doubled angle scaled by coherence."""
    vertical, horizontal, mixed = gradient_moments(samples)
    energy = vertical + horizontal + 0.1
    return torch.stack([energy.log(), (vertical - horizontal) / energy, 2 * mixed / energy], 1)


def _prototypes(count: int, square: bool) -> Tensor:
    """Spread over energy and direction. Transposing gives a square the other half of the angles."""
    number = torch.arange(count)
    angle = (number * _GOLDEN % 1 - 0.5) * math.pi * (1 if square else 2)
    coherence = torch.where(number % 4 == 0, 0.15, 0.8)
    energy = 0.5 + 3.5 * number / count
    return torch.stack([energy, coherence * angle.cos(), coherence * angle.sin()], 1)


def seed_blocks(planes: Tensor, family: int, count: int, generator: torch.Generator) -> Blocks:
    """From the first plane of each of N×C×H×W pictures, in steps."""
    pictures, channels, height, width = planes.shape
    number = 2 * pictures * height * width // int(HEIGHT[family] * WIDTH[family] + 64)
    picture, y, x = (
        torch.randint(n, (number, 1), generator=generator).to(planes.device)
        for n in (pictures, max(1, height - WIDTH[family]), max(1, width - WIDTH[family]))
    )
    inside = np.stack(
        np.divmod(np.arange(HEIGHT[family] * WIDTH[family], dtype=np.int64), WIDTH[family]), 1
    )
    offsets = np.concatenate([neighbour_offsets(family), inside])
    offsets = torch.from_numpy(offsets).to(planes.device).T

    def indices(transposed: Tensor) -> tuple[Tensor, Tensor]:
        down, across = offsets[transposed], offsets[1 - transposed]
        rows, columns = (y + down).clamp(0, height - 1), (x + across).clamp(0, width - 1)
        flat = (picture * channels * height + rows) * width + columns
        around, block = flat.split([int(NEIGHBOURS[family]), len(inside)], 1)
        return around, block.reshape(number, HEIGHT[family], WIDTH[family])

    def described(transposed: Tensor) -> Tensor:
        return _describe(look_up(planes.flatten(), indices(transposed)[1]))

    square, transposed = family % 2 == 0, torch.arange(number, device=planes.device) % 2
    if square:
        transposed = (described(0 * transposed)[:, 1] < 0).long()
    weight = planes.new_tensor([0.4, 1, 1])
    prototypes = _prototypes(count, square).to(planes.device)
    classes = nearest_codeword(described(transposed) * weight, prototypes * weight)[1]
    around, block = (part[classes.argsort(stable=True)] for part in indices(transposed))
    around = look_up(planes.flatten(), around)
    around = around + _NOISE * torch.randn(around.shape, generator=generator).to(around)
    mean, references = around.mean(1, keepdim=True), planes.new_zeros(number, REFERENCES[family])
    references[:, : NEIGHBOURS[family]] = around - mean
    counts = torch.bincount(classes, minlength=count).tolist()
    return Blocks(
        counts, block, mean[..., None], references, planes.new_zeros(number, CODED[family])
    )
