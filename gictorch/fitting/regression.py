"""Ridge regression and principal axes, from second moments."""

import torch
from torch import Tensor


def second_moments(*columns: Tensor, weights: Tensor | None = None) -> Tensor:
    """XᵀWX, where X joins the N×… blocks of columns."""
    rows = torch.cat(columns, -1).double()
    return (rows if weights is None else rows * weights[..., None]).mT @ rows


def rate_moments(inputs: Tensor, weights: Tensor, errors: Tensor) -> Tensor:
    """Moments for `ridge` to refit a predictor's outputs×inputs `weights`, given its errors.

    Errors are in quantiser steps. A large one costs bits, which grow only with its logarithm.
    """
    trust = 1 / (1 + errors.square().sum(1) / 2)
    return second_moments(inputs, errors + inputs @ weights.T, weights=trust)


def ridge(moments: Tensor, inputs: int, strength: float | Tensor = 1e-4) -> Tensor:
    """…×inputs×outputs weights that predict the last columns from the first `inputs`.

    `strength` is relative to the inputs' mean energy.
    """
    gram = moments[..., :inputs, :inputs]
    energy = gram.diagonal(dim1=-2, dim2=-1).mean(-1)[..., None, None]
    identity = torch.eye(inputs, dtype=gram.dtype, device=gram.device)
    damped = gram + (strength * energy + 1e-9) * identity
    return torch.linalg.solve(damped, moments[..., :inputs, inputs:])


def principal_axes(covariance: Tensor) -> tuple[Tensor, Tensor]:
    """Falling variances and their axes as rows, each with its largest entry positive."""
    variances, axes = torch.linalg.eigh(covariance)
    axes = axes.mT.flip(-2)
    return variances.flip(-1), axes * axes.gather(-1, axes.abs().argmax(-1, keepdim=True)).sign()
