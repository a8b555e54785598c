"""Between whole planes and columns of their values at chosen places."""

from collections.abc import Sequence
from math import prod

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.transforms.filters import Offsets

Places = tuple[Tensor, Tensor, Tensor]  # plane, row and column


def largest(scores: Tensor, count: int) -> Places:
    """Where B×h×w scores are highest. Its shapes are static."""
    flat, (height, width) = scores.flatten().topk(count, sorted=False).indices, scores.shape[1:]
    return flat // (height * width), flat // width % height, flat % width


def _cells(at: Places, shape: Sequence[int]) -> Tensor:
    """Flat indices of each channel at the places. The gradient of three would sort, on a GPU."""
    (plane, row, column), (_, channels, height, width) = at, shape
    size = channels * height * width
    firsts = (plane * size).add_(row, alpha=width).add_(column)
    return (torch.arange(0, size, height * width, device=plane.device)[:, None] + firsts).flatten()


def columns(planes: Tensor, at: Places) -> Tensor:
    """C×M values of B×C×h×w planes."""
    return (
        planes.flatten().index_select(0, _cells(at, planes.shape)).view(planes.shape[1], len(at[0]))
    )


def spread(values: Tensor, at: Places, shape: Sequence[int]) -> Tensor:
    """B×C×h×w planes that have C×M `values` at these places, and zeros elsewhere."""
    flat = values.new_zeros(prod(shape))
    return flat.index_add_(0, _cells(at, shape), values.flatten()).view(shape)


class Around(nn.Module):
    """The columns at each of `offsets` from the places, in turn; zero outside the plane."""

    offsets: Tensor

    def __init__(self, offsets: Offsets) -> None:
        super().__init__()
        self.margin = max(abs(length) for offset in offsets for length in offset)
        shifted = torch.tensor(offsets).T[..., None] + self.margin
        self.register_buffer("offsets", shifted, persistent=False)

    def forward(self, planes: Tensor, at: Places) -> Tensor:
        padded, (downs, acrosses) = functional.pad(planes, [self.margin] * 4), self.offsets
        cells = _cells(at, padded.shape) + acrosses.add(downs, alpha=padded.shape[3])
        found = padded.flatten().index_select(0, cells.flatten())
        return found.view(len(downs) * planes.shape[1], len(at[0]))
