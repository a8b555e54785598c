"""A level's vectors: their choice under the context network, their values and their bits."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC
from gictorch.codecs.cascade.dense.model.amounts import Amounts, limited
from gictorch.codecs.cascade.dense.model.contexts import ContextNetwork, Odds
from gictorch.codecs.cascade.dense.model.places import Places, columns, largest, spread
from gictorch.codecs.cascade.dense.model.points import BITS_PER_NAT, PointModel
from gictorch.codecs.cascade.dense.model.tilts import Clues
from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.quantizers.mixed import Choice, MixedVQ, PointBits
from gictorch.transforms.gradients import slope_only

_WORTH_A_SEARCH = 0.2  # squared steps; less never pays for a flag and a mode
_SURELY_CODED = 0.6  # squared steps; from here on, the value follows the vector in full
_FIRST_ROUNDING = 0.35  # added before truncating, for a first guess at the neighbours' values
_LATTICE_SIZE = 3.5  # the typical Σ|value| of a point beyond the codewords


class Symbols(NamedTuple):
    """The places that were searched, and what was chosen there. All others are zero."""

    at: Places
    choice: Choice


class Blend(ABC):
    """Stands in for a level's Symbols while a search keeps its choices open."""

    at: Places  # all others are zero
    before: Amounts  # B×3×h×w, for the contexts

    @abstractmethod
    def weigh(self, mode_bits: Tensor, point_bits: PointBits) -> tuple[Amounts, Tensor]:
        """The B×3×h×w amounts and the M bits to expect, under these odds."""


class Tokens(NamedTuple):
    """A cascade's model of lattice points, and its table for this pass."""

    model: PointModel
    bits: Tensor

    def point_bits(self, odds: Odds) -> PointBits:
        def bits_of(points: Tensor, earlier: Tensor) -> Tensor:
            tilts = odds.tilts
            if odds.couplings is not None:
                first, second, _ = earlier.sign().unbind(-2)
                third = odds.couplings[1] * first + odds.couplings[2] * second
                tilts = tilts + torch.stack([0 * first, odds.couplings[0] * first, third], -2)
            return self.model(self.bits, odds.scales, tilts, points, earlier)

        return bits_of


class Vectors(NamedTuple):
    values: Tensor  # B×3×h×w, without any that are carried
    bits: Tensor  # B×1×h×w
    hidden: Tensor
    amounts: Amounts  # with those that are carried


def _with_carried(values: Tensor, carried: Tensor | None) -> Tensor:
    return values if carried is None else values + carried


def _place_bits(odds: Odds, at: Places, own: Tensor) -> Tensor:
    """From those of the M vectors, which count from the bits of zero."""
    flags = functional.softplus(odds.coded) * BITS_PER_NAT
    return flags + spread(own[None], at, flags.shape)


def _as_felt(vectors: Tensor) -> Tensor:
    """The same columns, with less gradient where they are so small that they stay zero."""
    energy = vectors.detach().square().sum(0)
    share = ((energy - _WORTH_A_SEARCH) / (_SURELY_CODED - _WORTH_A_SEARCH)).clamp(0, 1)
    return vectors.detach() + share * slope_only(vectors)


class VectorCoder(nn.Module):
    """In `train()`, the `share` of vectors with most energy is searched, so shapes are static."""

    share = 1.0

    def __init__(self, options: DenseOptions, units: int, features: int, deepest: bool) -> None:
        super().__init__()
        self.quantizer = MixedVQ(options.codewords, AC, options.rate_weight, options.diamond)
        cosets = torch.full([self.quantizer.lattice.cosets], _LATTICE_SIZE)
        sizes = torch.cat([self.quantizer.codewords().detach().abs().sum(1), cosets])
        self.contexts = ContextNetwork(units, features, sizes, not deepest)
        self.context_gradient = options.context_gradient

    def _places(self, vectors: Tensor) -> Places:
        energy = vectors.square().sum(1)
        if not self.training:
            plane, row, column = (energy > _WORTH_A_SEARCH).nonzero(as_tuple=True)
            return plane, row, column
        return largest(energy, max(1, int(self.share * energy.numel())))

    @torch.no_grad()
    def choose(
        self,
        vectors: Tensor,
        carried: Tensor | None,
        start: Tensor,
        tokens: Tokens,
        *,
        clues: Clues | None = None,
    ) -> Symbols:
        """All at once, in the contexts that plain rounding would give."""
        at, rounded = self._places(vectors), vectors.add(vectors.sign(), alpha=_FIRST_ROUNDING)
        guess = _with_carried(rounded.trunc_(), carried)
        odds = self.contexts(start, guess, at, self.quantizer.codewords(), clues=clues)
        choice = self.quantizer.choose(
            columns(vectors, at), odds.mode_bits, tokens.point_bits(odds)
        )
        return Symbols(at, choice)

    def forward(
        self,
        vectors: Tensor,
        carried: Tensor | None,
        start: Tensor,
        tokens: Tokens,
        symbols: Symbols,
        *,
        clues: Clues | None = None,
    ) -> Vectors:
        """The bits are those of the file: each vector is priced beside its true neighbours."""
        at, (modes, points, *_) = symbols
        wanted, is_felt = columns(vectors, at), self.training and self.context_gradient
        wanted = _as_felt(wanted) if is_felt else wanted
        chosen, slope = self.quantizer(wanted, symbols.choice)
        values, by_lattice = spread(chosen, at, vectors.shape), modes > self.quantizer.size
        seen = Amounts.of((whole := _with_carried(values, carried)).detach())
        if is_felt:  # as if the contexts saw the vectors, whose sizes have a slope at zero too
            soft = Amounts.of(wanted if carried is None else wanted + columns(carried, at))
            slopes = (spread(slope_only(part), at, vectors.shape) for part in soft[1:])
            seen = Amounts(seen.values, *map(torch.add, seen[1:], slopes))
        odds = self.contexts(start, seen, at, self.quantizer.codewords().detach(), clues=clues)
        self.contexts.gather(odds, values.detach(), at, modes, points)
        tokens.model.gather(odds.scales, points, by_lattice)
        is_mode = modes == torch.arange(1, len(odds.mode_bits) + 1, device=modes.device)[:, None]
        point_bits = tokens.point_bits(odds)(points, points)
        own = (odds.mode_bits * is_mode).sum(0) + point_bits.sum(0) * by_lattice + slope
        amounts = Amounts(whole, limited(whole), seen.sizes)
        return Vectors(values, _place_bits(odds, at, own), odds.hidden, amounts)

    def blend(
        self, blend: Blend, carried: Tensor | None, start: Tensor, tokens: Tokens, clues: Clues
    ) -> Vectors:
        """What `forward` gives, as means over the open choices."""
        seen, codewords = blend.before.plus(carried), self.quantizer.codewords()
        odds = self.contexts(start, seen, blend.at, codewords, clues=clues)
        amounts, own = blend.weigh(odds.mode_bits, tokens.point_bits(odds))
        bits = _place_bits(odds, blend.at, own)
        return Vectors(amounts.values, bits, odds.hidden, amounts.plus(carried))
