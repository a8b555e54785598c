"""R + λD as a loss on a batch."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded
from gictorch.codecs.devices import full_precision
from gictorch.metrics.definition import MAX_SCORE
from gictorch.metrics.similarity import ms_ssim_function
from gictorch.metrics.tensors import score_of_batch
from gictorch.rate.quality import nominal_bpp

TERMS = "loss", "bpp", "mse"
MSE_PER_MS_SSIM = 1275.0  # makes the first two losses spend about the same bits at one quality
_MSE_PER_SQUARED_POINT = 0.009  # and this the third


def tempered(cost: Any) -> Any:
    """The root keeps one very busy crop from drowning the gradients of the others."""
    return (cost + 0.1) ** 0.5


def mse_of_score(score: Any) -> Any:
    """About the squared error of a photograph that has this SSIMULACRA2."""
    return _MSE_PER_SQUARED_POINT * (MAX_SCORE - score) ** 2


def loss_scales(model: CodecModel, qualities: Sequence[float]) -> list[tuple[float, float]]:
    """For each quality, the weight of the distortion and the usual rate."""
    return [(model.distortion_weight(quality), nominal_bpp(quality)) for quality in qualities]


def scaled_loss(coded: Coded, pixels: Tensor, scales: Tensor, loss: str) -> dict[str, Tensor]:
    """Each picture's cost is relative to its quality's usual rate, so all qualities count alike."""
    bits = torch.cat([part.float().flatten(1) for part in coded.bits.values()], 1).sum(1)
    bpp, decoded = bits / pixels[0, 0].numel(), coded.pixels.float()
    distortion = mse = (decoded - pixels).square().flatten(1).mean(1)
    if loss == "ms-ssim":
        with full_precision(pixels.device):  # its variances go negative in half precision
            similarity = ms_ssim_function()(decoded, pixels, size_average=False)
        distortion = MSE_PER_MS_SSIM * (1 - similarity)
    elif loss == "ssimulacra2":
        distortion = mse_of_score(score_of_batch(pixels / 255, decoded / 255, as_crops=True))
    weights, usual = scales.T
    cost = tempered((bpp + weights * distortion) / usual)
    return dict(zip(TERMS, (cost.mean(), bpp.mean(), mse.mean())))


def batch_loss(
    model: CodecModel, coded: Coded, pixels: Tensor, qualities: Sequence[float], loss: str
) -> dict[str, Tensor]:
    return scaled_loss(coded, pixels, pixels.new_tensor(loss_scales(model, qualities)), loss)
