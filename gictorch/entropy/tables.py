"""Learned probability tables: logits for gradients, integer frequencies for files."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.entropy.huffman import huffman_lengths
from gictorch.entropy.range_coder import PRECISION, TOTAL, check_frequencies, cumulative_table
from gictorch.entropy.tokens import DIRECT
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import Packed

_PRIOR_COUNT = 4.0


def integer_frequencies(probabilities: Tensor) -> Tensor:
    """…×K frequencies of at least 1 that sum to TOTAL. Exact multiples of 1/TOTAL are kept."""
    frequencies = (probabilities * TOTAL).round().clamp(min=1).long()
    excess = frequencies.sum(-1, keepdim=True) - TOTAL
    # Rounding's excess is shared in proportion, which no symbol of a long flat row can fall below.
    spare = (frequencies - 1).cumsum(-1)
    taken = torch.div(spare * excess, spare[..., -1:], rounding_mode="floor")
    return frequencies - taken.diff(dim=-1, prepend=torch.zeros_like(excess))


class SymbolTable(Packed, Fitted):
    """The probabilities of `symbols` symbols in each of `contexts` contexts.

    With `huffman`, each probability is 2^-length of the symbol's Huffman code, so that the range
    coder spends exactly that code's whole bits on it. Before fitting, each symbol is
    e^`falloff` times rarer than the one before, unless `prior` gives contexts×symbols logits.
    """

    pace = 5.0
    prior: Tensor | None

    def __init__(
        self,
        contexts: int,
        symbols: int,
        huffman: bool = False,
        falloff: float = 0.0,
        prior: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.huffman = huffman
        self.register_buffer("prior", prior, persistent=False)
        falling = -falloff * torch.arange(symbols).float().repeat(contexts, 1)
        self.logits = nn.Parameter(falling if prior is None else prior.clone())

    def bits(self) -> Tensor:
        """contexts×symbols code lengths."""
        return self.logits.log_softmax(-1) / -math.log(2)

    def cost(self, context: Tensor, symbol: Tensor) -> Tensor:
        """The code length of each symbol in its context."""
        return look_up(self.bits().flatten(), context * self.logits.shape[1] + symbol)

    def forward(self, context: Tensor, symbol: Tensor) -> Tensor:
        """`cost`, for symbols that are really sent: a fit counts these."""
        if self.statistics is not None:
            cells = (context * self.logits.shape[1] + symbol).flatten()
            counts = torch.bincount(cells, minlength=self.logits.numel())
            self.statistics.add("counts", counts.view_as(self.logits))
        return self.cost(context, symbol)

    def solve(self, statistics: Statistics) -> None:
        if statistics["counts"].any():
            self.set_counts(statistics["counts"])

    @torch.no_grad()
    def set_counts(self, counts: Tensor) -> None:
        """Set the table from counts, leaning on the prior or the mean where they are few."""
        usual = counts.sum(0) + 0.05 if self.prior is None else self.prior.exp()
        smoothed = counts + _PRIOR_COUNT * usual / usual.sum(-1, keepdim=True)
        self.logits.copy_(self.unpack("logits", self.pack("logits", smoothed.log())))

    def cumulative(self) -> np.ndarray:
        return cumulative_table(self.pack("logits", self.logits.detach()).cpu().long().numpy())

    def pack(self, name: str, value: Tensor) -> Tensor:
        frequencies = integer_frequencies(value.double().softmax(-1))
        if self.huffman:
            rows, row_of_context = frequencies.cpu().unique(dim=0, return_inverse=True)
            lengths = [huffman_lengths(row, PRECISION) for row in rows.numpy()]
            frequencies = torch.from_numpy(TOTAL >> np.stack(lengths))[row_of_context]
        return frequencies.cpu().to(torch.uint16)

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        return torch.from_numpy(check_frequencies(stored.numpy()) / TOTAL).log()


def look_up(table: Tensor, index: Tensor) -> Tensor:
    """`table[index]`, by the route whose backward pass is fast and repeatable."""
    return table.index_select(0, index.flatten()).view(*index.shape, *table.shape[1:])


def tokenize(magnitude: Tensor) -> tuple[Tensor, Tensor]:
    """The token of each integer magnitude, and how many raw bits follow it."""
    raw_bits = (torch.frexp(magnitude.float()).exponent - 2).long() * (magnitude >= DIRECT)
    return (magnitude >> raw_bits) + (2 * raw_bits + 2) * (raw_bits > 0), raw_bits
