"""The base of every codec's trainable model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor, nn

from gictorch.codecs.latents import Latents
from gictorch.errors import ImageError, OptionError
from gictorch.io.depth import check_range
from gictorch.io.packing import unpack_module
from gictorch.rate.quality import DEFAULT_QUALITY, STEP_UNIT, check_quality, step_code
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import PQR, AnyColours, Units

Codes = Sequence[int] | Tensor  # of each picture's quantiser step
Decisions = dict[str, Any]
Decide = Callable[[Tensor, Sequence[float]], Decisions]  # from pixels and qualities, on a CPU
_MAX_BITS = 120  # any more, and a float32 likelihood would be zero
_OVERSHOOT = 0.5  # beyond [0, 1]: resampling or noise stays within it, and another scale does not
NO_LATENTS = "these weights have no dense latents; gic_v1, gic_v2, gic_v3 and lvqac have"


class Coded(NamedTuple):
    pixels: Tensor  # N×C×H×W grey levels
    bits: dict[str, Tensor]  # by stage, each N×C×h×w and stretching over the picture


class CodecModel(nn.Module):
    """A codec as a differentiable function of a batch of pictures."""

    needs_float32 = True  # in training too, since it codes small differences between large means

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

    @property
    def is_static(self) -> bool:
        """Whether it has `code_at`, and so a step that can stay on a device."""
        return False

    def code_at(self, pixels: Tensor, codes: Tensor, decisions: Decisions) -> Coded:
        """`code`, from step codes and `decisions["colours"]` that are on the device.

        In `train()` its shapes are fixed, and no value passes between the device and the host.
        """
        raise NotImplementedError

    def to_latents(self, pixels: Tensor, quality: float) -> Latents:
        """What a file of these grey levels would hold, with gradients passed straight through."""
        raise OptionError(NO_LATENTS)

    def from_latents(self, latents: Mapping[str, Tensor]) -> Tensor:
        """Grey levels, neither rounded nor clamped."""
        raise OptionError(NO_LATENTS)

    @property
    def widths(self) -> tuple[str, ...]:
        """The recipe keys in which trained weights can grow, and keep their function."""
        return ()

    def distortion_weight(self, quality: float) -> float:
        """The bits a pixel that one unit of mean squared error in grey levels is worth."""
        step = step_code(self.options.quality_steps, quality) / STEP_UNIT
        return 3 / (self.options.rate_weight * step**2)

    def distinct_qualities(self, qualities: Sequence[float]) -> Sequence[float]:
        """Those that give different files."""
        return list(dict.fromkeys(qualities))

    def start_from(self, arrays: dict[str, np.ndarray]) -> None:
        """Take a checkpoint's weights, to fine-tune them."""
        unpack_module(self, arrays)

    def inherit(self, weights: dict[str, Tensor]) -> None:
        """Start from the parts that another model has too."""
        self.load_state_dict(weights, strict=False)

    def decider(self, arrays: dict[str, np.ndarray]) -> Decide | None:
        """For a model whose decisions are a CPU's work: one that makes them with these weights.

        It can be sent to another process.
        """
        return None

    def fit_decider(self) -> Decide | None:
        """As `decider`, for the round of the fit that is under way."""
        return None

    def end_round(self) -> None:
        """After all parts have been solved in a round of the fit."""

    def describe_fit(self, sums: dict[str, Tensor]) -> Iterable[str]:
        """Lines for the training log, from what a round of the fit gathered."""
        return ()

    def auxiliary_loss(self) -> Tensor | float:
        """For parameters that neither rate nor distortion reaches."""
        return 0.0

    def step_codes(self, qualities: Sequence[float]) -> list[int]:
        return [step_code(self.options.quality_steps, quality) for quality in qualities]

    def choose_colours(self, pixels: Tensor) -> list[Colour]:
        """The pixels must come to the host for this, so here checking them costs no wait."""
        pixels = pixels.detach().cpu()
        check_samples(pixels, white=255)
        return self.pqr.choose(pixels)

    def to_planes(self, pixels: Tensor, codes: Codes, decisions: Decisions) -> Tensor:
        """PQR planes, measured in each picture's quantiser steps."""
        if "colours" not in decisions:
            decisions["colours"] = self.choose_colours(pixels)
        return self.pqr(pixels, decisions["colours"], _steps(codes))

    def to_pixels(self, planes: Tensor, codes: Codes, colours: AnyColours) -> Tensor:
        return self.pqr.inverse(planes, colours, _steps(codes))

    def forward(
        self, x: Tensor, quality: float = DEFAULT_QUALITY, decisions: Decisions | None = None
    ) -> dict[str, Any]:
        """CompressAI's `x_hat` and `likelihoods`, for N×C×H×W pictures in [0, 1]."""
        check_batch(x)
        if not decisions and (x.device.type == "cpu" or not self.training):
            check_samples(x)
        decisions = {} if decisions is None else decisions
        pixels, bits = self.code(255 * x.float(), [check_quality(quality)] * len(x), decisions)
        decisions["made"] = True  # a model may keep none, but a repeat must be known as one
        if not self.training:
            pixels = pixels.round().clamp(0, 255)
        likelihoods = {name: 2 ** -part.clamp(max=_MAX_BITS) for name, part in bits.items()}
        return {"x_hat": pixels / 255, "likelihoods": likelihoods}


def _steps(codes: Codes) -> Units:
    return codes / STEP_UNIT if isinstance(codes, Tensor) else [code / STEP_UNIT for code in codes]


def check_batch(x: Tensor) -> None:
    if x.ndim != 4 or x.shape[1] not in (1, 3) or not x.numel():
        raise ImageError(f"a batch must be N×3×H×W or N×1×H×W, not {tuple(x.shape)}")


def check_samples(x: Tensor, white: float = 1) -> None:
    low, high = x.detach().float().aminmax()
    check_range(float(low) / white, float(high) / white, _OVERSHOOT)
