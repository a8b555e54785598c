"""SOAP: Adam, run in the eigenbasis of each weight's gradients, along each of its axes.

Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam", 2024. A small filter's inputs are
strongly correlated, so plain Adam trains it slowly. Library versions loop over the matrices, which
for a cascade's hundreds of tiny ones would take more operations than the model. Here they are
padded into one batch, and larger weights are batched by shape.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.backend_flags import ONE_THREAD

Shape = tuple[int, ...]
_SMALL_SIDE = 64  # matrices up to this size share one padded batch
_LONGEST_AXIS = 256  # a weight with a longer one gets plain Adam
_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.97, 1e-7
_ROTATE_EVERY = 20


def _matrix(parameter: Tensor) -> Shape:
    rows = len(parameter) if parameter.ndim > 1 else 1
    return rows, parameter.numel() // rows


def _axes(parameter: Tensor) -> Shape:
    """Outputs, inputs and taps; or none, for plain Adam."""
    axes = (*parameter.shape[:2], math.prod(parameter.shape[2:]))
    turned = parameter.ndim > 1 and max(axes) <= _LONGEST_AXIS
    return tuple(length for length in axes if length > 1 and turned)


def _layout(parameters: Sequence[Tensor]) -> tuple[Tensor, list[Shape], int]:
    """Each number's cell in a flat array, the batches that start the array, and its length."""
    small = [n for n, parameter in enumerate(parameters) if max(_matrix(parameter)) <= _SMALL_SIDE]
    height, width = map(max, zip((1, 1), *(_matrix(parameters[n]) for n in small)))
    cells, batches = {}, list[Shape]([(len(small), height, width)] if small else [])
    for place, number in enumerate(small):
        rows, columns = _matrix(parameters[number])
        own = width * torch.arange(rows)[:, None] + torch.arange(columns)
        cells[number] = place * height * width + own.flatten()
    end, others = len(small) * height * width, set(range(len(parameters))) - set(small)
    for axes in sorted({_axes(parameters[n]) for n in others}, reverse=True):
        alike = [n for n in sorted(others) if _axes(parameters[n]) == axes]
        batches += [(len(alike), *axes)] * bool(axes)
        for number in alike:
            cells[number] = end + torch.arange(parameters[number].numel())
            end += parameters[number].numel()
    return torch.cat([cells[number] for number in sorted(cells)]), batches, end


class Soap(torch.optim.Optimizer):
    """All of its state is filed under the first parameter.

    `bases` and `moments` have a list for each batch, with a stack of matrices for each axis.

    If it is `capturable`, `step` does nothing on the host: the learning rates may be tensors, and
    the caller calls `rotate_after`. The state changes only in place.
    """

    def __init__(self, groups: list[dict[str, Any]], capturable: bool = False) -> None:
        super().__init__(groups, {"lr": 1e-3})
        self.capturable = capturable
        self.members = [parameter for group in self.param_groups for parameter in group["params"]]
        cells, self.batches, self.length = _layout(self.members)
        self.cells = cells.to(self.members[0].device)

    def _parts(self, flat: Tensor) -> list[Tensor]:
        """The flat batches, and then the numbers that get plain Adam."""
        sizes = list(map(math.prod, self.batches))
        return list(flat.split([*sizes, self.length - sum(sizes)]))

    def _turned(self, flat: Tensor, bases: list[list[Tensor]], back: bool = False) -> Tensor:
        parts = self._parts(flat)
        for number, matrices in enumerate(bases):
            # Each product turns the first axis and leaves it last, so the order comes round again.
            for basis in matrices:
                rows = parts[number].view(*basis.shape[:2], -1).mT
                parts[number] = (rows @ (basis.mT if back else basis)).flatten()
        return torch.cat(parts)

    def _state(self, gradient: Tensor) -> dict[str, Any]:
        state = self.state[self.members[0]]
        if not state:
            state.update(step=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
            state["bases"] = [
                [torch.eye(length, device=gradient.device).repeat(count, 1, 1) for length in axes]
                for count, *axes in self.batches
            ]
            state["moments"] = [[0 * basis for basis in bases] for bases in state["bases"]]
        if isinstance(step := state["step"], Tensor) != self.capturable:  # it may be another's
            state["step"] = gradient.new_full((), step) if self.capturable else int(step)
        elif self.capturable:
            state["step"] = step.to(gradient.device)
        return state

    def _gather_moments(self, state: dict[str, Any], gradient: Tensor) -> None:
        for part, shape, moments in zip(self._parts(gradient), self.batches, state["moments"]):
            for axis, own in enumerate(moments, 1):
                rows = part.view(shape).movedim(axis, 1).flatten(2)
                own.baddbmm_(rows, rows.mT, beta=_MEMORY, alpha=1 - _MEMORY)

    @torch.no_grad()
    def rotate_after(self, steps: int) -> None:
        """If it is time, move to the present eigenvectors, and carry the averages there."""
        if steps % _ROTATE_EVERY != 1:
            return

        def eigenvectors(moments: Tensor) -> Tensor:
            # The CPU is quicker at small eigenproblems. A NaN must reach the loss, not LAPACK.
            finite = moments.cpu().double().nan_to_num(0, 0, 0)
            return torch.linalg.eigh(finite).eigenvectors.float().to(moments.device)

        state = self.state[self.members[0]]
        with ONE_THREAD:  # on such small matrices, many threads only wait for each other
            bases = [list(map(eigenvectors, moments)) for moments in state["moments"]]
        changes = [[old.mT @ new for old, new in zip(*pair)] for pair in zip(state["bases"], bases)]
        squared = [[change.square() for change in own] for own in changes]
        state["mean"].copy_(self._turned(state["mean"], changes))
        state["square"].copy_(self._turned(state["square"], squared))
        for old, new in zip(chain(*state["bases"]), chain(*bases)):
            old.copy_(new)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        with torch.enable_grad():
            loss = closure and closure()
        parts = [(0 * p if p.grad is None else p.grad).flatten() for p in self.members]
        gradient = parts[0].new_zeros(self.length).index_copy_(0, self.cells, torch.cat(parts))
        state = self._state(gradient)
        state["step"] += 1
        self._gather_moments(state, gradient)
        if not self.capturable:
            self.rotate_after(state["step"])
        gradient = self._turned(gradient, state["bases"])
        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["square"].lerp_(gradient.square(), 1 - _MEMORY)
        change = state["mean"] / (state["square"].sqrt() + _EPSILON)
        change = self._turned(change, state["bases"], back=True).index_select(0, self.cells)
        unbiased = (1 - _MEMORY ** state["step"]) ** 0.5 / (1 - _MOMENTUM ** state["step"])
        sizes = [[weight.numel() for weight in group["params"]] for group in self.param_groups]
        for group, own, flat in zip(self.param_groups, sizes, change.split([*map(sum, sizes)])):
            moves = (flat * (group["lr"] * unbiased)).split(own)
            torch._foreach_sub_(group["params"], [*map(Tensor.view_as, moves, group["params"])])
        return loss
