"""Planes of one kind, down through the levels and back up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import (
    AC,
    FILTER_BITS,
    STEP_GUIDE_UNIT,
    TOP,
    TRACE_GUIDES,
    scale_code,
)
from gictorch.codecs.cascade.dense.model.coder import Tokens
from gictorch.codecs.cascade.dense.model.level import Decoded, DenseLevel
from gictorch.codecs.cascade.dense.model.points import PointModel
from gictorch.codecs.cascade.dense.model.predictor import Known, Primary
from gictorch.codecs.cascade.dense.model.top import Top
from gictorch.codecs.cascade.options import CascadeOptions

_SHARE_GROWTH, _CHROMA_SHARE = 2.5, 0.2  # how the vectors worth a search vary with depth and kind


class Given(NamedTuple):
    """What one level is given, beside its planes."""

    kernels: Tensor
    steps: Tensor  # B×1×1×1, in grey levels
    growth: Tensor | None  # of the step, from here to the next level down
    earlier: Tensor | None  # the traces of earlier layers
    primary: Primary | None


class Result(NamedTuple):
    planes: Tensor
    bits: dict[str, Tensor]
    primaries: dict[int, Primary]  # by depth
    traces: dict[int, Tensor]


def _known(given: Given, dc: Tensor) -> Known:
    guides, whole_dc = [(given.steps / STEP_GUIDE_UNIT).expand_as(dc)], None
    if given.primary is not None:
        guides.append(given.primary.detail)
    if given.earlier is not None:
        sizes, earlier_dc = (given.earlier / given.steps).split([TRACE_GUIDES, 1], 1)
        guides, whole_dc = [*guides, sizes], dc + earlier_dc
    return Known(dc, whole_dc, guides, given.primary)


@torch.no_grad()
def _trace(decoded: Decoded, dc: Tensor, steps: Tensor) -> Tensor:
    """The sizes of the values and of the decoded AC, the values' sum nearby, the step, and DC."""
    sizes = decoded.values.abs()
    nearby = functional.avg_pool2d(sizes.sum(1, keepdim=True), 3, 1, 1, divisor_override=1)
    return torch.cat([sizes, decoded.ac.abs(), nearby, torch.ones_like(dc), dc], 1).mul_(steps)


class DenseCascade(nn.Module):
    """Codes B×1×H×W planes of one kind. It reads no tensor's values in `train()`."""

    def __init__(self, options: CascadeOptions, primary: bool, later: bool) -> None:
        super().__init__()
        self.primary, guides = primary, 1 + AC * (not primary) + TRACE_GUIDES * later
        self.levels: Any = nn.ModuleList(
            DenseLevel(options, depth, primary, guides) for depth in range(options.levels)
        )
        self.points = PointModel(1 + options.diamond)
        self.top = Top(options.rate_weight, smooth=not later)
        self.top_scale = scale_code(options.step_scales, options.levels)

    def limit_search(self, share: float) -> None:
        """In `train()`, search this share of P's finest vectors, and shares to match elsewhere."""
        for depth, level in enumerate(self.levels):
            own = share * _SHARE_GROWTH**depth * (1 if self.primary else _CHROMA_SHARE)
            level.coder.share = min(own, 1.0) if share < 1 else 1.0

    def forward(
        self, planes: Tensor, givens: Sequence[Given], fields: dict[str, Any], traced: bool
    ) -> Result:
        """`fields` has each node's Symbols and the top's values; those that it lacks are chosen."""
        way_down = []
        for level, given in zip(self.levels, givens):
            size, (ac, planes) = planes.shape[2:], level.split(planes, given.kernels)
            way_down.append((size, ac))
            planes = planes if given.growth is None else planes / given.growth
        planes = planes / (scale := self.top_scale / 2**FILTER_BITS)
        if TOP not in fields:
            fields[TOP] = self.top.choose(planes)
        planes, bits = self.top(planes, fields[TOP])
        result = Result(planes, {TOP: bits}, {}, {})
        tokens = Tokens(self.points, self.points.token_bits())
        planes, parent = planes * scale, None
        for depth, given in reversed(list(enumerate(givens))):
            (size, ac), path = way_down.pop(), "d" * depth
            dc = planes if given.growth is None else planes * given.growth
            known = _known(given, dc)
            decoded = self.levels[depth](ac, known, parent, given.kernels, tokens, fields.get(path))
            fields[path], result.bits[f"level {depth + 1}"] = decoded.symbols, decoded.bits
            if self.primary:
                result.primaries[depth] = Primary(
                    dc if known.whole_dc is None else known.whole_dc, decoded.detail
                )
            if traced:
                result.traces[depth] = _trace(decoded, dc, given.steps)
            if depth:
                parent = torch.cat([decoded.values.detach().abs().log1p(), decoded.hidden], 1)
            planes = decoded.planes
            if planes.shape[2:] != size:
                planes = planes[..., : size[0], : size[1]]
        return result._replace(planes=planes)
