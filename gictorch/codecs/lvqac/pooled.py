"""Revision 2's latents: those of large scale are pooled into lattice vectors, the rest are scalars.

The shifted coset has no zero, so one latent that is nearly always zero would spoil its vector. Each
residual's scale is known to the decoder. In coding order, every `lattice_dim` residuals of large
scale make one vector, whichever places and channels they come from.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.lvqac.exact import ACTIVATION_LIMIT
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.symbols import BIN_SCALES, SCALES, Symbols, coset_prior, scale_bins
from gictorch.entropy.range_coder import PRECISION, TOTAL, Coder, code_flag
from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.entropy.tokens import RAW_BITS, TOKEN_STARTS, TOKENS, code_signed
from gictorch.kernels.jit import kernel
from gictorch.quantizers.codebook import straight_through
from gictorch.quantizers.companding import ContextCompander
from gictorch.quantizers.mixed import rate_slope
from gictorch.transforms.gradients import slope_only

FIRST_MEMBER = 8  # the least scale bin that joins a vector: a scale of about 0.4 steps
_FIRST_COUNTED_ROUND = 4  # of a fit; in the earlier ones, nothing has learned the scales yet

# The probability that a residual's size is beyond each edge, given its scale.
Tail = Callable[[Tensor, Tensor], Tensor]


def _sharpness(scales: Tensor) -> Tensor:
    """Of a logistic that rounds to zero about as often as a Gaussian of this scale."""
    return (scales + 0.055) / (0.55 * scales.square())


def _logistic_tail(edges: Tensor, scales: Tensor) -> Tensor:
    return 2 * torch.sigmoid(-edges * _sharpness(scales))


def _smooth_bits(residuals: Tensor, log_scales: Tensor) -> Tensor:
    """A logistic's mass around each residual, for the gradients that the tables lack."""
    scales = log_scales.clamp(-6, 10).exp2()
    sharpness, sizes = _sharpness(scales), residuals.abs()
    mass = torch.sigmoid((0.5 - sizes) * sharpness) - torch.sigmoid((-0.5 - sizes) * sharpness)
    # A wide floor keeps the gradient alive where the prior is badly wrong.
    return -(mass + 1e-4 * scales / (1 + scales.square() + sizes.square())).log2()


