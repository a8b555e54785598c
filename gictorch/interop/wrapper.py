"""Any gictorch codec as a CompressAI `CompressionModel`."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.codecs.base import Codec
from gictorch.codecs.base_model import check_batch, check_samples
from gictorch.codecs.devices import refuse_mps
from gictorch.codecs.latents import Latents
from gictorch.codecs.registry import build_codec, codec_class, open_codec
from gictorch.errors import CheckpointError, keep_quiet
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.compressai import importing_compressai
from gictorch.io.container import Header, read_container
from gictorch.io.images import read_picture
from gictorch.io.packing import pack_module, weights_snapshot
from gictorch.io.recipes import parse_options
from gictorch.io.shipped import describe_weights, revisions
from gictorch.pictures.batches import encode_pictures
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.targets import Target
from gictorch.rate.quality import DEFAULT_QUALITY, check_quality

with importing_compressai("gictorch.load"):
    from compressai.models import CompressionModel

_QUALITY_UNIT = 1_000_000  # an integer buffer survives `half()`


def _codec_in(weights: Mapping[str, Tensor]) -> Codec:
    try:
        name, options, *training = json.loads(bytes(weights["recipe"].tolist()))
        empty = Checkpoint(name, options, {}, dict(*training))
        kind = codec_class(name)
        network = kind.new_module(
            parse_options(kind.options_type, empty.model_table(kind.options_type), "model")
        )
        own = {
            k.removeprefix("network."): v for k, v in weights.items() if k.startswith("network.")
        }
        network.load_state_dict(own)
        check_quality(int(weights["quality_code"]) / _QUALITY_UNIT)
    except (KeyError, ValueError, TypeError, RuntimeError):
        raise CheckpointError("the state dict is not that of a gictorch model") from None
    return build_codec(dataclasses.replace(empty, arrays=pack_module(network)))


def _training_keys_of(checkpoint: Checkpoint) -> dict[str, Any]:
    """The part of its training record that still holds once the weights have changed."""
    return {key: value for key, value in checkpoint.training.items() if key == "model"}


class GicModel(CompressionModel):
    """`forward` is differentiable, and each string of `compress` is a whole `.gic` file.

    The recipe and the quality are buffers, so that a state dict alone rebuilds the model.
    """

    recipe: Tensor
    quality_code: Tensor
    _pixel_type = torch.float32

    def __init__(self, codec: Codec, quality: float = DEFAULT_QUALITY) -> None:
        super().__init__()
        self._take_on(codec)
        # CompressAI's optimisers insist on a parameter of this name.
        self.auxiliary = nn.ParameterDict({"quantiles": torch.zeros(1)})
        self.register_buffer("quality_code", torch.tensor(0))
        self.quality = quality

    def _take_on(self, codec: Codec) -> None:
        self.network, self._codec = codec.module(), codec
        self._packed: bytes | None = weights_snapshot(self.network)
        stored, knobs = codec.checkpoint, _training_keys_of(codec.checkpoint)
        recipe = json.dumps([stored.codec, stored.options, *[knobs] * bool(knobs)], sort_keys=True)
        self.register_buffer("recipe", torch.tensor(list(recipe.encode()), dtype=torch.uint8))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *others: Any) -> None:
        """Weights of another recipe, such as an earlier release's, bring their own network."""
        theirs = state_dict.get(f"{prefix}recipe")
        if theirs is not None and theirs.tolist() != self.recipe.tolist():
            old = self.network
            codec = _codec_in(
                {key.removeprefix(prefix): value for key, value in state_dict.items()}
            )
            self._take_on(codec)
            # An optimiser may hold the old parameters, so they stay if the design is the same.
            if self.network.options == old.options:
                self.network, self._packed = old, None
            self.to(self.quality_code.device).train(self.training)
        super()._load_from_state_dict(state_dict, prefix, *others)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> "GicModel":
        """`half()` and its like set only the type of `x_hat`. Rounded weights would be others."""
        wanted = fn(self.quality_code.new_zeros(1, dtype=self._pixel_type))
        refuse_mps(wanted.device)
        self._pixel_type = wanted.dtype

        def keeping_type(tensor: Tensor) -> Tensor:
            converted = fn(tensor)
            return converted if converted.dtype == tensor.dtype else tensor.to(converted.device)

        return super()._apply(keeping_type, recurse)

    @property
    def quality(self) -> float:
        return int(self.quality_code) / _QUALITY_UNIT

    @quality.setter
    def quality(self, quality: float) -> None:
        self.quality_code.fill_(round(check_quality(quality) * _QUALITY_UNIT))

    @classmethod
    def from_state_dict(cls, state_dict: Mapping[str, Tensor]) -> "GicModel":
        weights = {key.removeprefix("module."): value for key, value in state_dict.items()}
        model = cls(_codec_in(weights))
        model.load_state_dict(weights)
        return model

    def forward(self, x: Tensor) -> dict[str, Any]:
        output = self.network(x, self.quality)
        return output | {"x_hat": output["x_hat"].to(self._pixel_type)}

    def analyse(self, x: Tensor) -> Latents:
        """The quantised values of N×C×H×W pictures in [0, 1], as dense tensors by name."""
        check_batch(x)
        check_samples(x)
        return self.network.to_latents(255 * x.float(), self.quality)

    def synthesise(self, latents: Mapping[str, Tensor]) -> Tensor:
        """The pictures that latents stand for: `x_hat`, before it is rounded and clamped."""
        return (self.network.from_latents(latents) / 255).to(self._pixel_type)

    def aux_loss(self) -> Tensor:
        return self.auxiliary["quantiles"].square().sum()

    def update(
        self, scale_table: Any = None, force: bool = False, update_quantiles: bool = False
    ) -> bool:
        """Round the weights to the integers that files use. `compress` does this when needed."""
        old, device = self._codec.checkpoint, str(self.quality_code.device)
        snapshot = weights_snapshot(self.network)
        changed = force or snapshot != self._packed
        if changed or device != self._codec.device:
            arrays = pack_module(self.network) if changed else old.arrays
            self._codec = build_codec(
                Checkpoint(old.codec, old.options, arrays, _training_keys_of(old)), device
            )
            self._packed = snapshot
        return changed

    def checkpoint(self) -> Checkpoint:
        """The present weights; `.save(path)` writes a file that `checkpoint=` takes."""
        self.update()
        return self._codec.checkpoint

    def compress(self, x: Tensor) -> dict[str, Any]:
        check_batch(x)
        check_samples(x)
        self.update()
        pictures = (read_picture(image.float().clamp(0, 1), notify=keep_quiet) for image in x)
        results = encode_pictures(self._codec, enumerate(pictures), Target(self.quality))
        return {"strings": [[result() for _, result in results]], "shape": x.shape[-2:]}

    def _codec_of(self, header: Header) -> Codec:
        """Shipped weights also read the strings of the shipped weights that they replaced."""
        own = self._codec.checkpoint
        if header.model_id == own.model_id:
            return self._codec
        family = [open_codec(name, device=self._codec.device) for name in revisions(own.codec)]
        by_id = {codec.checkpoint.model_id: codec for codec in family}
        if own.model_id not in by_id or header.model_id not in by_id:
            raise CheckpointError(
                f"the strings were made with other weights ({describe_weights(header.model_id)}) "
                f"than this model's ({describe_weights(own.model_id)})"
            )
        return by_id[header.model_id]

    def decompress(self, strings: Sequence[Sequence[bytes]], shape: Any = None) -> dict[str, Any]:
        self.update()
        containers = [read_container(data) for data in strings[0]]
        pixels = np.stack([decode_picture(self._codec_of(c.header), c).pixels for c in containers])
        batch = torch.from_numpy(pixels).to(self.quality_code.device).permute(0, 3, 1, 2)
        return {"x_hat": (batch.contiguous() / 255).to(self._pixel_type)}
