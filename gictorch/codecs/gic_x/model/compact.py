"""Matrices in signed bytes, which halves the size of a checkpoint's classes."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from gictorch.io.packing import FixedPoint

_LARGEST = 127


class CompactMatrices(FixedPoint):
    """A flat weight that holds stacks of the given `shapes`, each count × rows × columns.

    A stored matrix has one row more. Its first gives the whole number that multiplies each column.
    """

    def __init__(
        self, initial: Tensor, bits: int, pace: float, shapes: Sequence[tuple[int, int, int]]
    ) -> None:
        super().__init__(initial, bits, pace)
        self.shapes = list(shapes)

    def _stacks(self, flat: Tensor, more_rows: int) -> Iterator[Tensor]:
        sizes = [count * (rows + more_rows) * columns for count, rows, columns in self.shapes]
        for part, (count, _, columns) in zip(flat.split(sizes), self.shapes):
            yield part.view(count, -1, columns)

    def pack(self, name: str, value: Tensor) -> Tensor:
        stored = []
        for stack in self._stacks(
            (value * self.unit).round().clamp(-(_LARGEST**2), _LARGEST**2), 0
        ):
            largest = stack.abs().amax(1, keepdim=True)
            scales = (largest / _LARGEST).ceil().clamp(min=1)
            # A column's largest is rounded outward, so that packing again finds the same scale.
            outward = stack.sign() * (largest / scales).ceil()
            entries = outward.where(stack.abs() == largest, (stack / scales).round())
            stored.append(torch.cat([scales, entries], 1).flatten())
        return torch.cat(stored).char()

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        stacks = self._stacks(stored.float(), 1)
        return torch.cat([(stack[:, :1] * stack[:, 1:]).flatten() for stack in stacks]) / self.unit
