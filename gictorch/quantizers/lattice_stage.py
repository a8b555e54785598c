"""The last stage of a level: LVQAC on a vector's three AC dimensions, and plain steps on DC.

DC stays off the lattice because a deeper level has coded it already: it is nearly always zero,
and the shifted coset has no zero.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.entropy.tables import SymbolTable, tokenize
from gictorch.entropy.tokens import MAX_MAGNITUDE, TOKENS
from gictorch.quantizers.codebook import straight_through
from gictorch.quantizers.lvqac import LVQAC

AC = 3
RUNNING_BINS = 3  # of the magnitudes already coded in a vector
# Rounding up costs bits, so it starts later than half way.
_AC_ROUNDING, _DC_ROUNDING = 0.42, 0.35


class Points(NamedTuple):
    cosets: Tensor  # …
    levels: Tensor  # …×4

    def shifts(self) -> Tensor:
        return functional.pad(self.cosets[..., None].expand(*self.cosets.shape, AC), (0, 1))

    def quarter_steps(self) -> Tensor:
        return (4 * self.levels + 2 * self.shifts()).abs().sum(-1)


class LatticeStage(nn.Module):
    """Works on N×4 vectors in quantiser steps.

    `guide` is the N×4 prediction that they correct, which the compander reads.
    """

    def __init__(self, contexts: int, diamond: bool, companding: bool) -> None:
        super().__init__()
        self.diamond = diamond
        self.lvqac = LVQAC(AC, AC * companding, "diamond" if diamond else "integer", kernel=1)
        self.step = self.lvqac.lattice.cell_volume ** (-1 / AC)
        self.coset_table = SymbolTable(contexts, 2) if diamond else None
        rows = contexts * self.lvqac.lattice.cosets * (AC + 1) * RUNNING_BINS
        self.token_table = SymbolTable(rows, TOKENS, falloff=0.4)

    def macs_per_vector(self) -> int:
        compander = self.lvqac.compander
        return AC + (sum(p.numel() for p in compander.parameters()) + 4 * AC if compander else 0)

    def strength(self, guide: Tensor) -> Tensor | None:
        if self.lvqac.compander is None:
            return None
        # The vectors form one column of a picture, with a spare row since it may have none.
        column = functional.pad(guide[:, :AC].abs().log1p().T, (0, 1))[None, :, :, None]
        return self.lvqac.compander(column)[0, 0, :-1]

    def compress(self, vectors: Tensor, strength: Tensor | None) -> Tensor:
        return self.lvqac.compress(vectors[..., :AC] / self.step, strength)

    def candidates(self, vectors: Tensor, strength: Tensor | None) -> Points:
        """One point in each coset, along a new first axis."""
        ac, dc = self.compress(vectors, strength), vectors[..., AC:]
        dc = dc.sign() * (dc.abs() + _DC_ROUNDING).floor()
        options = [ac.sign() * (ac.abs() + _AC_ROUNDING).floor()] + [ac.floor()] * self.diamond
        levels = torch.stack([torch.cat([option, dc], -1) for option in options])
        cosets = torch.arange(len(options), device=ac.device).view(-1, *[1] * (ac.ndim - 1))
        levels = levels.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE).long()
        return Points(cosets.expand(levels.shape[:-1]), levels)

    def decode(
        self, points: Points, strength: Tensor | None, source: Tensor | None = None
    ) -> Tensor:
        """With `source`, the vectors that were quantised, gradients pass straight through."""
        ac = self.lvqac.lattice.decode(points.cosets, points.levels[..., :AC])
        dc = points.levels[..., AC:].float()
        if source is not None:
            ac = straight_through(ac, self.compress(source, strength))
            dc = straight_through(dc, source[..., AC:])
        return torch.cat([self.step * self.lvqac.expand(ac, strength), dc], -1)

    def bits(self, points: Points, context: Tensor, sent: bool = True) -> Tensor:
        """Each point's code length. `sent` is False for points that are only being weighed."""
        shifts = points.shifts()
        magnitudes = points.levels.abs() - shifts * (points.levels < 0)
        running = (magnitudes.cumsum(-1) - magnitudes + 1).div(2, rounding_mode="floor")
        row = (context * self.lvqac.lattice.cosets + points.cosets)[..., None] * (AC + 1)
        row = row + torch.arange(AC + 1, device=row.device)
        row = row * RUNNING_BINS + running.clamp(max=RUNNING_BINS - 1)
        tokens, raw_bits = tokenize(magnitudes)
        signs = (magnitudes + shifts) > 0
        bits = (self.token_table if sent else self.token_table.cost)(row, tokens)
        bits = (bits + raw_bits + signs).sum(-1)
        if self.coset_table is None:
            return bits
        return bits + (self.coset_table if sent else self.coset_table.cost)(context, points.cosets)
