"""A codebook of spectrally reduced blocks, with a sub-codebook for each kind of guidance."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.gic_v1.guidance import DIRECTIONS, facing_one_way
from gictorch.codecs.gic_v1.options import MultiGridOptions
from gictorch.entropy.tables import SymbolTable
from gictorch.fitting.clustering import (
    cell_sums,
    codeword_costs,
    kmeans,
    lloyd_step,
    nearest_codeword,
)
from gictorch.fitting.regression import principal_axes, second_moments
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.codebook import (
    CODEWORD_UNIT,
    SEED_ROWS,
    Drawing,
    IntegerCodewords,
    straight_through,
)
from gictorch.transforms.blocking import rounded

_RIVALS = 4  # the softmax covers this many of a block's cheapest codewords
_POOLED_SHARE = 0.02  # of all kinds' counts, which steadies those of one kind


class Rivals(NamedTuple):
    """rivals×M: the rows of `blocks()` among which each block drew, and their odds."""

    rows: Tensor
    weights: Tensor


class GuidedCodebook(Drawing, Fitted):
    """Codewords are kept in order of use, so each smaller candidate is the start of the next.

    Each kind has its own probabilities. It takes the codewords of its `owners` entry, and reads a
    block's samples in its own `orders` row.
    """

    orders: Tensor

    def __init__(self, options: MultiGridOptions, side: int, components: int, size: int) -> None:
        super().__init__()
        self.side, self.size, self.kinds = side, size, DIRECTIONS if options.guidance else 1
        self.sizes = [max(2, size >> 2 * fewer) for fewer in reversed(range(options.candidates))]
        self.turned = options.directions == "turned"
        families, orders = zip(*(facing_one_way(k * self.turned, side) for k in range(self.kinds)))
        self.owners = list(families if self.turned else range(self.kinds))
        self.register_buffer("orders", torch.stack(orders), persistent=False)
        self.basis = FixedPoint(torch.eye(side**2)[:components].clone(), 14, pace=0.1)
        self.codewords = IntegerCodewords(max(self.owners) + 1, size, components)
        self.tables: Any = nn.ModuleList(
            SymbolTable(self.kinds, count, options.huffman) for count in self.sizes
        )

    def blocks(self) -> Tensor:
        """(kinds × size)×side² codewords, as whole numbers of 1 / CODEWORD_UNIT steps."""
        words = self.codewords.weight.double() @ self.basis.weight.double()
        words = rounded(words * CODEWORD_UNIT).float()
        back = zip(self.owners, self.orders.argsort())
        return torch.cat([words[owner].index_select(1, order) for owner, order in back])

    def _facing(self, vectors: Tensor, kinds: Tensor) -> Tensor:
        return vectors.gather(1, self.orders[kinds]) if self.turned else vectors

    def _spectra(self, vectors: Tensor, kinds: Tensor) -> Tensor:
        return self._facing(vectors, kinds) @ self.basis.weight.T

    def _words_by_kind(self) -> list[Tensor]:
        return [self.codewords.weight[owner] for owner in self.owners]

    def search(self, vectors: Tensor, kinds: Tensor, rate_weight: float) -> tuple[Tensor, Tensor]:
        """For N×side² vectors, in each candidate: how much D + λR changes, and the best index."""
        spectra = self._spectra(vectors, kinds)
        changes = spectra.new_zeros(len(self.sizes), len(vectors))
        indices = torch.zeros_like(changes, dtype=torch.long)
        penalties = [rate_weight * table.bits() for table in self.tables]
        for kind, words in enumerate(self._words_by_kind()):
            if len(rows := (kinds == kind).nonzero()[:, 0]):
                own = spectra.index_select(0, rows)
                found = [nearest_codeword(own, words[: p.shape[1]], p[kind]) for p in penalties]
                changes[:, rows], indices[:, rows] = map(torch.stack, zip(*found))
        return changes - spectra.square().sum(1), indices

    @torch.no_grad()
    def draw(
        self, vectors: Tensor, kinds: Tensor, candidates: Tensor, rate_weight: float
    ) -> tuple[Tensor, Rivals]:
        """Indices from a softmax over D + λR, each within its candidate, which counts from 1."""
        bits = [
            functional.pad(table.bits(), (0, self.size - size), value=torch.inf)
            for table, size in zip(self.tables, self.sizes)
        ]
        costs = rate_weight * torch.stack(bits)[candidates - 1, kinds]
        spectra = self._spectra(vectors, kinds)
        for kind, words in enumerate(self._words_by_kind()):
            rows = (kinds == kind).nonzero()[:, 0]
            costs.index_add_(0, rows, codeword_costs(spectra[rows], words))
        costs, indices = (part.T for part in costs.topk(min(_RIVALS, self.size), largest=False))
        rank, _, weights = self.pick(costs, rate_weight)
        assert weights is not None, "only a soft codebook draws"
        return indices.gather(0, rank[None])[0], Rivals(kinds * self.size + indices, weights)

    def bits(self, candidates: Tensor, kinds: Tensor, indices: Tensor) -> Tensor:
        """Candidates count from 1."""
        bits = self.basis.weight.new_zeros(len(indices))
        for number, (table, size) in enumerate(zip(self.tables, self.sizes), 1):
            cost = table.cost(kinds, indices.clamp(max=size - 1)) * (indices < size)
            # Every candidate learns from the vectors that it holds, chosen or not.
            bits = bits + straight_through(cost.detach() * (candidates == number), cost)
        return bits

    def gather(self, vectors: Tensor, kinds: Tensor, indices: Tensor) -> None:
        assert self.statistics is not None
        if self.statistics.round == 0:
            rows = torch.cat([self._facing(vectors, kinds), kinds[:, None]], 1)
            self.statistics.keep("seeds", rows, SEED_ROWS // 2)
        else:
            cells, count = kinds * self.size + indices, self.kinds * self.size
            self.statistics.add("cells", cell_sums(self._spectra(vectors, kinds), cells, count))

    def solve(self, statistics: Statistics) -> None:
        if statistics.round == 0:
            return self._seed(statistics)
        by_kind, counts = statistics["cells"].view(self.kinds, self.size, -1), {}
        for owner, words in enumerate(self.codewords.weight):
            users = self._users(owner)
            centroids, pooled = lloyd_step(words, by_kind[users].sum(0), statistics.generator)
            pooled, order = pooled.sort(descending=True, stable=True)
            words.copy_(centroids[order])
            for kind in users:
                by_kind[kind] = by_kind[kind, order]  # later rounds remember these
                alike = self.turned or len(users) == 1
                counts[kind] = pooled if alike else by_kind[kind, :, -1] + _POOLED_SHARE * pooled
        all_counts = torch.stack([counts[kind] for kind in range(self.kinds)])
        for table, size in zip(self.tables, self.sizes):
            table.set_counts(all_counts[:, :size] + 0.2)

    def _users(self, owner: int) -> list[int]:
        return [kind for kind, own in enumerate(self.owners) if own == owner]

    def _seed(self, statistics: Statistics) -> None:
        vectors, kinds = statistics.samples["seeds"].split(self.side**2, 1)
        weights = 1 / (1 + vectors.square().sum(1))
        axes = principal_axes(second_moments(vectors, weights=weights))[1]
        self.basis.weight.copy_(axes[: len(self.basis.weight)])
        spectra = vectors @ self.basis.weight.T
        owners = kinds.new_tensor(self.owners)[kinds[:, 0].long()]
        for owner, words in enumerate(self.codewords.weight):
            own = spectra[owners == owner][: 32 * self.size]
            words.copy_(kmeans(own, self.size, statistics.generator, 4)[0])
