"""Between a module's parameters and the small arrays that a checkpoint stores."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.errors import CheckpointError
from gictorch.io.checkpoints import require_layout

_MAX_SHIFT = 20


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


class _Plain(Packed):
    def __init__(self, kind: torch.dtype) -> None:
        super().__init__()
        self.kind = kind

    def pack(self, name: str, value: Tensor) -> Tensor:
        return value.to(self.kind)

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        return stored


class _EightBits(Packed):
    """A row for each output: a power of two to divide by, then the signed bytes."""

    def pack(self, name: str, value: Tensor) -> Tensor:
        rows = value.flatten(1).float()
        shifts = (127 / rows.abs().amax(1, keepdim=True)).log2().floor().clamp(0, _MAX_SHIFT)
        return torch.cat([shifts, (rows * shifts.exp2()).round().clamp(-127, 127)], 1).char()

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        return stored[:, 1:] / (1 << stored[:, :1].clamp(0, _MAX_SHIFT).long())


def _weights(root: nn.Module) -> Iterator[tuple[str, nn.Module, str, Tensor]]:
    """Each parameter's key, owner, own name and value."""
    for path, owner in root.named_modules():
        # nn.DataParallel's replicas list no parameters.
        own = getattr(owner, "_former_parameters", dict(owner.named_parameters(recurse=False)))
        for name, value in own.items():
            yield f"{path}.{name}".removeprefix("."), owner, name, value


def _parameters(root: nn.Module) -> Iterator[tuple[str, Packed, str, Tensor]]:
    """A root's `storage` is 8, 16 or 32: the bits of its layers' weights."""
    storage = getattr(root, "storage", 16)
    plain = _Plain(torch.float32 if storage == 32 else torch.float16)
    for key, owner, name, value in _weights(root):
        if not isinstance(owner, Packed):
            owner = _EightBits() if (storage, name) == (8, "weight") else plain
        yield key, owner, name, value


def weights_snapshot(root: nn.Module) -> bytes:
    """Equal exactly when all weights are. torch's version counters miss many kinds of write."""
    flat = [value.detach().flatten() for *_, value in _weights(root)]
    return torch.cat(flat).float().cpu().numpy().tobytes() if flat else b""


@torch.no_grad()
def pack_module(root: nn.Module) -> dict[str, np.ndarray]:
    return {
        key: packer.pack(name, value).detach().cpu().numpy().copy()
        for key, packer, name, value in _parameters(root)
    }


@torch.no_grad()
def unpack_module(root: nn.Module, arrays: dict[str, np.ndarray]) -> None:
    require_layout(arrays, {k: (v.shape, v.dtype) for k, v in pack_module(root).items()})
    for key, packer, name, value in _parameters(root):
        value.copy_(packer.unpack(name, torch.tensor(arrays[key])).view(value.shape))
        if not value.isfinite().all():
            raise CheckpointError(f"the checkpoint is corrupt: '{key}' is not valid")
