"""Planes of one kind, down through the levels and back up."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from gictorch.codecs.cascade.common import at_depth
from gictorch.codecs.cascade.dense.layout import (
    AC,
    FILTER_BITS,
    STEP_GUIDE_UNIT,
    TOP,
    TRACE_GUIDES,
    scale_code,
)
from gictorch.codecs.cascade.dense.model.bands import (
    Inputs,
    code_in_bands,
    is_large,
    split_in_bands,
)
from gictorch.codecs.cascade.dense.model.coder import Blend, Symbols, Tokens
from gictorch.codecs.cascade.dense.model.level import Decoded, DenseLevel
from gictorch.codecs.cascade.dense.model.points import PointModel
from gictorch.codecs.cascade.dense.model.predictor import Known, Primary
from gictorch.codecs.cascade.dense.model.top import Top
from gictorch.codecs.cascade.dense.model.trace import Trace
from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.codecs.containers import module_list

_SHARE_GROWTH, _CHROMA_SHARE = 2.5, 0.2  # how the vectors worth a search vary with depth and kind
Found = Symbols | Blend | Tensor  # at a level, or at the top


class Given(NamedTuple):
    """What one level is given, beside its planes."""

    kernels: Tensor
    steps: Tensor  # B×1×1×1, in grey levels
    growth: Tensor | None  # of the step, from here to the next level down
    earlier: Tensor | None  # the sum of the earlier layers' traces, in grey levels
    primary: Primary | None
    kept: bool = False  # whether its values are wanted


class Result(NamedTuple):
    planes: Tensor
    bits: dict[str, Tensor]
    primaries: dict[int, Primary]  # by depth
    traces: dict[int, Tensor]
    values: list[Tensor]  # the top's, and any that are kept of the levels, from the deepest


def _trace(sums: Tensor | None, steps: Tensor) -> Trace | None:
    return None if sums is None else Trace.of(sums, steps)


def _known(dc: Tensor, primary: Primary | None, steps: Tensor, earlier: Trace | None) -> Known:
    guides = [(steps / STEP_GUIDE_UNIT).expand_as(dc)]
    if primary is not None:
        guides.append(primary.detail)
    if earlier is not None:
        guides.append(earlier.guides)
    return Known(dc, guides, primary)


def _sizes_only(level: DenseLevel, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """In place of `split`, where nothing is chosen from the planes."""
    return (halved := planes[..., ::2, ::2]), halved


def _code_level(
    level: DenseLevel,
    given: Given,
    tokens: Tokens,
    symbols: Symbols | Blend | None,
    traced: bool,
    inputs: Inputs,
) -> Decoded:
    """The `inputs` may be only some rows of the level."""
    earlier = _trace(inputs.earlier, given.steps)
    seen = _known(inputs.dc, inputs.primary, given.steps, earlier), inputs.parent, earlier
    return level(inputs.ac, *seen, given.kernels, tokens, symbols, traced, kept=given.kept)


class DenseCascade(nn.Module):
    """Codes B×1×H×W planes of one kind. It reads no tensor's values in `train()`."""

    def __init__(self, options: DenseOptions, primary: bool, first: "DenseCascade | None") -> None:
        super().__init__()
        later = first is not None
        self.primary, guides = primary, 1 + AC * (not primary) + TRACE_GUIDES * later
        firsts = [at_depth(first.levels, d) if first else None for d in range(options.levels)]
        self.levels: Sequence[DenseLevel] = module_list(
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
        self, planes: Tensor, earlier: Trace | None, fields: dict[str, Found]
    ) -> tuple[Tensor, Tensor]:
        scale = self.top_scale / 2**FILTER_BITS
        wanted = (planes if earlier is None else planes - earlier.dc) / scale
        if TOP not in fields:
            fields[TOP] = self.top.choose(wanted)
        values, bits = self.top(wanted, fields[TOP])
        return values * scale if earlier is None else values * scale + earlier.dc, bits

    def forward(
        self, planes: Tensor, givens: Sequence[Given], fields: dict[str, Found], traced: bool
    ) -> Result:
        """`fields` has each node's Symbols and the top's values; those that it lacks are chosen."""
        encoding = not (self.training or fields or torch.is_grad_enabled())
        way_down, is_blend = [], isinstance(fields.get(""), Blend)
        for level, given in zip(self.levels, givens):
            banded = encoding and is_large(planes)
            split = split_in_bands if banded else _sizes_only if is_blend else DenseLevel.split
            size, (ac, planes) = planes.shape[2:], split(level, planes, given.kernels)
            way_down.append((size, ac, banded))
            planes = planes if given.growth is None else planes / given.growth
        deepest = givens[-1]
        planes, bits = self._code_top(planes, _trace(deepest.earlier, deepest.steps), fields)
        result = Result(planes, {TOP: bits}, {}, {}, [planes])
        tokens, parent = Tokens(self.points, self.points.token_bits()), None
        for depth, given in reversed(list(enumerate(givens))):
            (size, ac, banded), path = way_down.pop(), "d" * depth
            dc = planes if given.growth is None else planes * given.growth
            chosen = fields.get(path)
            assert not isinstance(chosen, Tensor)
            code = partial(_code_level, self.levels[depth], given, tokens, chosen, traced)
            inputs = Inputs(ac, dc, parent, given.primary, given.earlier)
            decoded = code_in_bands(code, inputs) if banded else code(inputs)
            fields[path], result.bits[f"level {depth + 1}"] = decoded.symbols, decoded.bits
            if self.primary:
                result.primaries[depth] = Primary(dc, decoded.detail)
            if decoded.trace is not None:
                result.traces[depth] = decoded.trace.mul_(given.steps)
            if decoded.values is not None:
                result.values.append(decoded.values)
            planes, parent = decoded.planes, decoded.as_parent
            if planes.shape[2:] != size:
                planes = planes[..., : size[0], : size[1]]
        # torch 2.6 cannot compile `_replace`.
        return Result(planes, result.bits, result.primaries, result.traces, result.values)

    def synthesise(
        self, values: Sequence[Tensor], givens: Sequence[Given]
    ) -> tuple[Tensor, dict[int, Primary]]:
        """A first layer's planes, with sides rounded up to even, from a Result's `values`."""
        planes, primaries, parent = values[0], {}, None
        for (depth, given), own in zip(reversed(list(enumerate(givens))), values[1:]):
            level, dc = self.levels[depth], planes[..., : own.shape[2], : own.shape[3]]
            known = _known(dc, given.primary, given.steps, None)
            planes, detail, parent = level.synthesise(own, known, parent, given.kernels)
            primaries[depth] = Primary(dc, detail)
        return planes, primaries