class PooledCoder(nn.Module):
    """Works on N×…×1 residuals, each with the base-2 logarithm of its expected scale.

    A point's `rank` counts the points between it and zero in its coset, so zero itself has rank -1.
    """

    width = 1
    columns: Tensor
    plain_bits: Tensor
    spacings: Tensor

    def __init__(self, options: LvqacOptions) -> None:
        super().__init__()
        self.options = options
        self.first_member = FIRST_MEMBER if options.lattice else SCALES
        # A second coset halves the cells, so the grid widens to make them as large as before.
        spacing = math.ceil(16 * 2 ** (1 / options.lattice_dim)) / 16
        ranks = torch.arange(-1, ACTIVATION_LIMIT + 2)
        constants = {
            "spacings": torch.where(torch.arange(SCALES) < self.first_member, 1, spacing),
            "columns": torch.bucketize(ranks, torch.tensor(TOKEN_STARTS), right=True),
            "plain_bits": torch.tensor(RAW_BITS + 1.0).float(),
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)
        zeros, tokens = self.logits_of(_logistic_tail)
        self.zeros = SymbolTable(SCALES, 2, prior=zeros)
        self.tokens = SymbolTable(2 * SCALES, TOKENS, prior=tokens)
        # Kept when they are off, so that a checkpoint can go on training with them on.
        self.cosets = SymbolTable(SCALES, 2, prior=coset_prior())
        self.compander = ContextCompander(SCALES)

    def logits_of(self, tail: Tail) -> tuple[Tensor, Tensor]:
        """The `zeros` and `tokens` tables of a family of distributions."""
        starts, scales = torch.tensor(TOKEN_STARTS).double(), (BIN_SCALES / self.spacings)[:, None]
        beyond = torch.cat([tail(starts + 0.5, scales), tail(starts, scales)])
        coded = beyond[:SCALES, :1] + 1e-6
        tokens = 1e-6 - beyond.diff() / beyond[:, :1]
        return torch.cat([1 - coded, coded], 1).log().float(), tokens.log().float()

    def _table(self) -> Tensor:
        """Flat coset × bin × (zero, then each token) bits, with raw bits and signs."""
        zero, coded = self.zeros.bits().clamp(max=PRECISION).split(1, 1)
        whole, shifted = (self.tokens.bits().clamp(max=PRECISION) + self.plain_bits).chunk(2)
        rows = [torch.cat([zero, coded + whole], 1), functional.pad(shifted, (1, 0))]
        return torch.cat(rows).flatten()

    def _point_bits(self, table: Tensor, bins: Tensor, cosets: Tensor, ranks: Tensor) -> Tensor:
        columns = look_up(self.columns, ranks + 1)
        return look_up(table, (cosets * SCALES + bins) * (TOKENS + 1) + columns)

    def _pool(self, bins: Tensor) -> tuple[Tensor, Tensor]:
        """The vector of each of N×L latents, or 0 for a scalar, and whether it is its first."""
        members, dim = bins >= self.first_member, self.options.lattice_dim
        counts = members.cumsum(1) + (dim - 1)
        return counts // dim * members, members & (counts % dim == 0)

    def _compress(self, residuals: Tensor, bins: Tensor) -> Tensor:
        scaled = residuals / look_up(self.spacings, bins)
        return self.compander.compress(scaled, bins) if self.options.companding else scaled

    def _expand(self, points: Tensor, bins: Tensor) -> Tensor:
        points = self.compander.expand(points, bins) if self.options.companding else points
        return points * look_up(self.spacings, bins)

    @torch.no_grad()
    def _choose(self, residuals: Tensor, bins: Tensor) -> tuple[Tensor, Tensor]:
        """The cosets and integers of N×L residuals. Cosets always go by D + λR."""
        options, table, sizes = self.options, self._table(), residuals.abs().float()
        scaled = self._compress(sizes, bins).nan_to_num().clamp(max=ACTIVATION_LIMIT - 1)
        cosets = torch.arange(1 + options.lattice, device=bins.device).view(-1, 1, 1)

        def cost(whole: Tensor) -> Tensor:
            bits = self._point_bits(table, bins, cosets, whole.long() + (cosets - 1))
            errors = self._expand(whole + cosets / 2, bins) - sizes
            return errors.square_().add_(bits, alpha=options.rate_weight)

        shifted = (scaled - cosets / 2).clamp_(min=0)
        whole = shifted.floor() if options.rate_distortion else shifted.round()
        costs = cost(whole)
        if options.rate_distortion:
            above = cost(whole + 1)
            whole, costs = whole + (above < costs), torch.minimum(above, costs)
        chosen = torch.zeros_like(bins)
        if options.lattice:
            vectors, firsts = self._pool(bins)
            flags = look_up(self.cosets.bits().diff()[:, 0], bins) * firsts
            extra = (costs[1] - costs[0]).add_(flags, alpha=options.rate_weight)
            totals = extra.new_zeros(len(bins), bins.shape[1] + 1).scatter_add_(1, vectors, extra)
            chosen = ((totals.gather(1, vectors) < 0) & (vectors > 0)).long()
        whole = whole.gather(0, chosen[None])[0].long()
        return chosen, torch.where(residuals < 0, -whole - chosen, whole)

    def values(self, symbols: Symbols) -> Tensor:
        points = symbols.integers + symbols.cosets[..., None] / 2
        return self._expand(points.double(), symbols.scales)

    def bits(self, symbols: Symbols) -> Tensor:
        bins, cosets, integers = (part.flatten(1) for part in symbols)
        ranks = integers.abs() - 1 + cosets * (integers >= 0)
        bits = self._point_bits(self._table(), bins, cosets, ranks)
        if self.options.lattice:
            bits = bits + self.cosets.cost(bins, cosets) * self._pool(bins)[1]
        self._count(bins, cosets, ranks)
        return bits.view_as(symbols.cosets)

    def _count(self, bins: Tensor, cosets: Tensor, ranks: Tensor) -> None:
        if self.tokens.statistics is None or self.tokens.statistics.round < _FIRST_COUNTED_ROUND:
            return
        whole, coded, firsts = cosets == 0, ranks >= 0, self._pool(bins)[1]
        self.zeros(bins[whole], coded[whole])
        self.tokens((cosets * SCALES + bins)[coded], self.columns[ranks[coded] + 1] - 1)
        self.cosets(bins[firsts], cosets[firsts])

    def forward(self, residual: Tensor, log_scales: Tensor) -> tuple[Tensor, Symbols, Tensor]:
        """The quantised residual, its symbols and their bits."""
        bins = scale_bins(log_scales)
        cosets, integers = self._choose(residual.flatten(1), bins.flatten(1))
        symbols = Symbols(bins, cosets.view(bins.shape[:-1]), integers.view_as(bins))
        bits = self.bits(symbols)
        if not self.training:
            return self.values(symbols), symbols, bits
        points = symbols.integers + symbols.cosets[..., None] / 2
        slopes = slope_only(_smooth_bits(points * look_up(self.spacings, bins), log_scales))
        if self.options.rate_distortion:
            values = straight_through(self._expand(points, bins), residual)
            slopes = slopes + rate_slope(residual, values.detach(), self.options.rate_weight)
        else:
            scaled = self._compress(residual, bins)
            points = straight_through(points, scaled)
            values = self._expand(points, bins)
            # Noise stands for rounding, but it knows nothing of the choice of a coset.
            noisy = scaled + torch.rand_like(scaled) - 0.5
            priced = torch.where(bins < self.first_member, noisy, points * self.spacings[-1])
            slopes = slopes + slope_only(_smooth_bits(priced, log_scales.detach()))
        return values, symbols, bits + slopes[..., 0]

    def integer_tables(self) -> tuple[np.ndarray, ...]:
        return tuple(table.cumulative() for table in (self.zeros, self.tokens, self.cosets))

    def code(self, coder: Coder, tables: Any, *symbols: np.ndarray) -> None:
        flat = (part.ravel() for part in symbols)
        code_pooled(coder, tables, self.first_member, self.options.lattice_dim, *flat)


@kernel
def code_pooled(
    coder: Coder,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    first_member: int,
    dim: int,
    bins: np.ndarray,
    cosets: np.ndarray,
    integers: np.ndarray,
) -> None:
    """Write, or read into `cosets` and `integers`, one latent for each of the `bins`."""
    zeros, tokens, coset_tables = tables
    members, coset = 0, 0
    for at, scale in enumerate(bins):
        if scale >= first_member:
            if members % dim == 0:
                coset = code_flag(coder, coset_tables[scale, 1], cosets[at])
            members, cosets[at] = members + 1, coset
        # A flag of 1 gets what the range coder's division leaves over, so it stands for zero.
        coded_frequency = TOTAL - zeros[scale, 1]
        if cosets[at] or not code_flag(coder, coded_frequency, 0 if integers[at] else 1):
            # Without its zero, the whole coset has signed pairs, as the shifted one does.
            gap = 1 - cosets[at]
            pair = integers[at] - gap * (integers[at] > 0)
            pair = code_signed(coder, tokens[cosets[at] * SCALES + scale], pair, True)
            pair = max(-ACTIVATION_LIMIT - 1, min(pair, ACTIVATION_LIMIT))
            integers[at] = pair + gap * (pair >= 0)
