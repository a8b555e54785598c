"""What the coarser grids say about a block (thesis §4.4), which picks its sub-codebook for free."""

from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.transforms.blocking import pad_to_multiple

DIRECTIONS, STRENGTHS = 9, 6  # direction 0 is a block with no clear slope
_SLOPED_FROM = 2


class Guidance(NamedTuple):
    """B×h×w, for each block."""

    directions: Tensor
    strengths: Tensor


def _sum_fours(sums: Tensor) -> Tensor:
    rows = sums[..., ::2, :] + sums[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]


def find_guidance(base: Tensor, blocks: set[int], steps: Tensor) -> dict[int, Guidance]:
    """By block side, from B×1×H×W whole-numbered planes and each one's whole-numbered step."""
    found, side = {}, 2
    sums = base.detach()
    while side <= max(blocks):
        sums = pad_to_multiple(sums, 2)
        if side in blocks:
            (a, b), (c, d) = (
                row.unflatten(-1, (-1, 2)).unbind(-1)
                for row in (sums[:, 0, ::2].int(), sums[:, 0, 1::2].int())
            )
            found[side] = _classify(c + d - a - b, b + d - a - c, side * steps[:, None, None])
        sums, side = _sum_fours(sums).int(), 2 * side
    return found


def _classify(down: Tensor, across: Tensor, unit: Tensor) -> Guidance:
    """`unit` is the slope of one step. Directions are the eight of a compass."""
    tall, wide = down.abs(), across.abs()
    size = 8 * (tall + wide).clamp(max=1 << 27)
    strengths = torch.zeros_like(size)
    for octave in range(STRENGTHS - 1):
        strengths += size >= unit << octave
    vertical, horizontal = down.sign() * (2 * tall > wide), across.sign() * (2 * wide > tall)
    directions = (3 * vertical + horizontal) * (strengths >= _SLOPED_FROM)
    return Guidance((directions + DIRECTIONS * (directions < 0)).long(), strengths.long())


def facing_one_way(direction: int, side: int) -> tuple[int, Tensor]:
    """A direction's family (flat, straight or diagonal), and an order of a block's samples.

    In that order, every block of a family slopes the same way.
    """
    vertical, horizontal = (part - 1 for part in divmod((direction + 4) % DIRECTIONS, 3))
    order = torch.arange(side**2).view(side, side)
    order = order.flip([axis for axis, sign in enumerate((vertical, horizontal)) if sign < 0])
    return abs(vertical) + abs(horizontal), (
        order if horizontal or not vertical else order.T
    ).flatten()
