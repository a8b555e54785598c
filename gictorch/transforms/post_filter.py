"""A regressed post-filter on clipped differences (thesis §7.2)."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.fitting.regression import ridge, second_moments
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.kernels.lanes import LANES
from gictorch.transforms.float_kernels import can_fuse, filter_plane
from gictorch.transforms.pulls import HALF_WINDOW, MARGIN, QuickPulls, are_quick, pair_taps

_FIT_ROWS = 50_000


class PostFilter(Fitted):
    """Moves each pixel of N×1×H×W planes, in quantiser steps, toward its neighbours.

    Differences are clipped, so that steps and ringing are smoothed and real edges are not.
    """

    macs_per_pixel = 2 * len(HALF_WINDOW)

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(len(HALF_WINDOW)))
        self.log_limits = nn.Parameter(torch.full((len(HALF_WINDOW),), -1.2))
        self.taps = pair_taps(len(HALF_WINDOW))

    def _pulls(self, planes: Tensor) -> Tensor:
        """N×offsets×H×W sums of the two clipped differences, each in units of its limit."""
        differences = self.taps(planes).unflatten(1, (2, -1))
        return functional.hardtanh(differences * (-self.log_limits).exp().view(-1, 1, 1)).sum(1)

    def forward(
        self, planes: Tensor, target: Tensor | None = None, *, through_taps: bool = False
    ) -> Tensor:
        """`target`, the original, is needed only while fitting.

        Pixels move little, so in training the gradient `through_taps` is not worth its cost.
        """
        if can_fuse(planes):
            return self._fused(planes)
        if self.statistics is not None and target is not None:
            self._gather(self.statistics, planes, target)
        if through_taps and are_quick(planes, limits := self.log_limits.exp()):
            return planes + QuickPulls(planes, limits).moves(self.weights.view(1, -1, 1, 1))
        gains = (self.weights * self.log_limits.exp()).view(-1, 1, 1)
        pulls = self._pulls(planes if through_taps else planes.detach())
        return planes + (pulls * gains).sum(1, keepdim=True)

    def _fused(self, planes: Tensor) -> Tensor:
        margins, area = (MARGIN, MARGIN + LANES, MARGIN, MARGIN), planes[0].numel()
        padded = functional.pad(planes, margins, "replicate").numpy()
        offsets, limits = (
            np.array(HALF_WINDOW, np.int64) @ (padded.shape[3], 1),
            self.log_limits.exp().numpy(),
        )
        out = np.empty(planes.numel() + LANES, np.float32)
        for number, plane in enumerate(padded[:, 0]):
            filter_plane(
                plane, offsets, limits, self.weights.detach().numpy(), out[number * area :]
            )
        return torch.from_numpy(out[:-LANES]).view(planes.shape)

    def _gather(self, statistics: Statistics, planes: Tensor, target: Tensor) -> None:
        picked = statistics.pick(planes.numel(), _FIT_ROWS).to(planes.device)
        pulls = self._pulls(planes) * self.log_limits.exp().view(-1, 1, 1)
        columns = (part.movedim(1, -1).flatten(0, 2)[picked] for part in (pulls, target - planes))
        statistics.add("moments", second_moments(*columns))

    def solve(self, statistics: Statistics) -> None:
        self.weights.copy_(ridge(statistics["moments"], len(HALF_WINDOW))[:, 0])
