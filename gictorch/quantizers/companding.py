"""Spatially adaptive A-law companding (LVQAC paper, §3.2)."""

import torch
from torch import Tensor, nn
from torch.nn import functional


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
