"""Checkpoints: safetensors files of packed weights, with the recipe that shapes them."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import safetensors.numpy

from gictorch.errors import CheckpointError
from gictorch.forking import cached_property
from gictorch.io.container import MODEL_ID_BYTES
from gictorch.io.files import PathLike, read_file, write_file
from gictorch.io.recipes import training_keys

VERSION = 1
_KEYS_NAMED = 6


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """`options` is what a decoder reads of the recipe's model table.

    `training` records how the weights were made, with the rest of that table under "model".
    """

    codec: str
    options: dict[str, Any]
    arrays: dict[str, np.ndarray]
    training: dict[str, Any] = field(default_factory=dict)

    def apart(self, kind: type) -> "Checkpoint":
        """With the training keys of these options out of `options`, and so out of the model id."""
        knobs = {key: value for key, value in self.options.items() if key in training_keys(kind)}
        options = {key: value for key, value in self.options.items() if key not in knobs}
        training = self.training | {"model": knobs} if knobs else self.training
        return Checkpoint(self.codec, options, self.arrays, training)

    def model_table(self, kind: type) -> dict[str, Any]:
        """Whole again. A training key that a later version added is passed over."""
        knobs, known = self.training.get("model"), training_keys(kind)
        knobs = knobs if isinstance(knobs, dict) else {}
        return self.options | {key: value for key, value in knobs.items() if key in known}

    @cached_property
    def model_id(self) -> bytes:
        digest = hashlib.sha256(json.dumps([self.codec, self.options], sort_keys=True).encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.dtype.str}{array.shape}".encode())
            digest.update(array.tobytes())
        return digest.digest()[:MODEL_ID_BYTES]

    def to_bytes(self) -> bytes:
        about = {
            "version": VERSION,
            "codec": self.codec,
            "options": self.options,
            "training": self.training,
            "model_id": self.model_id.hex(),
        }
        arrays = {name: np.require(array, requirements="C") for name, array in self.arrays.items()}
        return safetensors.numpy.save(arrays, {"gictorch": json.dumps(about, sort_keys=True)})

    def save(self, path: PathLike) -> None:
        write_file(path, self.to_bytes())


def read_checkpoint(path: PathLike) -> Checkpoint:
    data = read_file(path, CheckpointError)
    try:
        header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
        about = json.loads(header["__metadata__"]["gictorch"])
        if about["version"] > VERSION:
            raise CheckpointError(
                f"{path}: checkpoint version {about['version']} is newer than this gictorch reads"
            )
        arrays = safetensors.numpy.load(data)
        checkpoint = Checkpoint(
            str(about["codec"]), dict(about["options"]), arrays, dict(about["training"])
        )
        intact = checkpoint.model_id.hex() == about["model_id"]
    except (ValueError, KeyError, TypeError, RecursionError, safetensors.SafetensorError):
        raise CheckpointError(f"{path}: not a gictorch checkpoint, or a truncated one") from None
    if not intact or not all(np.isfinite(array).all() for array in arrays.values()):
        raise CheckpointError(f"{path}: the checkpoint is corrupt: its weights were altered")
    return checkpoint


def differing_keys(given: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """Which keys are missing, which are unexpected, and which have another value; or nothing."""
    shared = [key for key in wanted if key in given and given[key] != wanted[key]]
    kinds = {
        "missing": [f"'{key}'" for key in wanted if key not in given],
        "unexpected": [f"'{key}'" for key in given if key not in wanted],
        "of another shape": [f"'{key}' ({given[key]} for {wanted[key]})" for key in shared],
    }
    return "; ".join(
        f"{kind}: {', '.join(keys[:_KEYS_NAMED])}"
        + f" and {len(keys) - _KEYS_NAMED} more" * (len(keys) > _KEYS_NAMED)
        for kind, keys in kinds.items()
        if keys
    )


def require_layout(arrays: dict[str, np.ndarray], layout: dict[str, tuple[Any, Any]]) -> None:
    """Refuse arrays whose names, shapes and types are not exactly those of `layout`."""
    given = {key: f"{array.dtype}{[*array.shape]}" for key, array in arrays.items()}
    wanted = {key: f"{np.dtype(kind)}{[*shape]}" for key, (shape, kind) in layout.items()}
    if faults := differing_keys(given, wanted):
        raise CheckpointError(f"the checkpoint's weights do not fit its recipe: {faults}")
