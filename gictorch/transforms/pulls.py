"""Clipped differences from pairs of opposite neighbours, quickly, where their limits do not learn.

The filters that use them take all pairs in one convolution, which suits a GPU and small crops. On a
CPU and a whole picture that and its gradient are ten times slower than this, and take more memory.
"""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.transforms.filters import Taps

# Half of a 5×5 window without its far corners; each offset stands for its opposite too.
HALF_WINDOW = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (1, -2), (2, 1), (2, -1))
MARGIN = 2
_INSIDE = slice(MARGIN, -MARGIN)


def pair_taps(pairs: int) -> Taps:
    """For the one convolution: the first so many offsets, and then their opposites."""
    offsets = HALF_WINDOW[:pairs]
    return Taps([*offsets, *((-down, -across) for down, across in offsets)], relative=True)


class _Pair:
    """Each sample's difference from the one at this offset, over padded planes."""

    def __init__(self, padded: Tensor, offset: tuple[int, int], limit: float) -> None:
        count, _, height, width = padded.shape
        self.limit, self.offset = limit, offset[0] * width + offset[1]
        self.differences = padded.view(-1)[self.offset :] - padded.view(-1)[: -self.offset]
        self.size = count, height - 2 * MARGIN, width - 2 * MARGIN
        self.strides, self.first = (height * width, width, 1), MARGIN * (width + 1)

    def sides(self, flat: Tensor) -> list[Tensor]:
        """Of one number for each difference: the N×H×W that start at a sample, and that end."""
        starts = self.first, self.first - self.offset
        return [flat.as_strided(self.size, self.strides, start) for start in starts]

    def pulls(self) -> Tensor:
        return torch.sub(*self.sides(self.differences.clamp(-self.limit, self.limit)))

    def pass_back(self, ahead: Tensor, behind: Tensor, of_sizes: bool, total: Tensor) -> None:
        """Add to the flat `total`, from the gradients of the two sides or of their sizes."""
        own = torch.zeros_like(self.differences)
        for side, gradient in zip(self.sides(own), (ahead, behind)):
            side += gradient
        if of_sizes:
            own *= self.differences.sign()
        own *= self.differences.abs().lt_(self.limit)
        total[self.offset :] += own
        total[: -self.offset] -= own


def _pairs(padded: Tensor, limits: list[float]) -> Iterator[tuple[int, _Pair]]:
    return enumerate(_Pair(padded, *own) for own in zip(HALF_WINDOW, limits))


def _block_sums(planes: Tensor) -> Tensor:
    rows = planes[:, ::2] + planes[:, 1::2]
    return rows[..., ::2] + rows[..., 1::2]


def _by_sample(blocks: Tensor) -> Tensor:
    """One number for the whole plane needs no repeating."""
    if blocks[0].numel() == 1:
        return blocks
    return functional.interpolate(blocks[:, None], scale_factor=2)[:, 0]


class _Roughness(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, padded: Tensor, limits: list[float]) -> Tensor:
        context.save_for_backward(padded)
        context.limits, sums = limits, []
        for _, pair in _pairs(padded, limits):
            sizes = pair.differences.abs_().clamp_(max=pair.limit)
            sums.append(_block_sums(torch.add(*pair.sides(sizes))))
        return torch.stack(sums, 1)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        (padded,) = context.saved_tensors
        total = torch.zeros_like(padded)
        for number, pair in _pairs(padded, context.limits):
            own = _by_sample(gradient[:, number])
            pair.pass_back(own, own, True, total.view(-1))
        return total, None


class _Moves(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, padded: Tensor, limits: list[float], gains: Tensor) -> Tensor:
        context.save_for_backward(padded, gains)
        context.limits, moves = limits, torch.zeros_like(padded[:, 0, _INSIDE, _INSIDE])
        for number, pair in _pairs(padded, limits):
            moves.addcmul_(pair.pulls(), _by_sample(gains[:, number]))
        return moves

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, Tensor | None]:
        padded, gains = context.saved_tensors
        total, of_gains = torch.zeros_like(padded), []
        for number, pair in _pairs(padded, context.limits):
            own = gradient * _by_sample(gains[:, number])
            pair.pass_back(own, -own, False, total.view(-1))
            if context.needs_input_grad[2]:
                of_gains.append(_block_sums(pair.pulls().mul_(gradient)))
        return total, None, torch.stack(of_gains, 1) if of_gains else None


def are_quick(planes: Tensor, limits: Tensor) -> bool:
    return planes.is_cpu and not limits.requires_grad and not torch.compiler.is_compiling()


class QuickPulls:
    """Those of N×1×H×W planes, for each pair that has one of the `limits`."""

    def __init__(self, planes: Tensor, limits: Tensor) -> None:
        self.padded = functional.pad(planes, [MARGIN] * 4, "replicate").contiguous()
        self.limits = limits.tolist()

    def roughness(self) -> Tensor:
        """N×pairs×H/2×W/2 sums of the differences' sizes."""
        return _Roughness.apply(self.padded, self.limits)

    def moves(self, gains: Tensor) -> Tensor:
        """The sum of all differences times gains: each 2×2 block's, or 1×pairs×1×1 fixed ones."""
        return _Moves.apply(self.padded, self.limits, gains)[:, None]
