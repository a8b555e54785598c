"""Planes of one kind, down through the levels and back up."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from gictorch.codecs.cascade.dense.layout import (
    AC,
    FILTER_BITS,
    STEP_GUIDE_UNIT,
    TOP,
    TRACE_GUIDES,
    scale_code,
)
from gictorch.codecs.cascade.dense.model.bands import code_in_bands, split_in_bands
from gictorch.codecs.cascade.dense.model.coder import Symbols, Tokens
from gictorch.codecs.cascade.dense.model.level import Decoded, DenseLevel
from gictorch.codecs.cascade.dense.model.points import PointModel
from gictorch.codecs.cascade.dense.model.predictor import Known, Primary
from gictorch.codecs.cascade.dense.model.top import Top
from gictorch.codecs.cascade.dense.model.trace import Trace
from gictorch.codecs.cascade.options import CascadeOptions, at_depth

_SHARE_GROWTH, _CHROMA_SHARE = 2.5, 0.2  # how the vectors worth a search vary with depth and kind


class Given(NamedTuple):
    """What one level is given, beside its planes."""

    kernels: Tensor
    steps: Tensor  # B×1×1×1, in grey levels
    growth: Tensor | None  # of the step, from here to the next level down
    earlier: Tensor | None  # the sum of the earlier layers' traces, in grey levels
    primary: Primary | None

    def trace(self) -> Trace | None:
        return None if self.earlier is None else Trace.of(self.earlier, self.steps)


class Result(NamedTuple):
    planes: Tensor
    bits: dict[str, Tensor]
    primaries: dict[int, Primary]  # by depth
    traces: dict[int, Tensor]


def _known(given: Given, dc: Tensor, earlier: Trace | None) -> Known:
    guides = [(given.steps / STEP_GUIDE_UNIT).expand_as(dc)]
    if given.primary is not None:
        guides.append(given.primary.detail)
    if earlier is not None:
        guides.append(earlier.guides)
    return Known(dc, guides, given.primary)


class DenseCascade(nn.Module):
    """Codes B×1×H×W planes of one kind. It reads no tensor's values in `train()`."""

    def __init__(
        self, options: CascadeOptions, primary: bool, first: "DenseCascade | None"
    ) -> None:
        super().__init__()
        later = first is not None
        self.primary, guides = primary, 1 + AC * (not primary) + TRACE_GUIDES * later
        firsts = [at_depth(first.levels, d) if first else None for d in range(options.levels)]
        self.levels: Any = nn.ModuleList(
            DenseLevel(options, depth, primary, guides, own) for depth, own in enumerate(firsts)
        )
        self.points = PointModel(1 + options.diamond)
        self.top = Top(options.rate_weight, smooth=not later)
        self.top_scale = scale_code(options.step_scales, options.levels)

    def limit_search(self, share: float) -> None:
        """In `train()`, search this share of P's finest vectors, and shares to match elsewhere."""
        for depth, level in enumerate(self.levels):
            own = share * _SHARE_GROWTH**depth * (1 if self.primary else _CHROMA_SHARE)
            level.coder.share = min(own, 1.0) if share < 1 else 1.0

    def _code_top(
        self, planes: Tensor, earlier: Trace | None, fields: dict[str, Any]
    ) -> tuple[Tensor, Tensor]:
        scale = self.top_scale / 2**FILTER_BITS
        wanted = (planes if earlier is None else planes - earlier.dc) / scale
        if TOP not in fields:
            fields[TOP] = self.top.choose(wanted)
        values, bits = self.top(wanted, fields[TOP])
        return values * scale if earlier is None else values * scale + earlier.dc, bits

    def _code_level(
        self,
        depth: int,
        given: Given,
        tokens: Tokens,
        symbols: Symbols | None,
        traced: bool,
        *planes: Any,
    ) -> Decoded:
        """The `planes` may be only some rows of those `given`."""
        ac, dc, parent, primary, sums = planes
        given = given._replace(primary=primary, earlier=sums)
        known = _known(given, dc, earlier := given.trace())
        level = self.levels[depth]
        return level(ac, known, parent, earlier, given.kernels, tokens, symbols, traced)

    def forward(
        self, planes: Tensor, givens: Sequence[Given], fields: dict[str, Any], traced: bool
    ) -> Result:
        """`fields` has each node's Symbols and the top's values; those that it lacks are chosen."""
        encoding = not (self.training or fields or torch.is_grad_enabled())
        split, way_down = split_in_bands if encoding else DenseLevel.split, []
        for level, given in zip(self.levels, givens):
            size, (ac, planes) = planes.shape[2:], split(level, planes, given.kernels)
            way_down.append((size, ac))
            planes = planes if given.growth is None else planes / given.growth
        planes, bits = self._code_top(planes, givens[-1].trace(), fields)
        result = Result(planes, {TOP: bits}, {}, {})
        tokens, parent = Tokens(self.points, self.points.token_bits()), None
        for depth, given in reversed(list(enumerate(givens))):
            (size, ac), path = way_down.pop(), "d" * depth
            dc = planes if given.growth is None else planes * given.growth
            code = partial(self._code_level, depth, given, tokens, fields.get(path), traced)
            inputs = ac, dc, parent, given.primary, given.earlier
            decoded = code_in_bands(code, *inputs) if encoding else code(*inputs)
            fields[path], result.bits[f"level {depth + 1}"] = decoded.symbols, decoded.bits
            if self.primary:
                result.primaries[depth] = Primary(dc, decoded.detail)
            if decoded.trace is not None:
                result.traces[depth] = decoded.trace.mul_(given.steps)
            planes, parent = decoded.planes, decoded.as_parent
            if planes.shape[2:] != size:
                planes = planes[..., : size[0], : size[1]]
        return result._replace(planes=planes)
