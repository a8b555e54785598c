"""What a layer leaves at one level for the layers after it.

A later layer codes the picture again, not an error, so that its better means give a better
prediction. It keeps the earlier AC values only where those came from a vector.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import TRACE_PARTS
from gictorch.codecs.cascade.dense.model.coder import Symbols


class Trace(NamedTuple):
    """The earlier layers' traces, in this layer's steps."""

    guides: Tensor
    coded: Tensor  # whether any of them has a vector here
    ac: Tensor  # there, before the synthesis filter
    dc: Tensor

    @classmethod
    def of(cls, sums: Tensor, steps: Tensor) -> "Trace":
        guides, layers, ac, dc = (sums / steps).split(list(TRACE_PARTS), 1)
        return cls(guides, layers > 0, ac, dc)


@torch.no_grad()
def new_trace(
    symbols: Symbols,
    values: Tensor,
    scale: float,
    prediction: Tensor,
    dc: Tensor,
    earlier: Trace | None,
) -> Tensor:
    """The guides are the sizes of this layer's own `values`, their sum nearby, and the step."""
    sizes, coded = values.abs(), torch.zeros_like(dc)
    coded[:, 0][symbols.at] = (symbols.choice.modes > 0).float()
    nearby = functional.avg_pool2d(sizes.sum(1, keepdim=True), 3, 1, 1, divisor_override=1)
    first = coded if earlier is None else coded * ~earlier.coded
    ac, dc = scale * values + first * prediction, dc if earlier is None else dc - earlier.dc
    return torch.cat([sizes, nearby, torch.ones_like(dc), coded, ac, dc], 1)
