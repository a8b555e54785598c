"""Spatially adaptive A-law companding (LVQAC paper, §3.2)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.entropy.tables import look_up
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.bounds import bounded
from gictorch.transforms.blocking import rounded

_POINT_UNIT = 1024


def a_law(values: Tensor, strength: Tensor) -> Tensor:
    """Linear up to 1/A, logarithmic up to 1, then on along its tangent, so it always inverts."""
    size = values.abs()
    linear = strength * torch.minimum(size, 1 / strength)
    logarithmic = (strength * size.clamp(max=1)).clamp(min=1).log()
    return values.sign() * (linear + logarithmic + (size - 1).relu()) / (1 + strength.log())


def inverse_a_law(values: Tensor, strength: Tensor) -> Tensor:
    top = 1 + strength.log()
    size = values.abs() * top
    curved = size.clamp(max=1) * (torch.minimum(size, top) - 1).relu().exp() / strength
    return values.sign() * (curved + (size - top).relu())


class SpatialCompander(nn.Module):
    """An A-law over [-limit, limit] whose A ≥ 1 is predicted at each place from a guide.

    The guide must be something that the decoder has too, or it could not expand.
    """

    def __init__(self, guide_channels: int, limit: float, hidden: int = 4, kernel: int = 3) -> None:
        super().__init__()
        self.limit = limit
        self.first = nn.Conv2d(guide_channels, hidden, kernel, padding="same")
        self.last = nn.Conv2d(hidden, 1, 1)

    def forward(self, guide: Tensor) -> Tensor:
        """N×1×H×W strengths A, from an N×guide_channels×H×W guide."""
        return 1 + functional.softplus(self.last(functional.softplus(self.first(guide))) - 2)

    def compress(self, values: Tensor, strength: Tensor) -> Tensor:
        return self.limit * a_law(values / self.limit, strength)

    def expand(self, values: Tensor, strength: Tensor) -> Tensor:
        return self.limit * inverse_a_law(values / self.limit, strength)


class ContextCompander(nn.Module):
    """An A-law over ±1 step, and a width of that step, for each of several contexts.

    It is for residuals, which are mostly within a step or two of zero. Beyond ±1 the law's slope is
    1 / (1 + ln A), which has a gradient even where A is 1.
    """

    def __init__(self, contexts: int) -> None:
        super().__init__()
        self.log_strengths = FixedPoint(torch.full([contexts], 0.02), 8)
        self.widths = FixedPoint(torch.ones(contexts), 8)

    def _curves(self, contexts: Tensor, like: Tensor) -> tuple[Tensor, Tensor]:
        strengths = bounded(self.log_strengths.weight.to(like.dtype), -1, 1).abs().exp()
        return look_up(strengths, contexts), look_up(bounded(self.widths.weight, 0.5, 2), contexts)

    def compress(self, values: Tensor, contexts: Tensor) -> Tensor:
        strengths, widths = self._curves(contexts, values)
        return a_law(values / widths, strengths)

    def expand(self, points: Tensor, contexts: Tensor) -> Tensor:
        """With stored weights, float64 multiples of ½ give the same result on every device.

        None comes near a tie in the rounding, so the last bits of `exp` do not matter.
        """
        strengths, widths = self._curves(contexts, points)
        return rounded(inverse_a_law(points, strengths), _POINT_UNIT) * widths
