"""Entropy-constrained vector quantisation with one codebook, soft or hard."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.fitting.clustering import cell_sums, kmeans, lloyd_step, nearest_codeword
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.transforms.gradients import slope_only

CODEWORD_BITS = 6
CODEWORD_UNIT = 1 << CODEWORD_BITS
SEED_ROWS = 4096  # vectors kept from each batch for k-means++


class Quantized(NamedTuple):
    values: Tensor
    indices: Tensor
    likelihoods: Tensor


class Pick(NamedTuple):
    """One of several candidates. A hard pick has no `weights`."""

    choice: Tensor
    cost: Tensor  # the least cost, or its smooth form: -log Σ exp(-sharpness × cost) / sharpness
    weights: Tensor | None


class Annealed(nn.Module):
    """A module whose softmax sharpens as `hardness` grows; training raises it.

    With `straight_through` it passes on its hard choice in `train()` too.
    """

    hardness: float | Tensor = 1.0
    straight_through = False

    @property
    def is_soft(self) -> bool:
        return self.training and not self.straight_through

    def sharpness(self, rate_weight: float = 0.0) -> float | Tensor:
        """The factor on costs in the softmax.

        With a `rate_weight`, hardness 1 makes odds of 2^-(R + D / λ). Any softer, and rare symbols
        would be drawn more often than the model expects them, which it would then learn.
        """
        return self.hardness * (math.log(2) / rate_weight if rate_weight else 1.0)

    def weigh(self, costs: Tensor, rate_weight: float = 0.0) -> Tensor:
        """The softmax along the first axis."""
        return (costs * -self.sharpness(rate_weight)).softmax(0)


class Drawing(Annealed):
    """A quantiser that passes on a draw from its softmax, not a blend."""

    hardness = 10.0  # nearly hard, for training loops that never anneal

    def pick(self, costs: Tensor, rate_weight: float = 0.0) -> Pick:
        """Along the first axis: a draw from the softmax when soft, and otherwise the cheapest."""
        if not self.is_soft:
            cost, index = costs.min(0)
            return Pick(index, cost, None)
        logits = costs * (factor := -self.sharpness(rate_weight))
        weights, total = logits.softmax(0), logits.logsumexp(0)
        index = (weights[:-1].cumsum(0) < torch.rand_like(total)).sum(0)
        return Pick(index, total / factor, weights)


def anneal(
    root: nn.Module, progress: float | Tensor, start: float = 1.0, end: float = 100.0
) -> None:
    """Raise the hardness of every quantiser under `root` as `progress` goes from 0 to 1."""
    hardness = start * (end / start) ** progress
    for module in root.modules():
        if isinstance(module, Annealed):
            module.hardness = hardness


def straight_through(hard: Tensor, soft: Tensor) -> Tensor:
    """The value and gradient of `hard`, and the gradient of `soft` too."""
    return hard + slope_only(soft)


class IntegerCodewords(FixedPoint):
    def __init__(self, *shape: int) -> None:
        super().__init__(torch.randn(shape), CODEWORD_BITS, pace=2.0)


class CodebookVQ(Annealed, Fitted):
    """Quantises …×dim vectors to the codeword of least distortion + `rate_weight` × bits.

    In `train()` the result is a softmax over that cost; with `straight_through` it is the hard
    choice with the softmax's gradient. `fit(vectors, rounds=20)` is k-means++ and then Lloyd's
    algorithm under the entropy constraint.

    Without its `own_table` of probabilities, all codewords cost the same. That is for a caller
    who has a better model, and chooses by `distances`.
    """

    def __init__(
        self,
        size: int,
        dim: int,
        rate_weight: float = 0.0,
        straight_through: bool = False,
        *,
        own_table: bool = True,
    ) -> None:
        super().__init__()
        self.size, self.dim = size, dim
        self.rate_weight, self.straight_through = rate_weight, straight_through
        self.codewords = IntegerCodewords(size, dim)
        self.table = SymbolTable(1, size) if own_table else None

    def decode(self, indices: Tensor) -> Tensor:
        return look_up(self.codewords.weight, indices)

    def distances(self, rows: Tensor) -> Tensor:
        """size×N squared distances to N×dim rows, less each row's own squared norm.

        This way round, a softmax over the codewords runs along whole rows, which is faster.
        """
        words = self.codewords.weight
        return torch.addmm(words.square().sum(1, keepdim=True), words, rows.T, alpha=-2)

    def blend(self, weights: Tensor) -> Tensor:
        """N×dim means of the codewords, under size×N weights."""
        return weights.T @ self.codewords.weight

    def forward(self, vectors: Tensor) -> Quantized:
        if self.table is None:
            bits = vectors.new_full((self.size,), math.log2(self.size))
        else:
            bits = self.table.bits()[0]
        rows, penalty = vectors.reshape(-1, self.dim), self.rate_weight * bits
        indices = nearest_codeword(rows, self.codewords.weight, penalty)[1]
        if self.statistics is not None and self.statistics.round == 0:
            self.statistics.keep("vectors", rows, max(SEED_ROWS, 16 * self.size))
        elif self.statistics is not None:
            self.statistics.add("cells", cell_sums(rows, indices, self.size))
        values, lengths = self.decode(indices), look_up(bits, indices)
        if self.training:
            weights = self.weigh(self.distances(rows) + penalty[:, None])
            soft_values, soft_lengths = self.blend(weights), bits @ weights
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
            if self.table is not None:
                self.table.set_counts(counts[None])
