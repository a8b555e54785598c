"""Small convolutions whose weights are stored as integers, so that a kernel can repeat them."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.io.packing import FixedPoint

Offsets = Sequence[tuple[int, int]]  # down and across


class Filter(FixedPoint):
    """A convolution with outputs×inputs×k×k weights, which sees zeros outside the plane."""

    def __init__(self, weight: Tensor, bits: int, pace: float, bias: Tensor | None = None) -> None:
        super().__init__(weight, bits, pace)
        self.bias = None if bias is None else nn.Parameter(bias)

    def forward(self, planes: Tensor) -> Tensor:
        return functional.conv2d(planes, self.weight, self.bias, padding=self.weight.shape[-1] // 2)

    def on_columns(self, columns: Tensor) -> Tensor:
        """A 1×1 filter's outputs×M, from inputs×M."""
        outputs = self.weight.flatten(1).mm(columns)
        return outputs if self.bias is None else outputs + self.bias.unsqueeze(1)


class Taps(nn.Module):
    """B×1×h×w planes to B×taps×h×w: the sample at each of `offsets`, or zero outside the plane.

    If they are `relative`, each has the centre taken from it, and the plane's edge repeats.
    """

    placement: Tensor

    def __init__(self, offsets: Offsets, relative: bool = False) -> None:
        super().__init__()
        self.offsets, self.mode = offsets, "replicate" if relative else "constant"
        downs, acrosses = zip(*offsets, (0, 0))
        self.margins = -min(acrosses), max(acrosses), -min(downs), max(downs)
        left, right, top, bottom = self.margins
        self.window = top + bottom + 1, left + right + 1
        placement = torch.zeros(len(offsets), *self.window)
        placement[:, top, left] = -float(relative)
        for tap, (down, across) in enumerate(offsets):
            placement[tap, top + down, left + across] = 1
        self.register_buffer("placement", placement.flatten(1), persistent=False)

    def forward(self, planes: Tensor, weight: Tensor | None = None) -> Tensor:
        """Given outputs×inputs×taps `weight`, it sums the taps of B×inputs×h×w planes."""
        kernels = self.placement if weight is None else weight.flatten(0, 1).mm(self.placement)
        padded = functional.pad(planes, self.margins, self.mode)
        return functional.conv2d(padded, kernels.view(-1, planes.shape[1], *self.window))


class Stencil(FixedPoint):
    """A convolution with outputs×inputs×taps weights."""

    def __init__(self, weight: Tensor, taps: Taps, bits: int, pace: float) -> None:
        super().__init__(weight, bits, pace)
        self.taps = taps

    def forward(self, planes: Tensor) -> Tensor:
        return self.taps(planes, self.weight)
