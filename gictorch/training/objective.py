"""R + λD as a loss on a batch."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded
from gictorch.rate.quality import nominal_bpp
from gictorch.training.distortions import Distortion, open_loss, squared_error

TERMS = "loss", "bpp", "mse"


def tempered(cost: Any) -> Any:
    """The root keeps one very busy crop from drowning the gradients of the others."""
    return (cost + 0.1) ** 0.5


def loss_scales(model: CodecModel, qualities: Sequence[float]) -> list[tuple[float, float]]:
    """For each quality, the weight of the distortion and the usual rate."""
    return [(model.distortion_weight(quality), nominal_bpp(quality)) for quality in qualities]


def scaled_loss(
    coded: Coded, pixels: Tensor, scales: Tensor, loss: str | Distortion
) -> dict[str, Tensor]:
    """Each picture's cost is relative to its quality's usual rate, so all qualities count alike."""
    bits = torch.cat([part.float().flatten(1) for part in coded.bits.values()], 1).sum(1)
    bpp, decoded = bits / pixels[0, 0].numel(), coded.pixels.float()
    mse, measure = squared_error(pixels, decoded), open_loss(loss)
    distortion = mse if measure is squared_error else measure(pixels, decoded)
    weights, usual = scales.T
    cost = tempered((bpp + weights * distortion) / usual)
    return dict(zip(TERMS, (cost.mean(), bpp.mean(), mse.mean())))


def batch_loss(
    model: CodecModel,
    coded: Coded,
    pixels: Tensor,
    qualities: Sequence[float],
    loss: str | Distortion,
) -> dict[str, Tensor]:
    return scaled_loss(coded, pixels, pixels.new_tensor(loss_scales(model, qualities)), loss)
