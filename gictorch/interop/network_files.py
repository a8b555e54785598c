"""What all models in CompressAI's style share: their checkpoints, and their form of a picture."""

import io
import pickle
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
import torch
from torch import Tensor, nn

from gictorch.errors import CheckpointError
from gictorch.io.checkpoints import differing_keys
from gictorch.io.files import read_file
from gictorch.transforms.blocking import pad_to_multiple

STRIDE = 64


def read_weights(path: Path) -> dict[str, Tensor]:
    """A state dict, alone or as CompressAI's trainer saves it. No code in the file is run."""
    data = read_file(path, CheckpointError)
    try:
        saved: Any
        if path.suffix == ".safetensors":
            saved = safetensors.torch.load(data)
        else:
            saved = torch.load(io.BytesIO(data), "cpu", weights_only=True)
        weights = saved.get("state_dict", saved)
        return {key.removeprefix("module."): value.detach() for key, value in weights.items()}
    except (
        pickle.UnpicklingError,
        safetensors.SafetensorError,
        EOFError,
        RuntimeError,
        LookupError,
        AttributeError,
        ValueError,
    ):
        raise CheckpointError(f"{path}: not a checkpoint that holds only weights") from None


def misfit(
    model: nn.Module, weights: dict[str, Tensor], sized: Collection[str] | None = None
) -> str:
    """The keys that differ. Only the `sized` are compared by shape: by default, the parameters."""
    sized = dict(model.named_parameters()) if sized is None else sized
    given, wanted = (
        {key: tuple(value.shape) if key in sized else () for key, value in own.items()}
        for own in (weights, model.state_dict())
    )
    return differing_keys(given, wanted)


def load_weights(model: nn.Module, weights: dict[str, Tensor], path: Path, name: str) -> None:
    # The model has the first word, since it may rename keys and resize its tables.
    try:
        model.load_state_dict(weights)
    except (RuntimeError, KeyError, ValueError) as cause:
        raise CheckpointError(
            f"{path} does not fit {name}: {misfit(model, weights) or cause}"
        ) from None


def as_batch(pixels: np.ndarray, device: Any) -> Tensor:
    """1×3×H×W in [0, 1], from H×W×3 bytes. Its sides grow to multiples of STRIDE."""
    batch = torch.tensor(pixels, device=device).permute(2, 0, 1)[None]
    return pad_to_multiple(batch / 255, STRIDE).contiguous()


def as_pixels(batch: Tensor, shape: tuple[int, ...]) -> np.ndarray:
    if batch.shape[:-2] != (1, 3) or batch.shape[2] < shape[0] or batch.shape[3] < shape[1]:
        raise ValueError(f"x_hat is {tuple(batch.shape)}, for a picture of {shape[1]}×{shape[0]}")
    if (decoded := batch[0, :, : shape[0], : shape[1]].float()).isnan().any():
        raise ValueError("x_hat has NaNs")
    return (255 * decoded.clamp(0, 1)).round().byte().permute(1, 2, 0).cpu().numpy()
