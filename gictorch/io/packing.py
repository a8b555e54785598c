"""Between a module's parameters and the small arrays that a checkpoint stores."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.errors import CheckpointError
from gictorch.io.checkpoints import require_layout


class Packed(nn.Module):
    """A module whose own parameters are stored in some form other than float16."""

    def pack(self, name: str, value: Tensor) -> Tensor:
        raise NotImplementedError

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        """The inverse of `pack`: packing the result must give `stored` again, on any machine."""
        raise NotImplementedError


class FixedPoint(Packed):
    """A weight that is stored as 16-bit multiples of 2^-`bits`, and learns at its own `pace`."""

    def __init__(self, initial: Tensor, bits: int, pace: float = 1.0) -> None:
        super().__init__()
        self.unit, self.pace = 1 << bits, pace
        self.weight = nn.Parameter(initial)

    def integers(self) -> Tensor:
        return self.pack("weight", self.weight.detach())

    def pack(self, name: str, value: Tensor) -> Tensor:
        return (value * self.unit).round().clamp(-32767, 32767).short()

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        return stored / self.unit


def _parameters(root: nn.Module) -> Iterator[tuple[str, nn.Module, str, Tensor]]:
    for key, value in root.named_parameters():
        path, _, name = key.rpartition(".")
        yield key, root.get_submodule(path), name, value


def weights_version(root: nn.Module) -> tuple[int, ...]:
    """Changes whenever an optimiser or `load_state_dict` writes to a parameter."""
    return tuple(parameter._version for parameter in root.parameters())


@torch.no_grad()
def pack_module(root: nn.Module) -> dict[str, np.ndarray]:
    arrays = {}
    plain = torch.float16 if getattr(root, "stores_half_precision", True) else torch.float32
    for key, owner, name, value in _parameters(root):
        stored = owner.pack(name, value) if isinstance(owner, Packed) else value.to(plain)
        arrays[key] = stored.detach().cpu().numpy().copy()
    return arrays


@torch.no_grad()
def unpack_module(root: nn.Module, arrays: dict[str, np.ndarray]) -> None:
    require_layout(arrays, {k: (v.shape, v.dtype) for k, v in pack_module(root).items()})
    for key, owner, name, value in _parameters(root):
        stored = torch.tensor(arrays[key])
        value.copy_(owner.unpack(name, stored) if isinstance(owner, Packed) else stored)
        if not value.isfinite().all():
            raise CheckpointError(f"the checkpoint is corrupt: '{key}' is not valid")
