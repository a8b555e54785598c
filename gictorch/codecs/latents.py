"""A picture's quantised values as dense tensors, by name. docs/latents.md describes each."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from gictorch.errors import OptionError
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import Colours

Latents = dict[str, Tensor]


def level_name(depth: int) -> str:
    return f"level {depth + 1}"


def shape_latent(pixels: Tensor) -> Latents:
    return {"shape": torch.tensor([pixels.shape[1:]] * len(pixels), device=pixels.device)}


def step_latent(codes: Sequence[int], like: Tensor) -> Latents:
    return {"step": like.new_tensor(codes) / STEP_UNIT}


def colour_latent(colours: Sequence[Colour], like: Tensor) -> Latents:
    maps = np.array([np.column_stack([c.synthesis(), c.mean]) for c in colours], np.float32)
    return {"colour": like.new_tensor(maps)}


def checked(latents: Mapping[str, Tensor], name: str, *shape: int) -> Tensor:
    """It must have this shape after the batch's axis. With none given, any will do."""
    if not isinstance(latents, Mapping) or not isinstance(found := latents.get(name), Tensor):
        raise OptionError(f"the latents lack the tensor '{name}': give all that analyse() gave")
    if shape and found.shape != (wanted := (len(latents["shape"]), *shape)):
        raise OptionError(f"the latent '{name}' must be {wanted}, not {tuple(found.shape)}")
    return found


def shape_in(latents: Mapping[str, Tensor]) -> tuple[int, int, int]:
    """Channels, height and width."""
    checked(latents, "shape")
    channels, height, width = map(round, checked(latents, "shape", 3)[0].tolist())
    return channels, height, width


def codes_in(latents: Mapping[str, Tensor]) -> list[int]:
    steps = checked(latents, "step").expand(len(latents["shape"]))
    return [round(step * STEP_UNIT) for step in steps.tolist()]


def colours_in(latents: Mapping[str, Tensor]) -> Colours:
    """For the inverse transform alone."""
    channels = shape_in(latents)[0]
    maps = checked(latents, "colour", channels, channels + 1)
    return Colours(maps[..., :-1].mT, maps[..., -1:])
