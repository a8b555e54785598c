"""CompressAI's architectures: loading their weights, coding with them, and training them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gictorch.errors import CheckpointError, OptionError
from gictorch.interop.downloads import downloading
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.compressai import importing_compressai
from gictorch.io.recipes import parse_options, within

ARCHITECTURES = {  # name: how many qualities the zoo has
    "bmshj2018-factorized": 8,
    "bmshj2018-hyperprior": 8,
    "mbt2018-mean": 8,
    "mbt2018": 8,
    "cheng2020-anchor": 6,
    "cheng2020-attn": 6,
}
_LENGTH_BYTES = 4


def is_baseline(name: str) -> bool:
    return name in ARCHITECTURES


@dataclass(frozen=True)
class BaselineOptions:
    architecture: str = "bmshj2018-hyperprior"
    quality: int = within(3, 1, 8)

    def __post_init__(self) -> None:
        if self.quality > ARCHITECTURES.get(self.architecture, 0):
            raise OptionError(f"CompressAI has no {self.architecture} of quality {self.quality}")


class Baseline:
    """What training needs of a codec's class."""

    options_type = BaselineOptions

    @staticmethod
    def recipe(name: str) -> dict[str, Any]:
        return {
            "codec": name,
            "demo": ["refine.steps=20", "data.crop=128", "data.validation_crop=128"],
            "model": {"architecture": name},
            "data": {"batch": 16},
            "refine": {"steps": 1_000_000, "learning_rate": 1e-4, "check_every": 5000},
        }

    @staticmethod
    def plan(options: BaselineOptions, batches: Iterable[Any]) -> BaselineOptions:
        return options

    @staticmethod
    def new_module(options: BaselineOptions) -> Any:
        from gictorch.interop.baseline_model import BaselineModel

        return BaselineModel(options.architecture, options.quality)


def _ready(network: Any, device: str) -> Any:
    from gictorch.codecs.devices import check_available

    network.update(force=True)
    return network.to(check_available(device)).eval()


def from_checkpoint(checkpoint: Checkpoint, device: str) -> Any:
    """The network in a checkpoint that `gictorch train` wrote."""
    import torch

    from gictorch.io.packing import unpack_module

    with torch.random.fork_rng(devices=[]):
        model = Baseline.new_module(parse_options(BaselineOptions, checkpoint.options, "model"))
    unpack_module(model, checkpoint.arrays)
    return _ready(model.network, device)


def from_file(name: str, path: Path, device: str, checkerboard_too: bool = False) -> Any:
    """From our checkpoint, or from one as CompressAI's trainer saves it.

    With `checkerboard_too`, cheng2020-anchor may also be its checkerboard form.
    """
    from gictorch.interop.network_files import misfit, read_weights

    with importing_compressai(name):
        from compressai.models import Cheng2020AnchorCheckerboard
        from compressai.zoo import image_models
        from compressai.zoo.image import model_architectures
        from compressai.zoo.pretrained import load_pretrained

    if path.suffix == ".safetensors":
        if (checkpoint := read_checkpoint(path)).codec != name:
            raise CheckpointError(f"{path}: the checkpoint is for {checkpoint.codec}, not {name}")
        return from_checkpoint(checkpoint, device)
    weights = load_pretrained(read_weights(path))
    is_board = checkerboard_too and name == "cheng2020-anchor" and "h_a.0.weight" not in weights
    kind = Cheng2020AnchorCheckerboard if is_board else model_architectures[name]
    try:
        network = kind.from_state_dict(weights)
    except (RuntimeError, LookupError, AttributeError, ValueError) as cause:
        # Its widths come from the weights, so where the names agree only torch knows the shapes.
        faults = misfit(kind() if is_board else image_models[name](1), weights, sized=())
        said = faults or " ".join(str(cause).split())[:400]
        raise CheckpointError(f"{path}: not a checkpoint of {name}: {said}") from None
    return _ready(network, device)


def from_zoo(name: str, qualities: Sequence[float], device: str) -> dict[float, Any]:
    with importing_compressai(name):
        from compressai.zoo import image_models

    known = range(1, ARCHITECTURES[name] + 1)
    if any(quality not in known for quality in qualities):
        raise OptionError(f"{name} has whole qualities from 1 to {known[-1]}")
    with downloading(f"{name}'s weights from CompressAI's zoo", f"pass --checkpoint {name}=FILE"):
        networks = {q: image_models[name](int(q), pretrained=True) for q in qualities or known}
    return {quality: _ready(network, device) for quality, network in networks.items()}


def compress(network: Any, pixels: np.ndarray) -> bytes:
    """A network's strings for H×W×3 pixels, with the lengths that part them.

    Its decoder must compute the very scales that its encoder did, which cuDNN need not repeat.
    """
    import torch

    from gictorch.codecs.backend_flags import REPEATABLE_CUDNN
    from gictorch.interop.network_files import as_batch

    batch = as_batch(pixels, next(network.parameters()).device)
    with torch.no_grad(), REPEATABLE_CUDNN:
        strings = [s[0] for s in network.compress(batch)["strings"]]
    lengths = [len(string).to_bytes(_LENGTH_BYTES, "little") for string in strings[:-1]]
    return b"".join(lengths + strings)


def decompress(network: Any, data: bytes, shape: tuple[int, ...]) -> np.ndarray:
    import torch

    from gictorch.codecs.backend_flags import REPEATABLE_CUDNN
    from gictorch.interop.network_files import STRIDE, as_pixels

    strings, size = [[data]], [-(-length // STRIDE) for length in shape[:2]]
    if hasattr(network, "h_s"):
        end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
        strings = [[data[_LENGTH_BYTES:end]], [data[end:]]]
    else:
        size = [4 * length for length in size]
    with torch.no_grad(), REPEATABLE_CUDNN:
        return as_pixels(network.decompress(strings, size)["x_hat"], shape)


def decoder_macs_per_pixel(network: Any) -> float:
    """Counted by torch over one pass, less the encoder's layers."""
    import torch
    from torch.utils.flop_counter import FlopCounterMode

    from gictorch.interop.network_files import STRIDE

    batch = torch.zeros(1, 3, STRIDE, STRIDE, device=next(network.parameters()).device)
    with torch.no_grad(), FlopCounterMode(display=False) as counter:
        network(batch)
    parts = ("g_s", "h_s", "entropy_parameters", "context_prediction")
    counts = counter.get_flop_counts().items()
    flops = sum(sum(count.values()) for name, count in counts if name.partition(".")[2] in parts)
    return flops / 2 / STRIDE**2
