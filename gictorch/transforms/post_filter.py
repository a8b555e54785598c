"""A regressed post-filter on clipped differences (thesis §7.2)."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn

from gictorch.fitting.regression import ridge, second_moments
from gictorch.fitting.statistics import Fitted, Statistics

# Half of a 5×5 window without its far corners; each offset stands for its opposite too.
_OFFSETS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (1, -2), (2, 1), (2, -1))
_FIT_ROWS = 50_000


def _windows(down: int, across: int) -> tuple[tuple[object, ...], tuple[object, ...]]:
    """Indices of the pixels that have a neighbour at an offset, and of those neighbours."""
    here = slice(None, -down or None), slice(max(0, -across), -across if across > 0 else None)
    there = slice(down, None), slice(max(0, across), across if across < 0 else None)
    return (..., *here), (..., *there)


class PostFilter(Fitted):
    """Moves each pixel of N×1×H×W planes, in quantiser steps, toward its neighbours.

    Differences are clipped, so that steps and ringing are smoothed and real edges are not.
    """

    macs_per_pixel = 2 * len(_OFFSETS)

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(len(_OFFSETS)))
        self.log_limits = nn.Parameter(torch.full((len(_OFFSETS),), -1.2))

    def _flows(self, planes: Tensor) -> Iterator[tuple[Tensor, tuple, tuple]]:
        for offset, sharpness in zip(_OFFSETS, (-self.log_limits).exp()):
            here, there = _windows(*offset)
            yield nn.functional.hardtanh((planes[there] - planes[here]) * sharpness), here, there

    def forward(self, planes: Tensor, target: Tensor | None = None) -> Tensor:
        """`target`, the original, is needed only while fitting."""
        if self.statistics is not None and target is not None:
            self._gather(self.statistics, planes, target)
        filtered = planes.clone()
        for (flow, here, there), gain in zip(self._flows(planes), self._gains()):
            flow = flow * gain
            filtered[here].add_(flow)
            filtered[there].sub_(flow)
        return filtered

    def _gains(self) -> Tensor:
        return self.weights * self.log_limits.exp()

    def _gather(self, statistics: Statistics, planes: Tensor, target: Tensor) -> None:
        picked = statistics.pick(planes.numel(), _FIT_ROWS).to(planes.device)
        columns = []
        for (flow, here, there), limit in zip(self._flows(planes), self.log_limits.exp()):
            feature = torch.zeros_like(planes)
            feature[here] += flow
            feature[there] -= flow
            columns.append(limit * feature.flatten()[picked, None])
        statistics.add(
            "moments", second_moments(*columns, (target - planes).flatten()[picked, None])
        )

    def solve(self, statistics: Statistics) -> None:
        self.weights.copy_(ridge(statistics["moments"], len(_OFFSETS))[:, 0])
