"""SOAP: Adam, run in the eigenbasis of each weight matrix's gradients.

Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam", 2024. A small filter's inputs are
strongly correlated, so plain Adam trains it slowly. Library versions loop over the matrices, which
for a cascade's hundreds of tiny ones would take more operations than the model. Here they are
padded into one batch.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

_LARGEST_SIDE = 64  # a larger matrix gets plain Adam
_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.97, 1e-7
_ROTATE_EVERY = 20


def _shape(parameter: Tensor) -> tuple[int, int]:
    rows = len(parameter) if parameter.ndim > 1 else 1
    return rows, parameter.numel() // rows


def _layout(parameters: Sequence[Tensor]) -> tuple[Tensor, tuple[int, int, int]]:
    """Each number's cell in a flat array that starts with the batch, and the batch's shape."""
    shapes = [_shape(parameter) for parameter in parameters]
    small = [shape for shape in shapes if max(shape) <= _LARGEST_SIDE]
    height, width = map(max, zip((1, 1), *small))
    cells, in_batch, beyond = [], 0, len(small) * height * width
    for rows, columns in shapes:
        if (rows, columns) in small:
            own = width * torch.arange(rows)[:, None] + torch.arange(columns)
            cells.append(in_batch + own.flatten())
            in_batch += height * width
        else:
            cells.append(beyond + torch.arange(rows * columns))
            beyond += rows * columns
    return torch.cat(cells), (len(small), height, width)


class Soap(torch.optim.Optimizer):
    """All of its state is filed under the first parameter."""

    def __init__(self, groups: list[dict[str, Any]]) -> None:
        super().__init__(groups, {"lr": 1e-3})
        self.members = [parameter for group in self.param_groups for parameter in group["params"]]
        cells, self.batch = _layout(self.members)
        self.in_batch = self.batch[0] * self.batch[1] * self.batch[2]
        self.length = max(int(cells.max()) + 1, self.in_batch)
        self.cells = cells.to(self.members[0].device)

    def _matrices(self, flat: Tensor) -> Tensor:
        return flat[: self.in_batch].view(self.batch)

    def _turned(self, flat: Tensor, left: Tensor, right: Tensor) -> Tensor:
        return torch.cat([(left @ self._matrices(flat) @ right).flatten(), flat[self.in_batch :]])

    def _state(self, gradient: Tensor) -> dict[str, Any]:
        state = self.state[self.members[0]]
        if not state:
            state.update(step=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
            for side, length in zip(("left", "right"), self.batch[1:]):
                state[side] = torch.eye(length, device=gradient.device).repeat(self.batch[0], 1, 1)
                state[f"{side} moments"] = torch.zeros_like(state[side])
        return state

    def _rotate(self, state: dict[str, Any]) -> None:
        """Move to the present eigenvectors, and carry the squares' averages there."""
        overlaps = []
        for side in ("left", "right"):
            # The CPU is quicker at small eigenproblems. A NaN must reach the loss, not LAPACK.
            moments = state[f"{side} moments"].cpu().double().nan_to_num(0, 0, 0)
            axes = torch.linalg.eigh(moments).eigenvectors.float().to(state[side].device)
            overlaps.append((axes.mT @ state[side]).square())
            state[side] = axes
        state["square"] = self._turned(state["square"], overlaps[0], overlaps[1].mT)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        with torch.enable_grad():
            loss = closure and closure()
        parts = [(0 * p if p.grad is None else p.grad).flatten() for p in self.members]
        gradient = parts[0].new_zeros(self.length).index_copy_(0, self.cells, torch.cat(parts))
        state, matrices = self._state(gradient), self._matrices(gradient)
        state["step"] = step = state["step"] + 1
        state["left moments"].lerp_(matrices @ matrices.mT, 1 - _MEMORY)
        state["right moments"].lerp_(matrices.mT @ matrices, 1 - _MEMORY)
        if step % _ROTATE_EVERY == 1:
            self._rotate(state)
        left, right = state["left"], state["right"]
        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["square"].lerp_(self._turned(gradient, left.mT, right).square(), 1 - _MEMORY)
        change = self._turned(state["mean"], left.mT, right) / (state["square"].sqrt() + _EPSILON)
        change = self._turned(change, left, right.mT).index_select(0, self.cells)
        changes = iter(change.split([len(part) for part in parts]))
        unbiased = (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
        for group in self.param_groups:
            own = [next(changes).view_as(parameter) for parameter in group["params"]]
            torch._foreach_add_(group["params"], own, alpha=-group["lr"] * unbiased)
        return loss
