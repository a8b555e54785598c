"""R + λD: as a loss on a batch, and as a score of real files."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import torch
from pytorch_msssim import ms_ssim
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded
from gictorch.codecs.devices import full_precision
from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.measure import measure
from gictorch.io.picture import Picture, psnr
from gictorch.rate.quality import nominal_bpp

_MSE_PER_MS_SSIM = 1275.0  # makes both losses spend about the same bits at one quality


def batch_loss(
    model: CodecModel,
    coded: Coded,
    pixels: Tensor,
    qualities: Sequence[float],
    loss: str,
) -> dict[str, Tensor]:
    """Each picture's cost is relative to its quality's usual rate, so all qualities count alike."""
    bits = torch.stack([part.float().flatten(1).sum(1) for part in coded.bits.values()]).sum(0)
    bpp, decoded = bits / pixels[0, 0].numel(), coded.pixels.float()
    distortion = mse = (decoded - pixels).square().flatten(1).mean(1)
    if loss == "ms-ssim":
        with full_precision(pixels.device):  # its variances go negative in half precision
            distortion = _MSE_PER_MS_SSIM * (1 - ms_ssim(decoded, pixels, size_average=False))
    weights = pixels.new_tensor([model.distortion_weight(quality) for quality in qualities])
    usual = pixels.new_tensor([nominal_bpp(quality) for quality in qualities])
    cost = (bpp + weights * distortion) / usual
    # The root keeps one very busy crop from drowning the gradients of the others.
    return {"loss": (cost + 0.1).sqrt().mean(), "bpp": bpp.mean(), "mse": mse.mean()}


@dataclass(frozen=True)
class Score:
    cost: float
    summary: str


def score_files(
    model: CodecModel,
    contender: Contender,
    crops: Sequence[np.ndarray],
    qualities: Sequence[float],
    loss: str,
) -> Score:
    """The loss of `batch_loss`, from encoding the crops to bytes and decoding those."""
    costs, points = [], []
    for quality in qualities:
        results = [measure(contender, Picture(c), quality, loss == "ms-ssim") for c in crops]
        for result in results:
            by_ssim = result.ms_ssim is not None
            distortion = _MSE_PER_MS_SSIM * (1 - (result.ms_ssim or 0)) if by_ssim else result.mse
            cost = result.bpp + model.distortion_weight(quality) * distortion
            costs.append((cost / nominal_bpp(quality) + 0.1) ** 0.5)
        bpp, mse = fmean(r.bpp for r in results), fmean(r.mse for r in results)
        points.append(f"{bpp:.3f} bpp at {psnr(mse):.2f} dB PSNR")
    return Score(fmean(costs), ", ".join(points))
