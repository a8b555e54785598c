"""A level's vectors: their choice under the context network, their values and their bits."""

from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC
from gictorch.codecs.cascade.dense.model.contexts import ContextNetwork, Places, columns, spread
from gictorch.codecs.cascade.dense.model.points import BITS_PER_NAT, PointModel
from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.quantizers.mixed import Choice, MixedVQ

_WORTH_A_SEARCH = 0.2  # squared steps; less never pays for a flag and a mode
_FIRST_ROUNDING = 0.35  # added before truncating, for a first guess at the neighbours' values
_LATTICE_SIZE = 3.5  # the typical Σ|value| of a point beyond the codewords


class Symbols(NamedTuple):
    """The places that were searched, and what was chosen there. All others are zero."""

    at: Places
    choice: Choice


class Tokens(NamedTuple):
    """A cascade's model of lattice points, and its table for this pass."""

    model: PointModel
    bits: Tensor


class Vectors(NamedTuple):
    values: Tensor  # B×3×h×w, without any that are carried
    bits: Tensor  # B×1×h×w
    hidden: Tensor


def with_carried(values: Tensor, carried: Tensor | None) -> Tensor:
    return values if carried is None else values + carried


class VectorCoder(nn.Module):
    """In `train()`, the `share` of vectors with most energy is searched, so shapes are static."""

    share = 1.0

    def __init__(self, options: DenseOptions, units: int, features: int, deepest: bool) -> None:
        super().__init__()
        self.quantizer = MixedVQ(options.codewords, AC, options.rate_weight, options.diamond)
        cosets = torch.full([self.quantizer.lattice.cosets], _LATTICE_SIZE)
        sizes = torch.cat([self.quantizer.codewords().detach().abs().sum(1), cosets])
        self.contexts = ContextNetwork(units, features, sizes, not deepest)

    def _places(self, vectors: Tensor) -> Places:
        energy = vectors.square().sum(1)
        if not self.training:
            plane, row, column = (energy > _WORTH_A_SEARCH).nonzero(as_tuple=True)
            return plane, row, column
        count = max(1, int(self.share * energy.numel()))
        flat, (height, width) = energy.flatten().topk(count, sorted=False).indices, energy.shape[1:]
        return flat // (height * width), flat // width % height, flat % width

    @torch.no_grad()
    def choose(
        self, vectors: Tensor, carried: Tensor | None, start: Tensor, tokens: Tokens
    ) -> Symbols:
        """All at once, in the contexts that plain rounding would give."""
        at, rounded = self._places(vectors), vectors.add(vectors.sign(), alpha=_FIRST_ROUNDING)
        guess = with_carried(rounded.trunc_(), carried)
        odds = self.contexts(start, guess, at, self.quantizer.codewords())
        point_bits = partial(tokens.model, tokens.bits, odds.scales, odds.tilts)
        return Symbols(at, self.quantizer.choose(columns(vectors, at), odds.mode_bits, point_bits))

    def forward(
        self,
        vectors: Tensor,
        carried: Tensor | None,
        start: Tensor,
        tokens: Tokens,
        symbols: Symbols,
    ) -> Vectors:
        """The bits are those of the file: each vector is priced beside its true neighbours."""
        at, (modes, points, *_) = symbols
        chosen, slope = self.quantizer(columns(vectors, at), symbols.choice)
        values = spread(chosen, at, vectors.shape)
        held, by_lattice = values.detach(), modes > self.quantizer.size
        seen = held if carried is None else held + carried.detach()
        odds = self.contexts(start, seen, at, self.quantizer.codewords().detach())
        self.contexts.gather(odds, held, at, modes, points)
        tokens.model.gather(odds.scales, points, by_lattice)
        is_mode = modes == torch.arange(1, len(odds.mode_bits) + 1, device=modes.device)[:, None]
        point_bits = tokens.model(tokens.bits, odds.scales, odds.tilts, points, points)
        own = (odds.mode_bits * is_mode).sum(0) + point_bits.sum(0) * by_lattice + slope
        flags = functional.softplus(odds.coded) * BITS_PER_NAT
        return Vectors(values, flags + spread(own[None], at, flags.shape), odds.hidden)
