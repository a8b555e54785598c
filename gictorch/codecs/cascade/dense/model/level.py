"""One level of one kind of plane: on the way down, and on the way back up."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import hardtanh

from gictorch.codecs.cascade.common import at_depth
from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, RING, scale_code
from gictorch.codecs.cascade.dense.model.amounts import Amounts, limited
from gictorch.codecs.cascade.dense.model.coder import Blend, Symbols, Tokens, VectorCoder
from gictorch.codecs.cascade.dense.model.predictor import GatedPredictor, Known, Prediction
from gictorch.codecs.cascade.dense.model.smoother import Smoother
from gictorch.codecs.cascade.dense.model.tilts import Clues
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
    symbols: Symbols | Blend
    detail: Tensor
    as_parent: Tensor | None  # the sizes of the values, then the context units; not of level 0
    trace: Tensor | None  # in steps
    values: Tensor | None = None  # B×3×h×w, if they are to be kept


def _silent(outputs: int) -> Filter:
    return Filter(torch.zeros(outputs, AC, 3, 3), FILTER_BITS, 0.3)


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
        self.predictor = GatedPredictor(units, guides, primary, pooled=options.pooled_slope)
        width, deepest = at_depth(options.context_units, not primary), depth == options.levels - 1
        self.coder = VectorCoder(options, width, self.predictor.features, deepest)
        # With the `first` layer's updates, a later one has the same AC and DC to code.
        self.update: Filter = first.update if first else _silent(1)
        self.small_update: Filter = first.small_update if first else _silent(1)
        self.analysis = _silent(AC)
        # A learned scale, or a centre tap, could trade size with the codewords. The search would
        # then misjudge its errors, and in a long run they drift apart.
        self.synthesis = Stencil(torch.zeros(AC + 1, AC, len(RING)), Taps(RING), FILTER_BITS, 0.3)
        if filters := at_depth(options.tilt_filters, not primary):
            self.coder.contexts.add_gated_tilts(filters, at_depth(options.tilt_units, depth), units)
        pairs = at_depth(options.smoothing_pairs, not primary)
        self.smoother = Smoother(pairs, width) if pairs else None
        self.is_parent = depth > 0
        self.scale = scale_code(options.step_scales, depth) / 2**FILTER_BITS

    def grow_from(self, narrow: "DenseLevel") -> None:
        ours, theirs = (level.coder.contexts.from_features.weight for level in (self, narrow))
        grow(ours, theirs, last=(0, self.predictor.features - self.predictor.units))

    def macs(self, places: int, vectors: int) -> float:
        """The decoder's multiply-accumulates, where `vectors` of the places are not zero."""
        contexts = self.coder.contexts
        dense = self.predictor.macs_per_place() + contexts.macs_per_place()
        dense += self.smoother.macs_per_place() if self.smoother else 0
        sparse = contexts.macs_per_vector() + self.synthesis.weight.numel() + 2 * AC
        return places * (dense + self.update.weight.numel() + _SAAB_MACS) + vectors * sparse

    def split(self, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
        """AC, and the DC plane to send deeper."""
        ac, dc = functional.conv2d(pad_to_multiple(planes, 2), kernels, stride=2).split([AC, 1], 1)
        return ac, dc + self.update(ac) + self.small_update(hardtanh(ac))

    def _join(
        self, predicted: Prediction, amounts: Amounts, hidden: Tensor, dc: Tensor, kernels: Tensor
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """The planes that quantised values make of a prediction, their detail, and `as_parent`."""
        onto_ac, onto_dc = self.synthesis(amounts.limited).split([AC, 1], 1)
        detail = predicted.detail.add(amounts.values + onto_ac, alpha=self.scale)
        ac = predicted.linear + detail
        dc = dc + predicted.correction + onto_dc - self.update(ac)
        planes = functional.conv_transpose2d(torch.cat([ac, dc], 1), kernels, stride=2)
        if not (self.is_parent or self.smoother):
            return planes, detail, None
        contexts = torch.cat([amounts.sizes, hidden], 1)
        planes = self.smoother(planes, contexts) if self.smoother else planes
        return planes, detail, contexts if self.is_parent else None

    def synthesise(
        self, values: Tensor, known: Known, parent: Tensor | None, kernels: Tensor
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """The planes, the detail and `as_parent`, from any values."""
        predicted, contexts, amounts = (
            self.predictor(known),
            self.coder.contexts,
            Amounts.of(values),
        )
        hidden = contexts.hidden(contexts.start(predicted.features, parent), amounts.sizes)
        return self._join(predicted, amounts, hidden, known.dc, kernels)

    def forward(
        self,
        ac: Tensor,
        known: Known,
        parent: Tensor | None,
        earlier: Trace | None,
        kernels: Tensor,
        tokens: Tokens,
        symbols: Symbols | Blend | None,
        traced: bool,
        *,
        kept: bool = False,
    ) -> Decoded:
        """Without `symbols`, they are chosen here. A Blend needs no `ac`, and leaves no trace."""
        predicted, trace, values = self.predictor(known), None, None
        start = self.coder.contexts.start(predicted.features, parent)
        clues = Clues(prediction := predicted.linear + predicted.detail, predicted.units)
        carried = earlier and (earlier.ac - prediction) * earlier.coded / self.scale
        if isinstance(symbols, Blend):
            coded = self.coder.blend(symbols, carried, start, tokens, clues)
        else:
            self.predictor.gather(known.dc, errors := ac - prediction)
            vectors = errors / self.scale
            vectors = vectors + self.analysis(limited(vectors))
            vectors = vectors if carried is None else vectors - carried
            symbols = symbols or self.coder.choose(vectors, carried, start, tokens, clues=clues)
            coded = self.coder(vectors, carried, start, tokens, symbols, clues=clues)
            if traced:
                trace = new_trace(symbols, coded.values, self.scale, prediction, known.dc, earlier)
            if kept:
                values = coded.amounts.values
                values = values if self.training else straight_through(values, vectors)
        joined = self._join(predicted, coded.amounts, coded.hidden, known.dc, kernels)
        planes, detail, as_parent = joined
        return Decoded(planes, coded.bits, symbols, detail, as_parent, trace, values)
