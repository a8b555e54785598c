"""The post-filter in floating point, for training; `syntax.post_filter` is its integer form."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.gic_x.geometry import CELL
from gictorch.codecs.gic_x.syntax import post_filter as integer
from gictorch.codecs.gic_x.syntax.deblocking import SIDES
from gictorch.codecs.gic_x.syntax.post_filter import CHROMA_TAPS, LUMA_TAPS, MARGIN, TAPS, UNITS
from gictorch.codecs.gic_x.syntax.state import CELL_ACTIVITY, CELL_SHAPE, Canvas
from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint

_ROWS_KEPT = 25_000
_SIDE_FEATURES = integer.FILTER_FEATURES - integer.DIFFERENCES
_DIFFERENCES = LUMA_TAPS + 2 * CHROMA_TAPS


def side_features(canvas: Canvas) -> np.ndarray:
    """10×H×W, in sixteenths."""
    height, width = canvas.height, canvas.width
    cells = np.moveaxis(canvas.cells[[0, min(1, len(canvas.cells) - 1)]], -1, 1)
    maps = [m for c in cells for m in (c[CELL_ACTIVITY] >> 2, 4 * (c[CELL_SHAPE] >> 1) - 16)]
    maps += list(SIDES[:, cells[0, CELL_SHAPE]] - 1)
    dense = np.array(maps, np.int8).repeat(CELL, 2).repeat(CELL, 1)
    *features, bottom, right = dense[:, :height, :width]
    down, across = np.indices((height, width), np.int64, sparse=True)
    for last, place in ((right, across), (bottom, down)):
        inside = last & place.astype(np.int8)
        features += [8 * (2 - distance).clip(0) for distance in (inside, last - inside)]
    constants = integer.step_feature(canvas.step_code), 1 << integer.SIDE_BITS
    return np.stack(features + [np.full_like(right, constant) for constant in constants])


def _differences(planes: Tensor, take: Callable[[Tensor], Tensor]) -> Tensor:
    """Luma's taps, then Q's and R's, at the samples that `take` picks from N×H×W."""
    height, width = planes.shape[2:]
    padded = functional.pad(planes, (MARGIN,) * 4, "replicate")
    padded = functional.pad(padded, (0, 0, 0, 0, 0, 3 - planes.shape[1]))
    parts = []
    for plane, count in zip(padded.unbind(1), (LUMA_TAPS, CHROMA_TAPS, CHROMA_TAPS)):
        corners = [(MARGIN, MARGIN), *(TAPS[:count] + MARGIN).tolist()]
        centre, *taps = (take(plane[:, y : y + height, x : x + width]) for y, x in corners)
        parts.append(torch.stack(taps) - centre)
    return torch.cat(parts)


class FilterModel(Fitted):
    def __init__(self) -> None:
        super().__init__()
        weights = 0.1 * torch.randn(UNITS, integer.FILTER_FEATURES)
        weights[:, -1] = 1
        self.weights = FixedPoint(weights, integer.FILTER_BITS)
        self.gates = FixedPoint(
            1e-3 * torch.randn(LUMA_TAPS + CHROMA_TAPS, UNITS), integer.FILTER_BITS
        )

    def _corrections(self, differences: Tensor, side: Tensor) -> Tensor:
        """3×M, from the columns of M samples."""
        luma, chroma = differences[:LUMA_TAPS], differences[LUMA_TAPS:].unflatten(0, (2, -1))
        sizes = torch.cat([luma.abs(), 2 * chroma[:, : integer.CHROMA_FEATURES].abs().sum(0)])
        features = torch.minimum(4 * sizes, sizes + 0.75).clamp(max=4)
        features = torch.cat([features, side / (1 << integer.SIDE_BITS)])
        gates = self.gates.weight @ (self.weights.weight @ features).clamp(0, integer.HIDDEN_LIMIT)
        luma = luma.clamp(-integer.LUMA_CLIP / 16, integer.LUMA_CLIP / 16) * gates[:LUMA_TAPS]
        chroma = (
            chroma.clamp(-integer.CHROMA_CLIP / 16, integer.CHROMA_CLIP / 16) * gates[LUMA_TAPS:]
        )
        return torch.cat([luma.sum(0, keepdim=True), chroma.sum(1)]) / 4

    def forward(self, planes: Tensor, side: Tensor) -> Tensor:
        """N×C×H×W planes in steps, and their N×10×H×W side features."""
        # The filter only nudges samples, so the gradient through its taps is not worth its cost.
        differences = _differences(planes.detach(), torch.flatten)
        corrections = self._corrections(differences, side.transpose(0, 1).flatten(1))
        return (
            planes
            + corrections.view(3, -1, *planes.shape[2:]).transpose(0, 1)[:, : planes.shape[1]]
        )

    def gather(self, planes: Tensor, side: Tensor, target: Tensor) -> None:
        assert self.statistics is not None
        picked = self.statistics.pick(planes[:, 0].numel(), _ROWS_KEPT).to(planes.device)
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
