"""Dimension-progressive VQ with content-adaptive codebooks (thesis §5.3 and §5.5)."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.fitting.clustering import cell_sums, codeword_costs, kmeans, lloyd_step
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.quantizers.codebook import (
    SEED_ROWS,
    Drawing,
    IntegerCodewords,
    Quantized,
    straight_through,
)

_CHUNK_CELLS = 1 << 18


class ProgressiveVQ(Drawing, Fitted):
    """Quantises N×D vectors in stages, each a (dimensions, codewords) pair.

    A stage quantises the first dimensions of what the stages before it left, and its index is
    coded given theirs. Each of `groups` kinds of content has its own codebooks. Indices are
    N×(1 + stages): the group, then each stage's codeword.

    In `train()`, each stage draws its codeword from a softmax over D + λR, and the codewords get
    the gradient of that softmax's mean.
    """

    def __init__(
        self,
        stages: Sequence[Sequence[int]],
        groups: int = 1,
        rate_weight: float = 0.0,
        huffman: bool = False,
    ) -> None:
        super().__init__()
        self.groups, self.rate_weight = groups, rate_weight
        self.dim = max(dimensions for dimensions, _ in stages)
        self.sizes = [size for _, size in stages]
        self.earlier_sizes = [1, *self.sizes[:-1]]
        self.codewords: Any = nn.ModuleList(
            IntegerCodewords(groups, size, dimensions) for dimensions, size in stages
        )
        self.tables: Any = nn.ModuleList(
            SymbolTable(groups * earlier, size, huffman)
            for earlier, size in zip(self.earlier_sizes, self.sizes)
        )

    def _widened(self, stage: int, integers: bool = False) -> Tensor:
        words = self.codewords[stage].integers() if integers else self.codewords[stage].weight
        return functional.pad(words, (0, self.dim - words.shape[-1]))

    def integer_codewords(self) -> list[Tensor]:
        """Each stage's groups×K×D codewords, as stored."""
        return [self._widened(stage, True).long() for stage in range(len(self.sizes))]

    @torch.no_grad()
    def search(self, vectors: Tensor, *, draw: bool = False) -> tuple[Tensor, Tensor]:
        """In every group: the groups×N cost D + λR, and the groups×N×(1 + stages) indices.

        With `draw`, a soft quantiser draws its codewords, where it would take the cheapest.
        """
        books = [self._widened(stage) for stage in range(len(self.sizes))]
        penalties = [self.rate_weight * table.bits() for table in self.tables]
        chunks = vectors.split(max(1, _CHUNK_CELLS // (self.groups * max(self.sizes))))
        costs, indices = zip(
            *(self._search_chunk(chunk, books, penalties, draw) for chunk in chunks)
        )
        return torch.cat(costs, 1), torch.cat(indices, 1)

    def _search_chunk(
        self, vectors: Tensor, books: list[Tensor], penalties: list[Tensor], draw: bool
    ) -> tuple[Tensor, Tensor]:
        group = torch.arange(self.groups, device=vectors.device)[:, None]
        left, cost = vectors.expand(self.groups, -1, -1), vectors.square().sum(1)
        context, indices = group, [group.expand(-1, len(vectors))]
        for stage, (book, penalty) in enumerate(zip(books, penalties)):
            if stage:
                context = group * self.sizes[stage - 1] + indices[-1]
                left = left - look_up(books[stage - 1].flatten(0, 1), context)
            changes = codeword_costs(left, book).add_(look_up(penalty, context))
            change, index = changes.min(-1)
            if draw and self.is_soft:
                index = self.pick(changes.movedim(-1, 0), self.rate_weight).choice
                change = changes.gather(-1, index[..., None])[..., 0]
            cost = cost + change
            indices.append(index)
        return cost, torch.stack(indices, -1)

    def _cells(self, indices: Tensor) -> list[Tensor]:
        """Each stage's codeword, counted across all groups."""
        return [indices[:, 0] * size + indices[:, 1 + at] for at, size in enumerate(self.sizes)]

    def decode(self, indices: Tensor, integers: bool = False) -> Tensor:
        parts = [
            look_up(self._widened(stage, integers).flatten(0, 1), cells)
            for stage, cells in enumerate(self._cells(indices))
        ]
        return torch.stack(parts).sum(0)

    def relaxed(self, vectors: Tensor, indices: Tensor) -> Tensor:
        """`decode`, with gradients for the codewords and, straight through, for the vectors."""
        values = self.decode(indices)
        if not self.is_soft:
            return straight_through(values, vectors)
        left, mean = vectors.detach(), vectors
        contexts = [indices[:, 0], *self._cells(indices)]
        for stage, table in enumerate(self.tables):
            words = look_up(self._widened(stage), indices[:, 0])
            with torch.no_grad():
                costs = (words - left[:, None]).square().sum(2)
                costs += self.rate_weight * look_up(table.bits(), contexts[stage])
                left = left - look_up(self._widened(stage).flatten(0, 1), contexts[stage + 1])
            mean = mean + (self.weigh(costs.T, self.rate_weight).T[..., None] * words).sum(1)
        return straight_through(values.detach(), mean)

    def bits(self, indices: Tensor) -> Tensor:
        """N code lengths, without the group's."""
        contexts = [indices[:, 0], *self._cells(indices)]
        lengths = [table(contexts[at], indices[:, 1 + at]) for at, table in enumerate(self.tables)]
        return torch.stack(lengths).sum(0)

    def forward(self, vectors: Tensor) -> Quantized:
        costs, indices = self.search(vectors, draw=True)
        indices = indices[costs.argmin(0), torch.arange(len(vectors), device=vectors.device)]
        if self.statistics is not None and self.statistics.round == 0:
            self.gather_seeds(vectors)
            return Quantized(vectors, indices, torch.ones_like(costs[0]))
        self.gather(vectors, indices)
        values = self.relaxed(vectors, indices) if self.training else self.decode(indices)
        return Quantized(values, indices, 2 ** -self.bits(indices) / self.groups)

    def gather_seeds(self, vectors: Tensor) -> None:
        """Have this round of fitting start the codebooks afresh, from these vectors."""
        if self.statistics is not None:
            self.statistics.keep("vectors", vectors, SEED_ROWS)

    def gather(self, vectors: Tensor, indices: Tensor) -> None:
        if self.statistics is None:
            return
        # All stages move at once, so each takes only its share of the error.
        share = (vectors - self.decode(indices)) / len(self.sizes)
        for stage, cells in enumerate(self._cells(indices)):
            words = self.codewords[stage].weight.flatten(0, 1)
            targets = words[cells] + share[:, : words.shape[1]]
            self.statistics.add(f"cells{stage}", cell_sums(targets, cells, len(words)))

    def solve(self, statistics: Statistics) -> None:
        if "vectors" in statistics.samples:
            return self._seed(statistics.samples["vectors"], statistics.generator)
        for stage, book in enumerate(self.codewords):
            for words, sums in zip(book.weight, statistics[f"cells{stage}"].chunk(self.groups)):
                words.copy_(lloyd_step(words, sums, statistics.generator)[0])

    def _seed(self, vectors: Tensor, generator: torch.Generator) -> None:
        # Kinds go by direction more than by size, since direction is what neighbours share.
        shapes = vectors / (vectors.square().sum(1, keepdim=True) + 1e-9) ** 0.35
        kinds = kmeans(shapes, self.groups, generator)[1]
        for group in range(self.groups):
            left = vectors[kinds == group]
            for book, size in zip(self.codewords, self.sizes):
                dimensions = book.weight.shape[-1]
                book.weight[group], cells = kmeans(left[:, :dimensions], size, generator)
                left[:, :dimensions] -= book.weight[group][cells]
