"""A clamp for learned weights. Past a plain one a weight has no gradient, and so never returns."""

from typing import Any

import torch
from torch import Tensor


class _Bounded(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, weight: Tensor, least: float, most: float) -> Tensor:
        clamped = weight.clamp(least, most)
        context.save_for_backward(weight - clamped)
        return clamped

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        (excess,) = context.saved_tensors
        return gradient * (gradient * excess >= 0), None, None


def bounded(weight: Tensor, least: float, most: float) -> Tensor:
    """A weight past its bounds gets only the gradients that lead back."""
    return _Bounded.apply(weight, least, most)
