"""Lattice points under zero-mean priors of known scale: their choice, their cost, their bits.

Each vector is a fixed run of channels. This codes all hyper-latents, and revision 1's latents.
"""

from typing import Any, NamedTuple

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
BIN_SCALES = 2 ** (torch.arange(SCALES) / _SCALES_AN_OCTAVE + _LEAST_LOG_SCALE)
_HALF_SHIFTED_BIN = 8  # where the shifted coset is half as common as among large scales
_RATE_WEIGHT = 0.12  # squared steps for a bit, as at a uniform quantiser's optimum


class Symbols(NamedTuple):
    scales: Tensor  # …×dim bins
    cosets: Tensor  # …
    integers: Tensor  # …×dim


def scale_bins(log_scales: Tensor) -> Tensor:
    bins = (log_scales.detach() - _LEAST_LOG_SCALE) * _SCALES_AN_OCTAVE
    return bins.round().clamp(0, SCALES - 1).long()


def gaussian_tail(edges: Tensor, scales: Tensor) -> Tensor:
    return torch.erfc(edges / scales / 2**0.5)


def _gaussian_tokens(cosets: int) -> Tensor:
    starts = torch.from_numpy(TOKEN_STARTS)
    edges = torch.stack([(starts - 0.5).clamp(min=0), starts])[:cosets]
    masses = -gaussian_tail(edges, BIN_SCALES[:, None, None]).diff()
    return (masses + 1e-5).log().flatten(0, 1).float()


def coset_prior() -> Tensor:
    """SCALES×2 logits. The shifted coset has no zero, so small scales almost never use it."""
    shifted = torch.sigmoid(torch.arange(SCALES) - float(_HALF_SHIFTED_BIN)) / 2
    return torch.stack([1 - shifted, shifted], 1).log()


def _smooth_bits(residual: Tensor, log_scales: Tensor) -> Tensor:
    """The usual stand-in for the rate: a Gaussian's mass around the value."""
    size, scales = residual.abs(), 0.11 + log_scales.clamp(max=10).exp2()
    mass = gaussian_tail(size - 0.5, scales) - gaussian_tail(size + 0.5, scales)
    # A wide floor keeps the gradient alive where the prior is badly wrong.
    return -(mass / 2 + 1.4e-3 * scales / (2 * scales.square() + size.square())).log2()


class PointCoder(nn.Module):
    """Works on …×dim residuals, each with the base-2 logarithm of its expected scale."""

    def __init__(self, lattice: Lattice) -> None:
        super().__init__()
        self.lattice, self.width = lattice, lattice.dim
        self.tokens = SymbolTable(
            SCALES * lattice.cosets, TOKENS, prior=_gaussian_tokens(lattice.cosets)
        )
        self.cosets = SymbolTable(SCALES, 2, prior=coset_prior()) if lattice.cosets > 1 else None

    def values(self, symbols: Symbols) -> Tensor:
        return self.lattice.decode(symbols.cosets, symbols.integers)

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
        with torch.no_grad():
            if self.cosets is not None:
                options = self.lattice.candidates(residual).floor().long()
                each = [
                    Symbols(scales, 0 * o[..., 0] + coset, o) for coset, o in enumerate(options)
                ]
                penalty = _RATE_WEIGHT * torch.stack([self.bits(option) for option in each])
            symbols = Symbols(scales, *self.lattice(residual, penalty)[1:])
        if self.cosets is not None and self.cosets.statistics is not None:
            self.cosets(scales.amin(-1), symbols.cosets)
        values, bits = self.values(symbols).to(residual.dtype), self.bits(symbols)
        if self.training:
            # The point that is paid for is passed on, not the lattice's blend of its cosets.
            values = straight_through(values, residual)
            noisy = residual + torch.rand_like(residual) - 0.5
            priced = torch.where(symbols.cosets[..., None] > 0, values, noisy)
            bits = straight_through(bits, _smooth_bits(priced, log_scales).sum(-1))
        return values, symbols, bits

    def integer_tables(self) -> tuple[np.ndarray, np.ndarray]:
        cosets = np.zeros((0, 3), np.int32) if self.cosets is None else self.cosets.cumulative()
        return self.tokens.cumulative(), cosets

    def code(self, coder: Coder, tables: Any, *symbols: np.ndarray) -> None:
        scales, cosets, integers = symbols
        rows = -1, self.width
        code_points(coder, tables, scales.reshape(rows), cosets.ravel(), integers.reshape(rows))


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
