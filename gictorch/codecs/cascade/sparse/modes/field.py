"""A level's symbols, as the search leaves them and the file holds them."""

from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.cascade.sparse.modes.contexts import Surroundings
from gictorch.entropy.tables import look_up
from gictorch.quantizers.lattice_stage import Points

# The columns of a coded vector's row. INDICES starts the group and each stage's codeword.
POSITION, CANDIDATE, MODE, COSET, LEVELS, INDICES = 0, 1, 2, 3, 4, 8


class Field(NamedTuple):
    """One level's symbols over B×h×w places, with a row for each vector that is not skipped."""

    rows: Tensor
    by_codebook: Tensor  # the rows that use codebooks
    by_lattice: Tensor
    magnitudes: Tensor
    around: Surroundings

    def points(self) -> Points:
        rows = look_up(self.rows, self.by_lattice)
        return Points(rows[:, COSET], rows[:, LEVELS:INDICES])

    def indices(self) -> Tensor:
        return look_up(self.rows, self.by_codebook)[:, INDICES:]


def spread(values: Tensor, at: Tensor, like: Tensor, rest: int = 0) -> Tensor:
    """A map shaped `like` another, with `values` at some flat places and `rest` elsewhere."""
    dense = torch.full((like.numel(),), rest, dtype=values.dtype, device=like.device)
    return dense.index_copy(0, at, values).view(like.shape)
