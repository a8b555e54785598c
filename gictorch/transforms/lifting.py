"""A learned lifting step, which turns the 2×2 transform's blocks into overlapping wavelets."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.transforms.saab import DC

MACS_PER_VECTOR = 9 * DC


class LiftingUpdate(nn.Module):
    """Adds a 3×3 filter of N×4×h×w coefficients to their DC plane before that goes deeper.

    The level's predictor learns to undo this for what it predicts. What it leaves is undone
    exactly, by `spill`, at a cost that grows only with the number of coded vectors.
    """

    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(1, 4, 3, 3))

    def forward(self, coefficients: Tensor) -> Tensor:
        dc, sharpening = coefficients[:, DC:], self.weight[:, DC:]
        padded = functional.pad(dc, (1, 1, 1, 1), "replicate")
        return (
            dc + functional.conv2d(padded, sharpening - sharpening.mean()) + self._of(coefficients)
        )

    def _of(self, coefficients: Tensor) -> Tensor:
        return functional.conv2d(coefficients[:, :DC], self.weight[:, :DC], padding=1)

    def lift(self, residual: Tensor) -> Tensor:
        return torch.cat([residual[:, :DC], residual[:, DC:] + self._of(residual)], 1)

    def spill(self, vectors: Tensor, dc_cells: Tensor, size: torch.Size) -> tuple[Tensor, Tensor]:
        """For M×4 vectors and the flat indices of their DC: M×9 indices, and what to add there."""
        height, width = size
        moves = 1 - torch.arange(3, device=vectors.device)
        rows = dc_cells[:, None] // width % height + moves
        columns = dc_cells[:, None] % width + moves
        inside = ((rows >= 0) & (rows < height))[..., None] & ((columns >= 0) & (columns < width))[
            :, None
        ]
        inside = inside.flatten(1)
        cells = dc_cells[:, None] + (moves[:, None] * width + moves).flatten() * inside
        return cells, -(vectors[:, :DC] @ self.weight[0, :DC].flatten(1)) * inside
