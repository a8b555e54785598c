"""Between planes and their square blocks, and rounding that lets gradients through."""

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.transforms.gradients import slope_only


def pad_to_multiple(planes: Tensor, multiple: int, mode: str = "replicate") -> Tensor:
    """Extend N×C×H×W planes at the bottom and the right."""
    bottom, right = (-length % multiple for length in planes.shape[2:])
    return functional.pad(planes, (0, right, 0, bottom), mode) if bottom or right else planes


def to_blocks(planes: Tensor, side: int, mode: str = "replicate") -> Tensor:
    """N×C×H×W planes as N×C×h×w×side² blocks."""
    padded = pad_to_multiple(planes, side, mode)
    return padded.unflatten(3, (-1, side)).unflatten(2, (-1, side)).transpose(3, 4).flatten(4)


def from_blocks(blocks: Tensor, height: int, width: int) -> Tensor:
    side = round(blocks.shape[-1] ** 0.5)
    planes = blocks.unflatten(4, (side, side)).transpose(3, 4).flatten(4).flatten(2, 3)
    return planes[..., :height, :width]


def add_blocks(planes: Tensor, blocks: Tensor, plane: Tensor, y: Tensor, x: Tensor) -> Tensor:
    """Add M×side² blocks at these block positions of B×1×H×W planes; in place without gradients."""
    (height, width), side = planes.shape[2:], round(blocks.shape[-1] ** 0.5)
    inside = torch.arange(side, device=planes.device)
    rows, columns = side * y[:, None] + inside, side * x[:, None] + inside
    kept = ((rows < height)[..., None] & (columns < width)[:, None]).flatten()
    cells = ((plane[:, None] * height + rows)[..., None] * width + columns[:, None]).flatten()
    flat = planes.flatten()
    add = flat.index_add if torch.is_grad_enabled() else flat.index_add_
    return add(0, cells * kept, blocks.flatten() * kept).view(planes.shape)


def rounded(values: Tensor, unit: float = 1.0) -> Tensor:
    """To multiples of 1 / `unit`, with the gradient passed straight through."""
    hard = values.detach().round() if unit == 1 else (values.detach() * unit).round() / unit
    return hard + slope_only(values) if values.requires_grad else hard
