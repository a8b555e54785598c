"""Giving gradients to values that have none."""

from torch import Tensor


def slope_only(values: Tensor) -> Tensor:
    """Zero, with the gradient of `values`."""
    return values - values.detach()
