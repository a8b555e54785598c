"""Codes crops under a given model of the eye, and measures what their errors cost."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from pytorch_msssim import ms_ssim
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.gic_x import GicX
from gictorch.codecs.gic_x.weights import Request, Weights
from gictorch.codecs.registry import open_codec
from gictorch.metrics.pixels import score_of_pixels
from gictorch.metrics.tensors import harm_of_batch
from gictorch.native import core

_EFFORT = 4
# Patches. SSIMULACRA2 sees black beyond a picture, which hides errors near its edges. Eyes do not.
_MARGIN = 4
_TO_PIXELS = np.frombuffer(core.TUNED_COLOUR_TABLE, np.int16).reshape(3, 3) / 2**core.COLOUR_BITS


class Coder(NamedTuple):
    """It can be sent to another process."""

    checkpoint: Path | None
    eye: np.ndarray

    def weights(self) -> Weights:
        weights = _weights_of(self.checkpoint)
        weights.set_eye(self.eye)
        return weights

    def decoded(self, crop: np.ndarray, quality: float) -> np.ndarray:
        weights = self.weights()
        stream = weights.encode_tuned(crop, quality, Request(_EFFORT))
        return weights.decode(stream, crop.shape, False, 1)


@cache
def _weights_of(checkpoint: Path | None) -> Weights:
    codec = open_codec("gic_x", checkpoint)
    assert isinstance(codec, GicX)
    return Weights(codec.checkpoint.arrays, codec.options)


class Errors(NamedTuple):
    """Of one crop. A row is a patch, and a column a plane and scale."""

    grade: float
    traits: np.ndarray
    energies: np.ndarray
    # For SSIMULACRA2, MS-SSIM and squared error: half of gradient · error. Were the metric a
    # weighted sum of squares, this over the energy would be the weight.
    costs: np.ndarray


def _scales(planes: Tensor) -> Tensor:
    """scale × C×H×W parts that add up to 1×C×H×W planes."""
    sides = [1 << scale for scale in range(core.SCALES)]
    smooth = [
        functional.interpolate(functional.avg_pool2d(planes, n), planes.shape[2:]) for n in sides
    ]
    return -torch.cat([*smooth, 0 * planes]).diff(dim=0)


def _by_scale(first: Tensor, second: Tensor) -> np.ndarray:
    """The products of two sets of planes, split by scale and summed over each patch."""
    sums = functional.avg_pool2d(_scales(first) * _scales(second), core.PATCH, divisor_override=1)
    return _inner(sums.permute(2, 3, 1, 0).flatten(2).numpy())


def _inner(patches: np.ndarray) -> np.ndarray:
    return patches[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].reshape(-1, patches.shape[-1])


def measure_errors(coder: Coder, crop: np.ndarray, grade: float) -> Errors:
    """The coder's gauge must be blank, so that a quality is a grade."""
    original, decoded = (
        torch.from_numpy(pixels.transpose(2, 0, 1).astype(np.float32, order="C"))[None]
        for pixels in (crop, coder.decoded(crop, grade))
    )
    to_pixels = torch.from_numpy(_TO_PIXELS).float()
    error = torch.einsum("pc,nchw->nphw", to_pixels.inverse(), decoded - original).requires_grad_()
    decoded = original + torch.einsum("cp,nphw->nchw", to_pixels, error)
    losses = (
        harm_of_batch(original / 255, decoded / 255).sum(),
        1 - ms_ssim(original, decoded),
        (decoded - original).square().mean(),
    )
    gradients = [torch.autograd.grad(loss, error, retain_graph=True)[0] for loss in losses]
    error = error.detach()
    costs = np.stack([_by_scale(gradient, error) for gradient in gradients]) * crop[..., 0].size / 2
    traits = _inner(coder.weights().traits(crop)).copy()
    traits[:, core.TRAIT_GRADE] = (grade - core.MIDDLE_GRADE) * core.EYE_ONE / core.GRADES_A_UNIT
    return Errors(grade, traits, _by_scale(error, error), costs)


def measure_scores(
    coder: Coder, crop: np.ndarray, qualities: list[float]
) -> tuple[np.ndarray, list[float]]:
    """The traits of the crop's patches, and its score at each quality."""
    scores = [score_of_pixels(crop, coder.decoded(crop, quality)) for quality in qualities]
    return coder.weights().traits(crop).reshape(-1, core.EYE_INPUTS), scores
