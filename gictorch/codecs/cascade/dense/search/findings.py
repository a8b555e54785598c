"""What a search chose. A size target needs files near that one, and must not search for each."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.cascade.dense.model.coder import Symbols
from gictorch.quantizers.mixed import Choice

LEAN_FACTOR = 2.0  # on λ at a lean of 1, and its inverse at -1


class Findings(NamedTuple):
    """M vectors that are not zero. Each is the choice at its place for a span of leans."""

    at: Tensor  # 3×M: plane, row and column
    modes: Tensor
    points: Tensor  # 3×M
    spans: Tensor  # 2×M: the least lean, and the first that is too great

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        return cls(*(torch.cat(each, -1) for each in zip(*parts)))

    def where(self, kept: Tensor) -> "Findings":
        return Findings(*(part[..., kept] for part in self))

    def symbols(self, lean: float) -> Symbols:
        """In raster order."""
        own = self.where((self.spans[0] <= lean) & (lean < self.spans[1]))
        own = own.where(((own.at[1].long() << 16) + own.at[2]).argsort())
        plane, row, column = own.at.long()
        return Symbols((plane, row, column), Choice(own.modes.long(), own.points, None))
