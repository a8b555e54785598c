"""What `refine.loss` names: each crop's distortion, as a squared error in grey levels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from gictorch.codecs.devices import full_precision
from gictorch.errors import OptionError
from gictorch.io.imports import blaming, import_function
from gictorch.metrics.definition import MAX_SCORE
from gictorch.metrics.similarity import ms_ssim_function
from gictorch.metrics.tensors import score_of_batch

Distortion = Callable[[Tensor, Tensor], Tensor]  # N, of original and decoded grey levels
MSE_PER_MS_SSIM = 1275.0  # makes the first two losses spend about the same bits at one quality
_MSE_PER_SQUARED_POINT = 0.009  # and this the third


def mse_of_score(score: Any) -> Any:
    """About the squared error of a photograph that has this SSIMULACRA2."""
    return _MSE_PER_SQUARED_POINT * (MAX_SCORE - score) ** 2


def squared_error(pixels: Tensor, decoded: Tensor) -> Tensor:
    return (decoded - pixels).square().flatten(1).mean(1)


def _ms_ssim(pixels: Tensor, decoded: Tensor) -> Tensor:
    with full_precision(pixels.device):  # its variances go negative in half precision
        return MSE_PER_MS_SSIM * (1 - ms_ssim_function()(decoded, pixels, size_average=False))


def _ssimulacra2(pixels: Tensor, decoded: Tensor) -> Tensor:
    return mse_of_score(score_of_batch(pixels / 255, decoded / 255, as_crops=True))


_BUILT_IN = {"mse": squared_error, "ms-ssim": _ms_ssim, "ssimulacra2": _ssimulacra2}


@dataclass(frozen=True)
class UsersLoss:
    """`function` takes pictures in [0, 1], and stands in for their mean squared error."""

    name: str
    function: Distortion

    def __call__(self, pixels: Tensor, decoded: Tensor) -> Tensor:
        with blaming(f"the loss {self.name}"):
            found = self.function(pixels / 255, decoded / 255)
        if not isinstance(found, Tensor) or found.numel() != len(pixels):
            given = [*found.shape] if isinstance(found, Tensor) else type(found).__name__
            raise OptionError(
                f"the loss {self.name} must give a tensor with a distortion for each of its "
                f"{len(pixels)} pictures, not {given}"
            )
        return 255**2 * found.flatten()

    def prepare(self, side: int, device: torch.device) -> None:
        """Move it to the device, and try it before the fit has taken any time."""
        if isinstance(self.function, nn.Module):
            self.function.to(device)
        pixels, noise = torch.rand(2, 2, 3, side, side, generator=torch.Generator()).to(device)
        found = self(255 * pixels, (223 * pixels + 32 * noise).requires_grad_())
        if not found.requires_grad:
            raise OptionError(f"the loss {self.name} has no gradient: write it in torch")
        if not found.min() >= 0:
            raise OptionError(f"the loss {self.name} must be 0 or more, as a squared error is")


def name_of(function: Distortion) -> str:
    """For a checkpoint's record of how it was made. Nothing imports it from there."""
    owner = function if hasattr(function, "__qualname__") else type(function)
    return f"{owner.__module__}:{owner.__qualname__}".replace("<", "").replace(">", "")


def open_loss(loss: str | Distortion) -> Distortion:
    if not isinstance(loss, str):
        return loss
    if loss == "ms-ssim":
        ms_ssim_function()  # if it is missing, say so before the fit
    return _BUILT_IN.get(loss) or UsersLoss(loss, import_function(loss))
