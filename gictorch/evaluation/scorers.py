"""The measures of a decoded picture, other than its squared error, by the names of `--metric`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gictorch.errors import OptionError
from gictorch.evaluation.curves import AXES, DISTS, LPIPS, MS_SSIM, PSNR, PSNR_YUV, SSIMULACRA2
from gictorch.interop.downloads import downloading
from gictorch.io.imports import blaming, import_function, names_a_function, source_digest
from gictorch.io.picture import psnr
from gictorch.metrics.definition import MIN_SIDE
from gictorch.metrics.pixels import score_of_pixels
from gictorch.metrics.similarity import ms_ssim_function

MS_SSIM_MIN_SIDE = 161
_BACKBONE_MIN_SIDE = 32
ROUNDING_ERROR = 1 / 12  # squared, of 8-bit samples; nothing is credited with less
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float64)  # BT.709


class Scorer(NamedTuple):
    """`score` takes H×W×3 bytes, the original first. It gives None where the measure has none."""

    score: Callable[[np.ndarray, np.ndarray], float | None]
    version: str = ""  # it changes when a user's function does


def levels_of(pixels: np.ndarray, device: str = "cpu") -> Any:
    """A 1×3×H×W tensor of grey levels."""
    import torch

    return torch.tensor(pixels, device=device).permute(2, 0, 1)[None].contiguous().float()


def ms_ssim(original: np.ndarray, decoded: np.ndarray) -> float | None:
    if min(original.shape[:2]) < MS_SSIM_MIN_SIDE:
        return None
    return float(ms_ssim_function()(levels_of(original), levels_of(decoded), data_range=255))


def ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float | None:
    return score_of_pixels(original, decoded) if min(original.shape[:2]) >= MIN_SIDE else None


def psnr_yuv(original: np.ndarray, decoded: np.ndarray) -> float | None:
    """The PSNRs of Y, Cb and Cr at full size, weighed 6:1:1.

    A grey picture has Y's alone, or a codec's faint tint would earn it a great chroma PSNR.
    """
    errors = np.subtract(decoded, original, dtype=np.float32)
    if not errors.any():
        return None
    luma = errors @ _LUMA
    planes = luma, *((errors[..., own] - luma) / (2 - 2 * _LUMA[own]) for own in (2, 0))
    y, cb, cr = (psnr(max(float(np.square(plane).mean()), ROUNDING_ERROR)) for plane in planes)
    return y if (original == original[..., :1]).all() else (6 * y + cb + cr) / 8


def _of_batches(
    name: str,
    function: Any,
    device: str,
    least_side: int,
    original: np.ndarray,
    decoded: np.ndarray,
) -> float | None:
    import torch

    if min(original.shape[:2]) < least_side:
        return None
    with torch.no_grad(), blaming(name):
        found = function(*(levels_of(pixels, device) / 255 for pixels in (original, decoded)))
        scores = torch.as_tensor(found)
    if scores.numel() != 1:
        raise OptionError(f"{name} must give one score for each picture, not {[*scores.shape]}")
    return score if math.isfinite(score := float(scores)) else None


def _backbone_metric(key: str, device: str) -> Any:
    import torch
    import torchvision  # noqa: F401  Without it, torchmetrics would only lack these two names.
    from torchmetrics.functional.image.dists import DISTSNetwork
    from torchmetrics.image import LearnedPerceptualImagePatchSimilarity

    backbone = "AlexNet" if key == LPIPS else "VGG16"
    advice = f"put torchvision's file of it in {torch.hub.get_dir()}/checkpoints"
    with downloading(f"the {backbone} that {key} needs", advice):
        if key == DISTS:
            return DISTSNetwork().to(device).eval()
        return LearnedPerceptualImagePatchSimilarity("alex", normalize=True).to(device)


PLAIN = {
    MS_SSIM: Scorer(ms_ssim),
    SSIMULACRA2: Scorer(ssimulacra2),
    PSNR_YUV: Scorer(psnr_yuv),
}


def key_of(name: str) -> str:
    """Under which results keep the measure that `--metric` calls by this name."""
    if names_a_function(name):
        return name
    keys = {axis.name.lower(): key for key, axis in AXES.items()}
    if name.lower() not in keys:
        raise OptionError(f"unknown metric '{name}'; give module:name, or {', '.join(keys)}")
    return keys[name.lower()]


def open_scorer(key: str, device: str) -> Scorer:
    assert key != PSNR, "every measurement has its squared error"
    if key in PLAIN:
        return PLAIN[key]
    if key in (LPIPS, DISTS):
        network = _backbone_metric(key, device)
        return Scorer(partial(_of_batches, key, network, device, _BACKBONE_MIN_SIDE))
    return Scorer(partial(_of_batches, key, import_function(key), device, 1), source_digest(key))
