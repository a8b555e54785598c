"""Entropy-constrained vector quantisation with one codebook, soft or hard."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.fitting.clustering import (
    cell_sums,
    codeword_costs,
    kmeans,
    lloyd_step,
    nearest_codeword,
)
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint

CODEWORD_BITS = 6
CODEWORD_UNIT = 1 << CODEWORD_BITS
SEED_ROWS = 4096  # vectors kept from each batch for k-means++


class Quantized(NamedTuple):
    values: Tensor
    indices: Tensor
    likelihoods: Tensor


class Annealed(nn.Module):
    """A module whose softmax sharpens as `hardness` grows; training raises it."""

    hardness = 1.0


def anneal(root: nn.Module, progress: float, start: float = 1.0, end: float = 100.0) -> None:
    """Raise the hardness of every quantiser under `root` as `progress` goes from 0 to 1."""
    for module in root.modules():
        if isinstance(module, Annealed):
            module.hardness = start * (end / start) ** progress


def straight_through(hard: Tensor, soft: Tensor) -> Tensor:
    """The value and gradient of `hard`, and the gradient of `soft` too."""
    return hard + (soft - soft.detach())


class IntegerCodewords(FixedPoint):
    def __init__(self, *shape: int) -> None:
        super().__init__(torch.randn(shape), CODEWORD_BITS, pace=2.0)


class CodebookVQ(Annealed, Fitted):
    """Quantises …×dim vectors to the codeword of least distortion + `rate_weight` × bits.

    In `train()` the result is a softmax over that cost; with `straight_through` it is the hard
    choice with the softmax's gradient. `fit(vectors, rounds=20)` is k-means++ and then Lloyd's
    algorithm under the entropy constraint.
    """

    def __init__(
        self, size: int, dim: int, rate_weight: float = 0.0, straight_through: bool = False
    ) -> None:
        super().__init__()
        self.size, self.dim = size, dim
        self.rate_weight, self.straight_through = rate_weight, straight_through
        self.codewords = IntegerCodewords(size, dim)
        self.table = SymbolTable(1, size)

    def decode(self, indices: Tensor) -> Tensor:
        return look_up(self.codewords.weight, indices)

    def forward(self, vectors: Tensor) -> Quantized:
        bits = self.table.bits()[0]
        rows, penalty = vectors.reshape(-1, self.dim), self.rate_weight * bits
        indices = nearest_codeword(rows, self.codewords.weight, penalty)[1]
        if self.statistics is not None and self.statistics.round == 0:
            self.statistics.keep("vectors", rows, max(SEED_ROWS, 16 * self.size))
        elif self.statistics is not None:
            self.statistics.add("cells", cell_sums(rows, indices, self.size))
        values, lengths = self.decode(indices), look_up(bits, indices)
        if self.training:
            costs = codeword_costs(rows, self.codewords.weight) + penalty
            weights = (-self.hardness * costs).softmax(-1)
            soft_values, soft_lengths = weights @ self.codewords.weight, weights @ bits
            if self.straight_through:
                soft_values = straight_through(values.detach(), soft_values)
                soft_lengths = straight_through(lengths.detach(), soft_lengths)
            values, lengths = soft_values, soft_lengths
        shape = vectors.shape[:-1]
        return Quantized(values.view(vectors.shape), indices.view(shape), 2 ** -lengths.view(shape))

    def solve(self, statistics: Statistics) -> None:
        weight = self.codewords.weight
        if statistics.round == 0:
            weight.copy_(kmeans(statistics.samples["vectors"], self.size, statistics.generator)[0])
        else:
            centroids, counts = lloyd_step(weight, statistics["cells"], statistics.generator)
            weight.copy_(centroids)
            self.table.set_counts(counts[None])
