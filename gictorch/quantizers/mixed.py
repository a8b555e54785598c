"""One choice, by D + λR, among zero, a codebook and the cosets of a lattice."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.entropy.tokens import MAX_MAGNITUDE
from gictorch.fitting.clustering import cell_sums
from gictorch.quantizers.codebook import CodebookVQ, Drawing, straight_through
from gictorch.quantizers.lattice import Lattice
from gictorch.transforms.gradients import slope_only

# In three dimensions their cells are equally large. They are 64ths, which a decoder keeps exactly.
_INTEGER_SPACING, _DIAMOND_SPACING = 68 / 64, 86 / 64
# The bits of each coordinate of …×cosets×dim×N points, given the cosets×dim×N nearest points.
PointBits = Callable[[Tensor, Tensor], Tensor]


class Choice(NamedTuple):
    """Mode 0 is zero. The codewords follow it, and then the cosets."""

    modes: Tensor  # N
    points: Tensor  # dim×N lattice coordinates, or 0 in the other modes
    weights: Tensor | None  # codewords×N: their part of the softmax, if the choice was soft


def _nearest_points(count: int, dim: int) -> Tensor:
    """The whole-numbered points nearest zero, without zero itself."""
    points = sorted(product(range(-2, 3), repeat=dim), key=lambda p: sum(v * v for v in p))
    return torch.tensor(points[1 : count + 1]).float()


class MixedVQ(Drawing):
    """Quantises the columns of dim×N vectors, with bits that the caller's model gives.

    `choose` weighs zero, each codeword, and the 2^dim points around the vector in each coset. In
    `eval()` it takes the cheapest. In `train()` it draws one from a softmax over their costs.
    The codewords start as the whole-numbered points nearest zero.
    """

    no_codewords: Tensor

    def __init__(self, codewords: int, dim: int, rate_weight: float, diamond: bool = True) -> None:
        super().__init__()
        self.size, self.rate_weight = codewords, rate_weight
        self.lattice = Lattice("diamond" if diamond else "integer", dim)
        # The spacing is not learned: the choice undoes what its gradient promises, so it drifts.
        self.spacing = _DIAMOND_SPACING if diamond else _INTEGER_SPACING
        self.codebook = CodebookVQ(codewords, dim, own_table=False) if codewords else None
        if self.codebook is not None:
            self.codebook.codewords.weight.data.copy_(_nearest_points(codewords, dim))
            self.codebook.codewords.pace = 0.5
        self.register_buffer("no_codewords", torch.zeros(0, dim), persistent=False)

    def codewords(self) -> Tensor:
        """codewords×dim, which may be none."""
        return self.no_codewords if self.codebook is None else self.codebook.codewords.weight

    def points_around(self, vectors: Tensor) -> tuple[Tensor, Tensor]:
        """Each coset's coordinates next below and next above the vectors', and the nearer ones."""
        scaled = (vectors / self.spacing).clamp(1 - MAX_MAGNITUDE, MAX_MAGNITUDE - 1)
        around = self.lattice.bracket(scaled)
        return around, around[0] + (scaled - around[0]).round()

    def values(self, choice: Choice) -> Tensor:
        words = self.codewords() if choice.weights is None else self.codewords().detach()
        table = functional.pad(words.T, (1, self.lattice.cosets))
        return table.index_select(1, choice.modes).add(choice.points, alpha=self.spacing)

    @torch.no_grad()
    def choose(self, vectors: Tensor, mode_bits: Tensor, point_bits: PointBits) -> Choice:
        """`mode_bits` has a row for each mode but zero, and counts from the bits of zero."""
        around, nearest = self.points_around(vectors)
        below, bits = around[0], point_bits(around, nearest)
        errors = (around * self.spacing - vectors).square()
        # A point's cost is a sum over its axes, so the softmax over points is one for each axis.
        side = self.pick(errors.add_(bits, alpha=self.rate_weight), self.rate_weight)
        energy = vectors.square().sum(0, keepdim=True)
        words = [] if self.codebook is None else [self.codebook.distances(vectors.T) + energy]
        costs = torch.cat([*words, side.cost.sum(1)]).add_(mode_bits, alpha=self.rate_weight)
        mode = self.pick(torch.cat([energy, costs]), self.rate_weight)
        hard = mode.choice == torch.arange(len(costs) + 1, device=costs.device)[:, None]
        points = ((below + side.choice) * hard[1 + self.size :, None]).sum(0)
        self._gather(vectors, mode.choice)
        weights = None if mode.weights is None else mode.weights[1 : 1 + self.size]
        return Choice(mode.choice, points, weights)

    def forward(self, vectors: Tensor, choice: Choice) -> tuple[Tensor, Tensor]:
        """The chosen values, and N zeros to add to their bits, for the sake of their gradient.

        After a soft choice, each codeword gets the gradient that it can expect under the softmax.
        The vectors get the values' own, since the softmax's is so noisy that it trains worse.
        """
        chosen = self.values(choice)
        if not self.training:
            return chosen, torch.zeros_like(chosen[0])
        held, passed = chosen.detach(), vectors
        zeros = rate_slope(vectors, held, self.rate_weight).sum(0)
        if self.codebook is not None and choice.weights is not None:
            # The error's gradient is known at the draw; at a codeword it is 2 × their gap more.
            passed = passed + self.codebook.blend(choice.weights).T
            gaps = (choice.weights * self.codebook.distances(held.T)).sum(0)
            zeros = zeros.add(slope_only(gaps), alpha=1 / self.rate_weight)
        return straight_through(chosen, passed), zeros

    def _gather(self, vectors: Tensor, modes: Tensor) -> None:
        """For Lloyd's algorithm. Each codeword counts as one vector, so that none dies."""
        statistics = None if self.codebook is None else self.codebook.statistics
        if statistics is not None and statistics.round > 0:
            sums = cell_sums(vectors.T, modes, 1 + self.size + self.lattice.cosets)
            own = functional.pad(self.codewords(), (0, 1), value=1.0)
            statistics.add("cells", sums[1 : 1 + self.size] + own)


def rate_slope(vectors: Tensor, chosen: Tensor, rate_weight: float) -> Tensor:
    """Zero, with the gradient that the bits of a choice by least D + λR have.

    The least cost changes with the vector as if the choice were held: by 2 (vector - chosen).
    Values that pass gradients straight through show no change in D, so all of it belongs to R.
    The choice was made by the true bits, so this slope follows them, skip flags included.
    """
    held = vectors.detach()
    return (held - chosen) * (2 / rate_weight) * (vectors - held)
