"""The PQR colour transform on batches of tensors; `colour` has the method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.transforms.colour import Colour, fit_colour


class Colours(NamedTuple):
    """A batch's transforms, already on its device."""

    rotations: Tensor  # N×3×3
    means: Tensor  # N×3×1

    @classmethod
    def to_invert(cls, colours: Sequence[Colour], like: Tensor) -> "Colours":
        """For `inverse` alone, since a grey picture's transform is no rotation."""
        return cls(*_stack([colour.synthesis().T for colour in colours], colours, like))


AnyColours = Sequence[Colour] | Colours
Units = Sequence[float] | Tensor


class PQR(nn.Module):
    """Between N×C×H×W grey levels and planes of that shape, measured in each picture's `unit`."""

    @staticmethod
    def choose(pixels: Tensor) -> list[Colour]:
        return [fit_colour(one) for one in pixels.detach().permute(0, 2, 3, 1).cpu().numpy()]

    def forward(self, pixels: Tensor, colours: AnyColours, units: Units) -> Tensor:
        if isinstance(colours, Colours):
            matrices, means = colours.rotations / _column(units, pixels), colours.means
        else:
            own = [c.analysis() / float(u) for c, u in zip(colours, units)]
            matrices, means = _stack(own, colours, pixels)
        return (matrices @ (pixels.flatten(2) - means)).view(pixels.shape)

    def inverse(self, planes: Tensor, colours: AnyColours, units: Units) -> Tensor:
        if isinstance(colours, Colours):
            matrices, means = colours.rotations.mT * _column(units, planes), colours.means
        else:
            own = [c.synthesis() * float(u) for c, u in zip(colours, units)]
            matrices, means = _stack(own, colours, planes)
        return (matrices @ planes.flatten(2)).add_(means).view(planes.shape)


def _column(units: Units, like: Tensor) -> Tensor:
    return torch.as_tensor(units, dtype=like.dtype, device=like.device).view(-1, 1, 1)


def _stack(
    matrices: Sequence[np.ndarray], colours: Sequence[Colour], like: Tensor
) -> tuple[Tensor, Tensor]:
    """The matrices and the means, which reach the device in one transfer."""
    joined = [np.column_stack([matrix, c.mean]) for matrix, c in zip(matrices, colours)]
    both = torch.from_numpy(np.array(joined, np.float32)).to(like.device)
    return both[..., :-1], both[..., -1:]
