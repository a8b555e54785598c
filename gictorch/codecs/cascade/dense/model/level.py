"""One level of one kind of plane: on the way down, and on the way back up."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import hardtanh

from gictorch.codecs.cascade.common import at_depth
from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, OVERLAP_LIMIT, RING, scale_code
from gictorch.codecs.cascade.dense.model.coder import Symbols, Tokens, VectorCoder, with_carried
from gictorch.codecs.cascade.dense.model.predictor import GatedPredictor, Known, Prediction
from gictorch.codecs.cascade.dense.model.trace import Trace, new_trace
from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.fitting.widening import grow
from gictorch.quantizers.codebook import straight_through
from gictorch.transforms.blocking import pad_to_multiple
from gictorch.transforms.filters import Filter, Stencil, Taps

_SAAB_MACS = 16


class Decoded(NamedTuple):
    planes: Tensor  # B×1×2h×2w
    bits: Tensor
    symbols: Symbols
    detail: Tensor
    as_parent: Tensor | None  # the sizes of the values, then the context units; not of level 0
    trace: Tensor | None  # in steps
    values: Tensor | None = None  # B×3×h×w, if they are to be kept


def _silent(outputs: int) -> Filter:
    return Filter(torch.zeros(outputs, AC, 3, 3), FILTER_BITS, 0.3)


def _limited(values: Tensor) -> Tensor:
    return hardtanh(values, -OVERLAP_LIMIT, OVERLAP_LIMIT)


class DenseLevel(nn.Module):
    """Planes are B×1×H×W, in quantiser steps. `kernels` is the level's Saab transform, 4×1×2×2.

    The decoder takes `update` off again, so it inverts exactly. Only the encoder runs
    `small_update` and `analysis`. With `synthesis`, these make the basis functions overlap.
    """

    def __init__(
        self,
        options: DenseOptions,
        depth: int,
        primary: bool,
        guides: int,
        first: "DenseLevel | None",
    ) -> None:
        super().__init__()
        units = at_depth(options.hidden_units if primary else options.chroma_units, depth)
        self.predictor = GatedPredictor(units, guides, primary)
        width, deepest = at_depth(options.context_units, not primary), depth == options.levels - 1
        self.coder = VectorCoder(options, width, self.predictor.features, deepest)
        # With the `first` layer's updates, a later one has the same AC and DC to code.
        self.update: Filter = first.update if first else _silent(1)
        self.small_update: Filter = first.small_update if first else _silent(1)
        self.analysis = _silent(AC)
        # A learned scale, or a centre tap, could trade size with the codewords. The search would
        # then misjudge its errors, and in a long run they drift apart.
        self.synthesis = Stencil(torch.zeros(AC + 1, AC, len(RING)), Taps(RING), FILTER_BITS, 0.3)
        self.is_parent = depth > 0
        self.scale = scale_code(options.step_scales, depth) / 2**FILTER_BITS

    def grow_from(self, narrow: "DenseLevel") -> None:
        ours, theirs = (level.coder.contexts.from_features.weight for level in (self, narrow))
        grow(ours, theirs, last=(0, self.predictor.features - self.predictor.units))

    def macs(self, places: int, vectors: int) -> float:
        """The decoder's multiply-accumulates, where `vectors` of the places are not zero."""
        contexts = self.coder.contexts
        dense = self.predictor.macs_per_place() + contexts.macs_per_place()
        sparse = contexts.macs_per_vector() + self.synthesis.weight.numel() + 2 * AC
        return places * (dense + self.update.weight.numel() + _SAAB_MACS) + vectors * sparse

    def split(self, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
        """AC, and the DC plane to send deeper."""
        ac, dc = functional.conv2d(pad_to_multiple(planes, 2), kernels, stride=2).split([AC, 1], 1)
        return ac, dc + self.update(ac) + self.small_update(hardtanh(ac))

    def join(
        self, predicted: Prediction, values: Tensor, dc: Tensor, kernels: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The planes that quantised values make of a prediction, and their detail."""
        onto_ac, onto_dc = self.synthesis(_limited(values)).split([AC, 1], 1)
        detail = predicted.detail.add(values + onto_ac, alpha=self.scale)
        ac = predicted.linear + detail
        dc = dc + predicted.correction + onto_dc - self.update(ac)
        return functional.conv_transpose2d(torch.cat([ac, dc], 1), kernels, stride=2), detail

    def forward(
        self,
        ac: Tensor,
        known: Known,
        parent: Tensor | None,
        earlier: Trace | None,
        kernels: Tensor,
        tokens: Tokens,
        symbols: Symbols | None,
        traced: bool,
        *,
        kept: bool = False,
    ) -> Decoded:
        """Without `symbols`, they are chosen here."""
        predicted = self.predictor(known)
        start = self.coder.contexts.start(predicted.features, parent)
        errors = ac - (prediction := predicted.linear + predicted.detail)
        self.predictor.gather(known.dc, errors)
        vectors, carried = errors / self.scale, None
        vectors = vectors + self.analysis(_limited(vectors))
        if earlier is not None:
            carried = (earlier.ac - prediction) * earlier.coded / self.scale
            vectors = vectors - carried
        symbols = symbols or self.coder.choose(vectors, carried, start, tokens)
        own, bits, hidden = self.coder(vectors, carried, start, tokens, symbols)
        trace = None
        if traced:
            trace = new_trace(symbols, own, self.scale, prediction, known.dc, earlier)
        values = with_carried(own, carried)
        planes, detail = self.join(predicted, values, known.dc, kernels)
        passed = torch.cat([values.detach().abs().log1p(), hidden], 1) if self.is_parent else None
        if kept and not self.training:
            values = straight_through(values, vectors)
        return Decoded(planes, bits, symbols, detail, passed, trace, values if kept else None)
