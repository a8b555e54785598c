"""Codeword filtering, and global and local VQ (thesis §6.2.2 and §6.2.3).

The groups of a parent codebook are ranked by use × energy, and each candidate keeps the best
few. A region chooses its candidate; a region as large as the plane makes that choice global.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from gictorch.entropy.range_coder import TOTAL
from gictorch.entropy.tables import SymbolTable, look_up

_BITS_LOST = 2.0  # by a vector whose group a candidate lacks: a guess, for choosing


class CodewordFilter(nn.Module):
    """`kept` counts each candidate's groups, the parent's first. `region` is a side, in places."""

    def __init__(self, kept: Sequence[int], region: int) -> None:
        super().__init__()
        self.kept, self.region = kept, region
        self.table = SymbolTable(1, len(kept), falloff=1)

    def allowed(self, usage: Tensor, codewords: Sequence[Tensor]) -> Tensor:
        """candidates×modes, from contexts×modes frequencies and each stage's codewords."""
        groups = len(codewords[0])
        energies = torch.stack([words.square().sum((1, 2)) for words in codewords]).sum(0)
        ranks = (
            (usage[:, :groups].sum(0) * energies).argsort(descending=True, stable=True).argsort()
        )
        each_mode = torch.cat([ranks, ranks.new_zeros(1), ranks])[: usage.shape[1]]
        return each_mode < ranks.new_tensor(self.kept)[:, None]

    @staticmethod
    def narrowed(frequencies: Tensor, allowed: Tensor) -> Tensor:
        """(candidates × contexts)×modes. Integer frequencies stay integers that sum to TOTAL."""
        shares = frequencies * allowed[:, None]
        scaled, whole = shares * (TOTAL - shares.shape[-1]), shares.sum(-1, keepdim=True)
        if frequencies.is_floating_point():
            return (1 + scaled / whole).flatten(0, 1)
        narrowed = 1 + scaled.div(whole, rounding_mode="floor").flatten(0, 1)
        narrowed[:, -1] += TOTAL - narrowed.sum(-1)
        return narrowed

    def regions(self, at: Tensor, shape: Sequence[int]) -> tuple[Tensor, int]:
        """The region of each flat place in B×h×w, and how many regions there are."""
        count, height, width = shape
        down, across = -(-height // self.region), -(-width // self.region)
        rows = at // (height * width) * down + at // width % height // self.region
        return rows * across + at % width // self.region, count * down * across

    def choose(self, bits: Tensor, coded: Tensor, at: Tensor, shape: Sequence[int]) -> Tensor:
        """Each vector's candidate, from the candidates×M bits of the modes first chosen."""
        regions, count = self.regions(at, shape)
        change = (bits - bits[0]).clamp(max=_BITS_LOST) * coded
        totals = change.new_zeros(len(bits), count).index_add(1, regions, change)
        return look_up((totals + self.table.bits().T).argmin(0), regions)

    def bits(self, candidates: Tensor, at: Tensor, shape: Sequence[int]) -> Tensor:
        """A region's candidate is sent with its first coded vector."""
        regions, count = self.regions(at, shape)
        firsts = at.new_zeros(count).scatter_reduce(0, regions, at, "amin", include_self=False)
        first = look_up(firsts, regions) == at
        if self.table.statistics is not None:
            self.table(0 * candidates[first], candidates[first])
        return self.table.cost(0 * candidates, candidates) * first
