"""One level of one kind of plane: on the way down, and on the way back up."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import hardtanh

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, OVERLAP_LIMIT, RING, scale_code
from gictorch.codecs.cascade.dense.model.coder import Symbols, Tokens, VectorCoder
from gictorch.codecs.cascade.dense.model.predictor import GatedPredictor, Known
from gictorch.codecs.cascade.options import CascadeOptions, at_depth
from gictorch.transforms.blocking import pad_to_multiple
from gictorch.transforms.filters import Filter, Stencil, Taps

_SAAB_MACS = 16


class Decoded(NamedTuple):
    planes: Tensor  # B×1×2h×2w
    bits: Tensor
    symbols: Symbols
    values: Tensor
    detail: Tensor
    ac: Tensor
    hidden: Tensor


def _silent(outputs: int) -> Filter:
    return Filter(torch.zeros(outputs, AC, 3, 3), FILTER_BITS, 0.3)


def _limited(values: Tensor) -> Tensor:
    return hardtanh(values, -OVERLAP_LIMIT, OVERLAP_LIMIT)


class DenseLevel(nn.Module):
    """Planes are B×1×H×W, in quantiser steps. `kernels` is the level's Saab transform, 4×1×2×2.

    The decoder takes `update` off again, so it inverts exactly. Only the encoder runs
    `small_update` and `analysis`. With `synthesis`, these make the basis functions overlap.
    """

    def __init__(self, options: CascadeOptions, depth: int, primary: bool, guides: int) -> None:
        super().__init__()
        units = at_depth(options.hidden_units if primary else options.chroma_units, depth)
        self.predictor = GatedPredictor(units, guides, primary)
        width, deepest = at_depth(options.context_units, not primary), depth == options.levels - 1
        self.coder = VectorCoder(options, width, self.predictor.features, deepest)
        self.update, self.small_update = _silent(1), _silent(1)
        self.analysis = _silent(AC)
        # A learned scale, or a centre tap, could trade size with the codewords. The search would
        # then misjudge its errors, and in a long run they drift apart.
        self.synthesis = Stencil(torch.zeros(AC + 1, AC, len(RING)), Taps(RING), FILTER_BITS, 0.3)
        self.scale = scale_code(options.step_scales, depth) / 2**FILTER_BITS

    def macs(self, places: int, vectors: int, later: bool) -> float:
        """The decoder's multiply-accumulates, where `vectors` of the places are not zero."""
        contexts = self.coder.contexts
        dense = self.predictor.macs_per_place(later) + contexts.macs_per_place()
        sparse = contexts.macs_per_vector() + self.synthesis.weight.numel() + 2 * AC
        return places * (dense + self.update.weight.numel() + _SAAB_MACS) + vectors * sparse

    def split(self, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
        """AC, and the DC plane to send deeper."""
        ac, dc = functional.conv2d(pad_to_multiple(planes, 2), kernels, stride=2).split([AC, 1], 1)
        return ac, dc + self.update(ac) + self.small_update(hardtanh(ac))

    def forward(
        self,
        ac: Tensor,
        known: Known,
        parent: Tensor | None,
        kernels: Tensor,
        tokens: Tokens,
        symbols: Symbols | None,
    ) -> Decoded:
        """`parent` has the sizes of the deeper level's values, then its context units.

        Without `symbols`, they are chosen here.
        """
        linear, detail, correction, features = self.predictor(known)
        start = self.coder.contexts.start(features, parent)
        del features  # a large tile's is over 30 MB
        errors = ac - (linear + detail)
        self.predictor.gather(known.dc, errors)
        vectors = errors / self.scale
        vectors = vectors + self.analysis(_limited(vectors))
        symbols = symbols or self.coder.choose(vectors, start, tokens)
        values, bits, hidden = self.coder(vectors, start, tokens, symbols)
        onto_ac, onto_dc = self.synthesis(_limited(values)).split([AC, 1], 1)
        detail = detail.add(values + onto_ac, alpha=self.scale)
        ac = linear + detail
        dc = known.dc + correction + onto_dc - self.update(ac)
        planes = functional.conv_transpose2d(torch.cat([ac, dc], 1), kernels, stride=2)
        return Decoded(planes, bits, symbols, values, detail, ac, hidden)
