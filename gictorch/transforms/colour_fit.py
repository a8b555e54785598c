"""`colour.fit_colour` for a batch on a device. It reads no tensor's values, so nothing waits."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.native import core
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import Colours

_POWER = 512  # a third to this power is still a float64
_LARGEST_PART = 127  # of a stored quaternion


def _rotation_terms() -> np.ndarray:
    """16×9: what each product of two parts of a quaternion adds to each entry of its rotation."""

    def rotation(quaternion: np.ndarray) -> np.ndarray:
        return Colour((), tuple(quaternion)).integer_rotation()[0].ravel()

    parts = np.eye(4, dtype=np.int64)
    return np.stack([rotation(a + b) - rotation(a - b) for a in parts for b in parts]) / 4


def _strongest_row(matrices: Tensor) -> Tensor:
    """Of each vector's outer product with itself, this is the surest multiple of the vector."""
    best = matrices.diagonal(dim1=1, dim2=2).argmax(1)
    return matrices.gather(1, best.view(-1, 1, 1).expand(-1, 1, matrices.shape[2]))[:, 0]


def _main_axis(covariances: Tensor, facing: Tensor) -> Tensor:
    """By a high power of each matrix, since `eigh` waits for the device."""
    traces = covariances.diagonal(dim1=1, dim2=2).sum(1).view(-1, 1, 1)
    axis = _strongest_row(torch.linalg.matrix_power(covariances / traces, _POWER))
    axis = functional.normalize(axis / axis.abs().amax(1, keepdim=True))
    return axis * (1 - 2 * ((axis * facing).sum(1, keepdim=True) < 0))


class ColourFit(nn.Module):
    """From N×3×H×W whole grey levels to the colour transforms that their files would state."""

    prior_axes: Tensor
    prior: Tensor
    rotation_terms: Tensor
    identity: Tensor

    def __init__(self) -> None:
        super().__init__()
        axes = np.frombuffer(core.PRIOR_AXES_TABLE, np.float64).reshape(3, 3)
        variances = np.frombuffer(core.PRIOR_VARIANCES_TABLE, np.float64)
        constants = {
            "prior_axes": axes,
            "prior": axes.T * (variances / np.square(axes).sum(1)) @ axes,
            "rotation_terms": _rotation_terms(),
            "identity": np.eye(4, dtype=np.float64),
        }
        for name, value in constants.items():
            self.register_buffer(name, torch.tensor(value), persistent=False)

    def _covariances(self, samples: Tensor) -> Tensor:
        changes = torch.cat([samples.diff(dim=axis).flatten(2) for axis in (2, 3)], 2)
        weights = core.COLOUR_KNEE / (core.COLOUR_KNEE + changes.square().sum(1, keepdim=True))
        return ((changes * weights)[:, :, None] * changes[:, None]).sum(3) + self.prior

    def _principal_axes(self, covariances: Tensor) -> Tensor:
        first = _main_axis(covariances, self.prior_axes[0])
        across = self.identity[:3, :3] - first[:, :, None] * first[:, None]
        second = _main_axis(across @ covariances @ across, self.prior_axes[1])
        return torch.stack([first, second, torch.linalg.cross(first, second)], 1)

    def _as_stored(self, rotations: Tensor) -> Tensor:
        """Through a quaternion of four bytes."""
        products = (rotations.flatten(1) @ self.rotation_terms.T).view(-1, 4, 4) + self.identity
        parts = _strongest_row(products)
        parts = (_LARGEST_PART * parts / parts.amax(1, keepdim=True)).round()
        numerators = (parts[:, :, None] * parts[:, None]).flatten(1) @ self.rotation_terms
        return (numerators / parts.square().sum(1, keepdim=True)).view(-1, 3, 3)

    def forward(self, pixels: Tensor) -> Colours:
        side = (pixels.shape[2] * pixels.shape[3]) ** 0.5
        stride = max(core.COLOUR_LEAST_STRIDE, round(side / core.COLOUR_SAMPLE_SIDE))
        samples = pixels[..., ::stride, ::stride].double()
        rotations = self._as_stored(self._principal_axes(self._covariances(samples)))
        return Colours(rotations.float(), samples.mean((2, 3)).round().float()[..., None])
