"""A batch's blocks as tensors, one for each field of SparseBlocks, to the syntax and back."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.ksvd.syntax import KINDS, Listing, SparseBlocks, Tables, code_plane
from gictorch.entropy.range_coder import Coder


def with_atoms(fields: Sequence[Tensor]) -> Tensor:
    return fields[-1][..., 0].flatten().nonzero()[:, 0]


def code_fields(
    coder: Coder, tables: Tables, fields: Sequence[Tensor], listed: bool
) -> list[Tensor]:
    """Write the fields, or read into their zeros on the CPU. Gives each kind's 3×n symbols."""
    blocks = SparseBlocks(*(field.flatten(0, 1).cpu().contiguous().numpy() for field in fields))
    room = (3 * blocks.dc.size + 2 * blocks.levels.size) * listed
    listing = Listing(np.empty((room, 4), np.int64), np.zeros(1, np.int64))
    for plane in range(len(blocks.dc)):
        code_plane(coder, tables, listing, blocks, plane, int(plane % fields[0].shape[1] > 0))
    rows = listing.rows[: listing.used[0]]
    kinds = (rows[rows[:, 0] == kind, 1:].T for kind in range(len(KINDS)))
    return [torch.from_numpy(symbols).to(fields[0].device) for symbols in kinds]
