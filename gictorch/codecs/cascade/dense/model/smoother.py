"""A filter on the plane that a level has decoded, which the context units steer."""

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import hardtanh

from gictorch.codecs.cascade.dense.layout import (
    AC,
    FILTER_BITS,
    GAIN_LIMIT,
    PULL_LIMITS,
)
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.bounds import bounded
from gictorch.transforms.filters import Filter
from gictorch.transforms.pulls import QuickPulls, are_quick, pair_taps

_BLOCK = 4  # samples of the plane, for each place


class Smoother(nn.Module):
    """Moves each sample toward `pairs` pairs of opposite neighbours, as the post-filter does.

    Here each 2×2 block has gains of its own. They come from the context units, which know how much
    the quantiser has probably lost there, from the block's vector, and from each pair's roughness.
    """

    def __init__(self, pairs: int, contexts: int) -> None:
        super().__init__()
        self.taps = pair_taps(pairs)
        self.limits = FixedPoint(torch.full([pairs], 0.3), FILTER_BITS, 0.3)
        self.from_roughness = Filter(torch.zeros(pairs, pairs, 1, 1), FILTER_BITS, 0.1)
        silent = torch.zeros(pairs, AC + contexts, 1, 1)
        self.from_contexts = Filter(silent, FILTER_BITS, 0.1, torch.zeros(pairs))

    def macs_per_place(self) -> int:
        gains = self.from_roughness.weight.numel() + self.from_contexts.weight.numel()
        return gains + (_BLOCK + 1) * len(self.limits.weight)

    def _gains(self, roughness: Tensor, contexts: Tensor) -> Tensor:
        gains = self.from_roughness(roughness) + self.from_contexts(contexts)
        return hardtanh(gains, -GAIN_LIMIT, GAIN_LIMIT)

    def forward(self, planes: Tensor, contexts: Tensor) -> Tensor:
        """`planes` is B×1×2h×2w, and `contexts` has the values' sizes and then the units.

        Samples move little, so training spares itself the gradient through the taps.
        """
        seen = planes.detach() if self.training else planes
        if are_quick(seen, limits := bounded(self.limits.weight, *PULL_LIMITS)):
            pulls = QuickPulls(seen, limits)
            return planes + pulls.moves(self._gains(pulls.roughness(), contexts))
        in_limits = self.taps(seen, limits.reciprocal().repeat(2).diag()[:, None])
        differences, limits = hardtanh(in_limits).unflatten(1, (2, -1)), limits.view(-1, 1, 1)
        roughness = functional.avg_pool2d(differences.abs().sum(1), 2, divisor_override=1)
        gains = self._gains(roughness * limits, contexts) * limits
        moves = differences.sum(1) * functional.interpolate(gains, scale_factor=2)
        return planes + moves.sum(1, keepdim=True)
