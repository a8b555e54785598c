"""Lattice vector quantisers: Zⁿ, the diamond lattice (LVQAC paper, §3.1), D₄ and E₈."""

from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.errors import OptionError
from gictorch.quantizers.codebook import Annealed, straight_through

# Each is a base lattice (Zⁿ, or its points of even sum), alone or with its shift by ½.
_KINDS = {  # name: (even sum, cosets, fixed dimension)
    "integer": (False, 1, None),
    "diamond": (False, 2, None),
    "d4": (True, 1, 4),
    "e8": (True, 2, 8),
}


class LatticePoints(NamedTuple):
    """In `eval()`, values = integers + cosets / 2."""

    values: Tensor
    cosets: Tensor
    integers: Tensor


class Lattice(Annealed):
    """Quantises …×dim vectors to the "integer", "diamond", "d4" or "e8" lattice.

    In `train()`, rounding passes gradients straight through, and the cosets' nearest points are
    blended by a softmax over their distances.
    """

    def __init__(self, kind: str, dim: int) -> None:
        super().__init__()
        if kind not in _KINDS:
            raise OptionError(f"unknown lattice '{kind}'; known: {', '.join(_KINDS)}")
        self.even, self.cosets, fixed = _KINDS[kind]
        if dim < 1 or fixed not in (None, dim):
            raise OptionError(f"the {kind} lattice has no form in {dim} dimensions")
        self.dim = dim

    @property
    def cell_volume(self) -> float:
        return (2 if self.even else 1) / self.cosets

    def _round(self, vectors: Tensor) -> Tensor:
        rounded = vectors.round()
        if not self.even:
            return rounded
        error = vectors - rounded
        worst = error.abs().argmax(-1, keepdim=True)
        other_way = torch.where(error.gather(-1, worst) < 0, -1, 1)
        return rounded.scatter_add(-1, worst, other_way * (rounded.sum(-1, keepdim=True) % 2))

    def candidates(self, vectors: Tensor) -> Tensor:
        """cosets×…×dim: the nearest point of each coset."""
        shifts = [coset / 2 for coset in range(self.cosets)]
        return torch.stack([self._round(vectors.detach() - shift) + shift for shift in shifts])

    def bracket(self, columns: Tensor) -> Tensor:
        """2×cosets×dim×N: each coset's coordinates next below and next above dim×N `columns`.

        Any mixture of the two is a point of the "integer" or the "diamond" lattice.
        """
        shifts = torch.arange(self.cosets, device=columns.device).view(-1, 1, 1) / 2
        below = (columns - shifts).floor() + shifts
        return torch.stack([below, below + 1])

    def decode(self, cosets: Tensor, integers: Tensor) -> Tensor:
        return integers + cosets[..., None] / 2

    def forward(self, vectors: Tensor, penalty: Tensor | None = None) -> LatticePoints:
        """`penalty`, cosets×…, is added to the squared distances: a rate term, for instance."""
        points = self.candidates(vectors)
        costs = (points - vectors).square().sum(-1) + (0 if penalty is None else penalty)
        cosets = costs.argmin(0)
        values = torch.where(cosets[..., None] > 0, points[-1], points[0])
        integers = values.floor().long()
        if self.is_soft:
            values = (self.weigh(costs)[..., None] * points).sum(0)
        if self.training:
            values = straight_through(values, vectors)
        return LatticePoints(values, cosets, integers)
