"""The post-filter in floats, for training. The integer form is core/src/dsp/plain/filter.c."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.native import core

_ROWS_KEPT = 25_000
_SIDE_FEATURES = core.FILTER_FEATURES - core.DIFFERENCES
_DIFFERENCES = core.LUMA_TAPS + 2 * core.CHROMA_TAPS
_TAPS = np.frombuffer(core.TAP_TABLE, np.int32).reshape(-1, 2)
_UNIT_LIMIT = core.UNIT_LIMIT >> core.UNIT_BITS


def _differences(planes: Tensor, take: Callable[[Tensor], Tensor]) -> Tensor:
    """Luma's taps, then Q's and R's, at the samples that `take` picks from N×H×W."""
    height, width = planes.shape[2:]
    padded = functional.pad(planes, (core.FILTER_MARGIN,) * 4, "replicate")
    padded = functional.pad(padded, (0, 0, 0, 0, 0, 3 - planes.shape[1]))
    parts = []
    for plane, count in zip(padded.unbind(1), (core.LUMA_TAPS, core.CHROMA_TAPS, core.CHROMA_TAPS)):
        corners = [
            (core.FILTER_MARGIN, core.FILTER_MARGIN),
            *(_TAPS[:count] + core.FILTER_MARGIN).tolist(),
        ]
        centre, *taps = (take(plane[:, y : y + height, x : x + width]) for y, x in corners)
        parts.append(torch.stack(taps) - centre)
    return torch.cat(parts)


class FilterModel(Fitted):
    def __init__(self, units: int = 8) -> None:
        super().__init__()
        weights = 0.1 * torch.randn(units, core.FILTER_FEATURES)
        weights[:, -1] = 1
        self.weights = FixedPoint(weights, core.FILTER_BITS)
        self.gates = FixedPoint(
            1e-3 * torch.randn(core.LUMA_TAPS + core.CHROMA_TAPS, units),
            core.FILTER_BITS,
        )

    def _corrections(self, differences: Tensor, side: Tensor) -> Tensor:
        """3×M, from the columns of M samples."""
        luma, chroma = (
            differences[: core.LUMA_TAPS],
            differences[core.LUMA_TAPS :].unflatten(0, (2, -1)),
        )
        sizes = torch.cat([luma.abs(), 2 * chroma[:, : core.CHROMA_FEATURES].abs().sum(0)])
        features = torch.minimum(4 * sizes, sizes + 0.75).clamp(max=4)
        features = torch.cat([features, side / (1 << core.SIDE_BITS)])
        gates = self.gates.weight @ (self.weights.weight @ features).clamp(0, _UNIT_LIMIT)
        luma = luma.clamp(-core.LUMA_CLIP / 16, core.LUMA_CLIP / 16) * gates[: core.LUMA_TAPS]
        chroma = (
            chroma.clamp(-core.CHROMA_CLIP / 16, core.CHROMA_CLIP / 16) * gates[core.LUMA_TAPS :]
        )
        return torch.cat([luma.sum(0, keepdim=True), chroma.sum(1)]) / 4

    def forward(self, planes: Tensor, side: Tensor, exact: Tensor | None = None) -> Tensor:
        """N×C×H×W planes in steps, their N×10×H×W side features, and N×1×H×W pixels to spare."""
        # The filter only nudges samples, so the gradient through its taps is not worth its cost.
        differences = _differences(planes.detach(), torch.flatten)
        corrections = self._corrections(differences, side.transpose(0, 1).flatten(1))
        corrections = corrections.view(3, -1, *planes.shape[2:]).transpose(0, 1)
        corrections = corrections[:, : planes.shape[1]]
        return planes + (corrections if exact is None else corrections * ~exact)

    def gather(
        self, planes: Tensor, side: Tensor, target: Tensor, exact: Tensor | None = None
    ) -> None:
        assert self.statistics is not None
        picked = self.statistics.pick(planes[:, 0].numel(), _ROWS_KEPT).to(planes.device)
        if exact is not None:
            picked = picked[~exact.flatten()[picked]]
        at = picture, y, x = torch.unravel_index(picked, planes[:, 0].shape)
        errors = functional.pad(target - planes, (0, 0, 0, 0, 0, 3 - planes.shape[1]))
        # Pictures count by their gain in decibels.
        weights = 1 / (errors.square().mean((1, 2, 3)) + 0.01)
        differences = _differences(planes, lambda plane: plane[at]).T
        columns = (
            differences,
            side[picture, :, y, x],
            errors[picture, :, y, x],
            weights[picture, None],
        )
        self.statistics.keep("rows", torch.cat(columns, 1), _ROWS_KEPT)

    def solve(self, statistics: Statistics) -> None:
        def loss(rows: Tensor) -> Tensor:
            differences, side, errors, weights = rows.T.contiguous().split(
                [_DIFFERENCES, _SIDE_FEATURES, 3, 1]
            )
            return ((self._corrections(differences, side) - errors).square() * weights).mean()

        descend(self, loss, statistics.samples["rows"], statistics, 0.015, 1024)
