"""Lattice points under zero-mean priors of known scale: their choice, their cost, their bits."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.codecs.lvqac.exact import ACTIVATION_LIMIT
from gictorch.entropy.range_coder import Coder, code_flag
from gictorch.entropy.tables import SymbolTable, tokenize
from gictorch.entropy.tokens import TOKEN_STARTS, TOKENS, code_signed
from gictorch.kernels.jit import kernel
from gictorch.quantizers.codebook import straight_through
from gictorch.quantizers.lattice import Lattice

SCALES, _SCALES_AN_OCTAVE, _LEAST_LOG_SCALE = 40, 4, -3.25
_RATE_WEIGHT = 0.12  # squared steps for a bit, as at a uniform quantiser's optimum


class Symbols(NamedTuple):
    scales: Tensor  # …×dim bins
    cosets: Tensor  # …
    integers: Tensor  # …×dim


def scale_bins(log_scales: Tensor) -> Tensor:
    bins = (log_scales.detach() - _LEAST_LOG_SCALE) * _SCALES_AN_OCTAVE
    return bins.round().clamp(0, SCALES - 1).long()


def _gaussian_tokens(cosets: int) -> Tensor:
    scales = 2 ** (torch.arange(SCALES) / _SCALES_AN_OCTAVE + _LEAST_LOG_SCALE)
    starts = torch.from_numpy(TOKEN_STARTS)
    edges = torch.stack([(starts - 0.5).clamp(min=0), starts])[:cosets]
    masses = -torch.erfc(edges / scales[:, None, None] / 2**0.5).diff()
    return (masses + 1e-5).log().flatten(0, 1).float()


def _noisy_bits(residual: Tensor, log_scales: Tensor) -> Tensor:
    """The usual smooth stand-in for the rate: a Gaussian's mass around the value plus noise."""
    size = (residual + torch.rand_like(residual) - 0.5).abs()
    spread = 2**0.5 * (0.11 + log_scales.clamp(max=10).exp2())
    mass = torch.erfc((size - 0.5) / spread) - torch.erfc((size + 0.5) / spread)
    # A wide floor keeps the gradient alive where the prior is badly wrong.
    return -(mass / 2 + 1e-3 * spread / (spread.square() + size.square())).log2()


class PointCoder(nn.Module):
    """Works on …×dim residuals, each with the base-2 logarithm of its expected scale."""

    def __init__(self, lattice: Lattice) -> None:
        super().__init__()
        self.lattice = lattice
        self.tokens = SymbolTable(
            SCALES * lattice.cosets, TOKENS, prior=_gaussian_tokens(lattice.cosets)
        )
        self.cosets = SymbolTable(SCALES, 2) if lattice.cosets > 1 else None

    def bits(self, symbols: Symbols) -> Tensor:
        scales, cosets, integers = symbols
        shifts = cosets[..., None]
        magnitudes = integers.abs() - shifts * (integers < 0)
        tokens, raw_bits = tokenize(magnitudes)
        bits = self.tokens.cost(scales * self.lattice.cosets + shifts, tokens)
        bits = (bits + raw_bits + (magnitudes + shifts > 0)).sum(-1)
        return bits if self.cosets is None else bits + self.cosets.cost(scales.amin(-1), cosets)

    def forward(self, residual: Tensor, log_scales: Tensor) -> tuple[Tensor, Symbols, Tensor]:
        """The quantised residual, its symbols and their bits. Cosets go by rate and distortion."""
        scales, penalty = scale_bins(log_scales), None
        residual = residual.clamp(-ACTIVATION_LIMIT, ACTIVATION_LIMIT)
        if self.cosets is not None:
            with torch.no_grad():
                options = self.lattice.candidates(residual).floor().long()
                each = [
                    Symbols(scales, 0 * o[..., 0] + coset, o) for coset, o in enumerate(options)
                ]
                penalty = _RATE_WEIGHT * torch.stack([self.bits(option) for option in each])
        points = self.lattice(residual, penalty)
        symbols = Symbols(scales, points.cosets, points.integers)
        bits = self.bits(symbols)
        if self.training:
            bits = straight_through(bits, _noisy_bits(residual, log_scales).sum(-1))
        return points.values, symbols, bits

    def integer_tables(self) -> tuple[np.ndarray, np.ndarray]:
        cosets = np.zeros((0, 3), np.int32) if self.cosets is None else self.cosets.cumulative()
        return self.tokens.cumulative(), cosets


@kernel
def code_points(
    coder: Coder,
    tables: tuple[np.ndarray, np.ndarray],
    scales: np.ndarray,
    cosets: np.ndarray,
    integers: np.ndarray,
) -> None:
    """Write, or read into `cosets` and `integers`, one vector for each row of `scales`."""
    tokens, coset_tables = tables
    for vector, bins in enumerate(scales):
        least = SCALES - 1
        for scale in bins:
            least = min(least, scale)
        if len(coset_tables):
            cosets[vector] = code_flag(coder, coset_tables[least, 1], cosets[vector])
        for dim, scale in enumerate(bins):
            table = tokens[2 * scale + cosets[vector] if len(coset_tables) else scale]
            value = code_signed(coder, table, integers[vector, dim], cosets[vector] != 0)
            integers[vector, dim] = max(-ACTIVATION_LIMIT - 1, min(value, ACTIVATION_LIMIT))
