"""The trainable side of a codec, and the base of codecs that code through it."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.codecs.base import Codec, Shape, Usage
from gictorch.errors import ImageError, OptionError
from gictorch.io.checkpoints import Checkpoint
from gictorch.rate.quality import DEFAULT_QUALITY, STEP_UNIT, check_quality, step_code
from gictorch.transforms.colour import Colour
from gictorch.transforms.float_kernels import can_fuse, mix_colours
from gictorch.transforms.pqr import PQR

Decisions = dict[str, Any]
_MAX_BITS = 120  # any more, and a float32 likelihood would be zero


class Coded(NamedTuple):
    pixels: Tensor  # N×C×H×W grey levels
    bits: dict[str, Tensor]  # by stage, each N×C×h×w and stretching over the picture


class CodecModel(nn.Module):
    """A codec as a differentiable function of a batch of pictures."""

    def __init__(self, options: Any) -> None:
        super().__init__()
        self.options = options
        self.pqr = PQR()

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        """Code N×C×H×W grey levels, each picture at its own quality.

        Every choice that depends on the data goes into `decisions`. Passing a filled one back
        repeats those choices, and then nothing reads a tensor's values.
        """
        raise NotImplementedError

    def distortion_weight(self, quality: float) -> float:
        """The bits a pixel that one unit of mean squared error in grey levels is worth."""
        step = step_code(self.options.quality_steps, quality) / STEP_UNIT
        return 3 / (self.options.rate_weight * step**2)

    def distinct_qualities(self, qualities: Sequence[float]) -> Sequence[float]:
        """Those that give different files."""
        return qualities

    def auxiliary_loss(self) -> Tensor | float:
        """For parameters that neither rate nor distortion reaches."""
        return 0.0

    def step_codes(self, qualities: Sequence[float]) -> list[int]:
        return [step_code(self.options.quality_steps, quality) for quality in qualities]

    def to_planes(self, pixels: Tensor, codes: Sequence[int], decisions: Decisions) -> Tensor:
        """PQR planes, measured in each picture's quantiser steps."""
        if "colours" not in decisions:
            decisions["colours"] = self.pqr.choose(pixels)
        return self.pqr(pixels, decisions["colours"], [code / STEP_UNIT for code in codes])

    def to_pixels(self, planes: Tensor, codes: Sequence[int], colours: Sequence[Colour]) -> Tensor:
        return self.pqr.inverse(planes, colours, [code / STEP_UNIT for code in codes])

    def forward(
        self, x: Tensor, quality: float = DEFAULT_QUALITY, decisions: Decisions | None = None
    ) -> dict[str, Any]:
        """CompressAI's `x_hat` and `likelihoods`, for N×C×H×W pictures in [0, 1]."""
        check_batch(x)
        qualities = [check_quality(quality)] * len(x)
        pixels, bits = self.code(255 * x.float(), qualities, {} if decisions is None else decisions)
        if not self.training:
            pixels = pixels.round().clamp(0, 255)
        likelihoods = {name: 2 ** -part.clamp(max=_MAX_BITS) for name, part in bits.items()}
        return {"x_hat": pixels / 255, "likelihoods": likelihoods}


def check_batch(x: Tensor) -> None:
    if x.ndim != 4 or x.shape[1] not in (1, 3) or not x.numel():
        raise ImageError(f"a batch must be N×3×H×W or N×1×H×W, not {tuple(x.shape)}")


def check_device(name: Any) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError) as cause:
        reason = str(cause).splitlines()[0]
        raise OptionError(f"device '{name}' is not available: {reason}") from None
    return device


@contextlib.contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Small differences between large DC values survive neither half precision nor TF32."""
    with contextlib.ExitStack() as stack:
        if torch.is_autocast_enabled(device.type):
            stack.enter_context(torch.autocast(device.type, enabled=False))
        if device.type == "cuda":
            stack.enter_context(torch.backends.cudnn.flags(enabled=True, allow_tf32=False))
        yield


class TorchCodec(Codec):
    """A codec whose transforms and searches run in its module, on `device`."""

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.model: Any = self.module().requires_grad_(False).to(check_device(device))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with torch.inference_mode(), full_precision(torch.device(self.device)):
            yield

    def as_batch(self, pixels: np.ndarray) -> Tensor:
        planes = torch.from_numpy(pixels.transpose(2, 0, 1).copy())
        return planes.to(self.device).float()[None]

    @staticmethod
    def as_pixels(batch: Tensor) -> np.ndarray:
        planes = batch[0].nan_to_num_().add_(0.5).clamp_(0, 255).byte().cpu().numpy()
        return np.stack(list(planes), -1)

    def pixels_of(self, parts: Sequence[Tensor], colour: Colour, unit: float) -> np.ndarray:
        """From one picture's PQR planes, in any number of 1×n×H×W parts."""
        planes = [plane for part in parts for plane in part[0]]
        if len(planes) == 1 or not can_fuse(planes[0]):
            return self.as_pixels(
                self.model.pqr.inverse(torch.cat(list(parts), 1), [colour], [unit])
            )
        matrix = np.column_stack([colour.synthesis() * unit, np.add(colour.mean, 0.5)])
        pixels = np.empty((*planes[0].shape, 3), np.uint8)
        first, second, third = (plane.contiguous().numpy() for plane in planes)
        mix_colours((first, second, third), tuple(map(tuple, matrix.astype(np.float32))), pixels)
        return pixels

    @staticmethod
    def usage(bits: dict[str, Tensor], macs_per_pixel: float) -> Usage:
        return Usage({k: part[0].sum(0).cpu().numpy() for k, part in bits.items()}, macs_per_pixel)


class ProgressiveCodec(TorchCodec):
    """A codec whose whole picture is its preview of a whole stream."""

    progressive = True

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        return self.preview_tile(stream, shape, False, 0)
