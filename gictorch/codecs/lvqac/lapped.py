"""Light analysis and synthesis networks: two lapped transforms, with residual blocks after each.

Each transform starts as principal axes behind a filter across the block edges (Tran, Liang and Tu,
"Lapped Transform via Time-Domain Pre- and Post-Filtering", 2003), so its basis functions overlap.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.devices import full_precision
from gictorch.fitting.regression import principal_axes, second_moments
from gictorch.fitting.statistics import Fitted, Statistics

PLACE_SIDE = 8
_EDGE_GAIN = 0.3  # how much the first filter adds to the difference across a block's edge
_BLOCK_START = 0.05  # of a residual block's random output, so that it starts near the identity


def _mirrored(planes: Tensor, margin: int) -> Tensor:
    for axis in (2, 3):
        first, last = (planes.narrow(axis, start, margin).flip(axis) for start in (0, -margin))
        planes = torch.cat([first, planes, last], axis)
    return planes.contiguous(memory_format=torch.channels_last)


def _folded(planes: Tensor, margin: int) -> Tensor:
    """The transpose of `_mirrored`: with it, the transforms invert at the picture's edges too."""
    for axis in (2, 3):
        sizes = [margin, margin, planes.shape[axis] - 4 * margin, margin, margin]
        before, first, middle, last, after = planes.split(sizes, axis)
        planes = torch.cat([first + before.flip(axis), middle, last + after.flip(axis)], axis)
    return planes


def _edge_filter(stride: int, power: int) -> Tensor:
    """stride × 2·stride: a block's filtered samples, from the window around it. -1 inverts."""
    half, taps = stride // 2, torch.zeros(stride, 2 * stride)
    for depth in range(half):
        gain = (1 + _EDGE_GAIN * (1 - depth / half)) ** power
        taps[depth, half + depth], taps[depth, half - 1 - depth] = (1 + gain) / 2, (1 - gain) / 2
    return taps + taps.flip(0, 1)


class Lapped(Fitted):
    """A strided transform and its inverse, whose windows are two blocks wide.

    It is fitted in round `number`, when the transforms before it are ready.
    """

    pace = 0.3

    def __init__(self, inputs: int, outputs: int, stride: int, number: int) -> None:
        super().__init__()
        self.stride, self.number = stride, number
        noise = torch.randn(outputs, inputs, 2 * stride, 2 * stride) / (2 * stride * inputs**0.5)
        self.analysis, self.synthesis = nn.Parameter(noise), nn.Parameter(noise.clone())

    def _windows(self, blocks: Tensor, power: int) -> Tensor:
        """Rows of channels × stride² weights, as filters of whole windows."""
        taps = _edge_filter(self.stride, power).to(self.analysis.device)
        return taps.T @ blocks.to(taps).unflatten(1, (-1, self.stride, self.stride)) @ taps

    def forward(self, planes: Tensor) -> Tensor:
        with full_precision(planes.device):
            planes = _mirrored(planes.float(), self.stride // 2)
            if self.statistics is not None and self.statistics.round == self.number:
                filters = self._windows(torch.eye(planes.shape[1] * self.stride**2), 1)
                blocks = functional.conv2d(planes, filters, stride=self.stride)
                self.statistics.add("moments", second_moments(blocks.movedim(1, -1).flatten(0, 2)))
            return functional.conv2d(planes, self.analysis, stride=self.stride)

    def inverse(self, planes: Tensor) -> Tensor:
        with full_precision(planes.device):
            windows = functional.conv_transpose2d(
                planes.float(), self.synthesis, stride=self.stride
            )
            return _folded(windows, self.stride // 2)

    def grow_from(self, narrow: "Lapped") -> None:
        """The synthesis has its inputs first."""
        self.synthesis[len(narrow.synthesis) :] = 0

    def solve(self, statistics: Statistics) -> None:
        axes = principal_axes(statistics["moments"])[1][: len(self.analysis)]
        basis = self._windows(axes, -1)
        # With basis functions of unit norm, a step in a latent is a step in the picture.
        norms = basis.square().sum((1, 2, 3), keepdim=True).sqrt()
        for weight, fitted in (
            (self.analysis, self._windows(axes, 1) * norms),
            (self.synthesis, basis / norms),
        ):
            weight.mul_(_BLOCK_START)[: len(axes)] = fitted


class Residual(nn.Module):
    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, hidden, 3, padding=1)
        self.last = nn.Conv2d(hidden, channels, 1, bias=False)
        self.last.weight.data *= _BLOCK_START

    def forward(self, planes: Tensor) -> Tensor:
        return planes + self.last(functional.gelu(self.first(planes)))


class LappedTransforms(nn.Module):
    """Between N×3×H×W planes and N×latents×H/8×W/8 latents, through `channels` at H/4×W/4."""

    def __init__(self, channels: int, latents: int) -> None:
        super().__init__()
        self.fine, self.coarse = Lapped(3, channels, 4, 0), Lapped(channels, latents, 2, 1)
        self.after_fine, self.before_fine = (Residual(channels, channels) for _ in range(2))
        self.after_coarse, self.before_coarse = (
            nn.Sequential(*(Residual(latents, 2 * channels) for _ in range(2))) for _ in range(2)
        )

    def forward(self, colour: Tensor) -> Tensor:
        return self.after_coarse(self.coarse(self.after_fine(self.fine(colour))))

    def synthesis(self, latents: Tensor) -> Tensor:
        return self.fine.inverse(self.before_fine(self.coarse.inverse(self.before_coarse(latents))))
