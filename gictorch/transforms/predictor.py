"""The regressed inverse kernel (thesis §7.2): a level's coefficients from its decoded DC plane."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.fitting.regression import rate_moments, ridge
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import weights_snapshot
from gictorch.kernels.lanes import LANES, aligned
from gictorch.transforms.float_kernels import can_fuse, predict_plane
from gictorch.transforms.saab import DC

_FIT_ROWS = 20_000


def _replicate(planes: Tensor, margin: int) -> Tensor:
    return functional.pad(planes, (margin,) * 4, "replicate")


def _zero_sum(kernels: Tensor) -> Tensor:
    return kernels - kernels.mean((-2, -1), keepdim=True)


class LevelPredictor(Fitted):
    """N×1×h×w decoded DC to N×4×h×w corrections, all in quantiser steps.

    A linear kernel is regressed. Beside it, `hidden` rectified units start almost silent and
    learn by gradient. Kernels sum to zero, so brightness does not matter.
    """

    def __init__(self, support: int, hidden: int) -> None:
        super().__init__()
        self.support, self.hidden = support, hidden
        self.linear = nn.Parameter(torch.zeros(4, 1, support, support))
        self._fused_cache: tuple[Any, Any] = None, None
        if hidden:
            offsets = (torch.arange(support) - support // 2).square()
            window = torch.exp(-(offsets[:, None] + offsets) / 3)
            self.features = nn.Parameter(0.2 * window * torch.randn(hidden, 1, support, support))
            self.thresholds = nn.Parameter(-0.3 * torch.rand(hidden))
            self.mix = nn.Parameter(1e-3 * torch.randn(4, hidden))

    def grow_from(self, narrow: "LevelPredictor") -> None:
        if self.hidden and not narrow.hidden:
            self.mix.zero_()

    def macs_per_position(self) -> int:
        return (4 + self.hidden) * self.support**2 + 4 * self.hidden

    def forward(self, dc: Tensor, target: Tensor | None = None) -> Tensor:
        """`target`, the true corrections, is needed only while fitting."""
        if can_fuse(dc):
            return self._fused(dc)
        padded = _replicate(dc, self.support // 2)
        prediction = functional.conv2d(padded, _zero_sum(self.linear))
        if self.hidden:
            units = functional.conv2d(padded, _zero_sum(self.features), self.thresholds).relu_()
            prediction = prediction + (self.mix @ units.flatten(2)).view(prediction.shape)
        # The first round turns the Saab kernels that the target is measured in.
        if self.statistics is not None and self.statistics.round > 0 and target is not None:
            self._gather(self.statistics, padded, target - prediction)
        return prediction

    def _fused_weights(self) -> tuple[np.ndarray, np.ndarray]:
        if self._fused_cache[0] != (snapshot := weights_snapshot(self)):
            filters = functional.pad(_zero_sum(self.linear).flatten(1), (0, 1))
            mix = filters.new_zeros(0, 4)
            if self.hidden:
                units = torch.cat(
                    [_zero_sum(self.features).flatten(1), self.thresholds[:, None]], 1
                )
                spare = 0, 0, 0, -self.hidden % 4
                filters = torch.cat([filters, functional.pad(units, spare)])
                mix = functional.pad(self.mix.T, spare)
            arrays = filters.unflatten(0, (-1, 4)).mT.numpy().copy(), mix.numpy().copy()
            self._fused_cache = snapshot, arrays
        return self._fused_cache[1]

    def _fused(self, dc: Tensor) -> Tensor:
        margin = self.support // 2
        padded = functional.pad(dc, (margin, margin + LANES, margin, margin), "replicate").numpy()
        window, size = aligned(np.empty((self.support**2, LANES), np.float32)), 4 * dc[0].numel()
        out = np.empty(len(dc) * size + LANES, np.float32)
        filters, mix = self._fused_weights()
        for number, plane in enumerate(padded[:, 0]):
            own = out[number * size :][: size + LANES]
            predict_plane(plane, self.support, filters, mix, window, own)
        return torch.from_numpy(out[:-LANES]).view(len(dc), 4, *dc.shape[2:])

    def _gather(self, statistics: Statistics, padded: Tensor, error: Tensor) -> None:
        picked = statistics.pick(error[:, 0].numel(), _FIT_ROWS).to(error.device)
        where = torch.unravel_index(picked, error[:, 0].shape)
        windows = padded[:, 0].unfold(1, self.support, 1).unfold(2, self.support, 1)
        patches = _zero_sum(windows[where]).flatten(1)
        errors = error.permute(0, 2, 3, 1)[where]
        statistics.add("moments", rate_moments(patches, self.linear.flatten(1), errors))

    def solve(self, statistics: Statistics) -> None:
        self.linear.copy_(ridge(statistics["moments"], self.support**2).T.view_as(self.linear))


class AnalysisUpdate(nn.Module):
    """The DC plane to send deeper, adjusted to suit the predictor. Only the encoder runs this."""

    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(1, 4, 3, 3))

    def forward(self, coefficients: Tensor) -> Tensor:
        weight = torch.cat([self.weight[:, :DC], _zero_sum(self.weight[:, DC:])], 1)
        return coefficients[:, DC:] + functional.conv2d(_replicate(coefficients, 1), weight)
