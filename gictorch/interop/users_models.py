"""A user's own model, with CompressAI's `compress` and `decompress`, to real files and back.

A file is a line of JSON, with the lengths of the model's strings and its `shape`, and then the
strings. So all that the decoder is given is paid for.
"""

import inspect
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from gictorch.codecs.backend_flags import REPEATABLE_CUDNN
from gictorch.codecs.devices import check_available
from gictorch.errors import OptionError
from gictorch.interop.network_files import as_batch, as_pixels, load_weights, read_weights


def prepared(model: Any, name: str, checkpoint: Path | None, device: str) -> nn.Module:
    """Ready to code, with any checkpoint's weights."""
    if not isinstance(model, nn.Module):
        raise OptionError(f"{name} must give a torch module, not {type(model).__name__}")
    for method in ("compress", "decompress"):
        if not hasattr(model, method):
            raise OptionError(f"{name} has no {method}(), and a rate is the size of a real file")
    if checkpoint is not None:
        load_weights(model, read_weights(checkpoint), checkpoint, name)
    if callable(update := getattr(model, "update", None)):
        update(**{"force": True} if "force" in inspect.signature(update).parameters else {})
    return model.to(check_available(device)).eval()


def _each_leaf(nested: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(nested, dict):
        return {key: _each_leaf(part, change) for key, part in nested.items()}
    if isinstance(nested, list | tuple):
        return [_each_leaf(part, change) for part in nested]
    return change(nested)


def _with_sizes(shape: Any) -> Any:
    """JSON makes a list of a torch.Size, and models add tuples to theirs."""
    if isinstance(shape, dict):
        return {key: _with_sizes(part) for key, part in shape.items()}
    if not isinstance(shape, list):
        return shape
    return torch.Size(shape) if all(type(n) is int for n in shape) else [*map(_with_sizes, shape)]


def compress(model: Any, pixels: np.ndarray, device: str) -> bytes:
    with torch.no_grad(), REPEATABLE_CUDNN:
        packed = model.compress(as_batch(pixels, device))
    if not (isinstance(packed, dict) and packed.keys() >= {"strings", "shape"}):
        raise TypeError("compress() must give a dict with 'strings' and 'shape'")
    strings = io.BytesIO()
    layout = _each_leaf(packed["strings"], strings.write), packed["shape"]
    return json.dumps(layout, separators=(",", ":")).encode() + b"\n" + strings.getvalue()


def decompress(model: Any, data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    file = io.BytesIO(data)
    lengths, latent_shape = json.loads(file.readline())
    with torch.no_grad(), REPEATABLE_CUDNN:
        result = model.decompress(_each_leaf(lengths, file.read), _with_sizes(latent_shape))
    return as_pixels(result["x_hat"], shape)


def decoder_macs_per_pixel(model: Any, data: bytes, shape: tuple[int, ...]) -> float:
    """Those of the convolutions and matrix products that torch runs in `decompress`."""
    with FlopCounterMode(display=False) as counter:
        decompress(model, data, shape)
    return counter.get_total_flops() / 2 / (shape[0] * shape[1])
