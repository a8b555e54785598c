"""The PQR colour transform on batches of tensors; `colour` has the method."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.transforms.colour import Colour, fit_colour


class PQR(nn.Module):
    """Between N×C×H×W grey levels and planes of that shape, measured in each picture's `unit`."""

    @staticmethod
    def choose(pixels: Tensor) -> list[Colour]:
        return [fit_colour(one) for one in pixels.detach().permute(0, 2, 3, 1).cpu().numpy()]

    def forward(self, pixels: Tensor, colours: Sequence[Colour], units: Sequence[float]) -> Tensor:
        matrices = _stack([c.analysis() / unit for c, unit in zip(colours, units)], pixels)
        return (matrices @ (pixels.flatten(2) - _means(colours, pixels))).view(pixels.shape)

    def inverse(self, planes: Tensor, colours: Sequence[Colour], units: Sequence[float]) -> Tensor:
        matrices = _stack([c.synthesis() * unit for c, unit in zip(colours, units)], planes)
        return (matrices @ planes.flatten(2)).add_(_means(colours, planes)).view(planes.shape)


def _stack(values: Sequence[object], like: Tensor) -> Tensor:
    return torch.from_numpy(np.array(values, np.float32)).to(like.device)


def _means(colours: Sequence[Colour], like: Tensor) -> Tensor:
    return _stack([colour.mean for colour in colours], like)[..., None]
