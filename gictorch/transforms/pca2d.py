"""Two-directional two-dimensional PCA, its visual weights and its regressed inverse.

Green image coding thesis, §3.2 to §3.4. Kernels are 2×side×side: the vertical one, then the
horizontal one, each with a basis function in every row.
"""

import math

import torch
from torch import Tensor, nn

from gictorch.fitting.regression import principal_axes

_FREQUENCY_SCALE, _DOT_PITCH_MM, _DISTANCE_MM = 1.4, 0.25, 512.0
_PEAK_CYCLES_A_DEGREE, _OBLIQUE_SENSITIVITY = 8.0, 0.7


class TwoDirectionalPCA(nn.Module):
    """Works on …×side×side blocks. It has no weights: each picture has kernels of its own."""

    @staticmethod
    def choose(blocks: Tensor) -> Tensor:
        blocks = blocks.flatten(0, -3)
        lines = torch.stack([blocks.mT.flatten(0, 1), blocks.flatten(0, 1)])
        # A faint smooth prior gives a flat picture the DCT's kernels, not arbitrary ones.
        places = torch.arange(blocks.shape[-1], device=blocks.device)
        prior = 0.95 ** (places[:, None] - places).abs().double()
        return principal_axes((lines.mT @ lines).double() + 4 * len(blocks) * prior)[1].float()

    def forward(self, blocks: Tensor, kernels: Tensor) -> Tensor:
        return kernels[0] @ blocks @ kernels[1].T

    def inverse(self, coefficients: Tensor, kernels: Tensor) -> Tensor:
        return kernels[0].T @ coefficients @ kernels[1]

    @staticmethod
    def regress_inverse(blocks: Tensor, quantised: Tensor, kernels: Tensor) -> Tensor:
        """The kernels that best rebuild the blocks from their quantised coefficients."""
        across = regress_near(quantised, kernels[0] @ blocks, kernels[1])
        return torch.stack([regress_near((quantised @ across).mT, blocks.mT, kernels[0]), across])


def regress_near(inputs: Tensor, targets: Tensor, start: Tensor) -> Tensor:
    """The matrix from …×I inputs to …×O targets; what the inputs leave open stays at `start`."""
    inputs, targets = inputs.flatten(0, -2), targets.flatten(0, -2)
    gram = (inputs.T @ inputs).double()
    damping = (0.01 * len(inputs) + 1e-6 * gram.trace()) * torch.eye(len(gram), device=gram.device)
    pull = inputs.T @ (targets - inputs @ start)
    return start + torch.linalg.solve(gram + damping, pull.double()).float()


def visual_weights(kernels: Tensor) -> Tensor:
    """side×side factors on the quantiser step: one over the eye's sensitivity (§3.3)."""
    crossings = kernels[..., 1:] * kernels[..., :-1] < 0
    rates = _FREQUENCY_SCALE * (kernels.diff().abs() * crossings).sum(-1)
    down, across = rates / (2 * kernels.shape[-1] * _DOT_PITCH_MM)
    a_degree = math.pi / 180 / math.asin(1 / math.hypot(1, _DISTANCE_MM))
    angle = torch.atan2(down[:, None], across)
    spread = ((1 - _OBLIQUE_SENSITIVITY) * (4 * angle).cos() + 1 + _OBLIQUE_SENSITIVITY) / 2
    frequency = a_degree * torch.hypot(down[:, None], across) / spread
    # The thesis prints 0.144 for the first 0.114, which would not be 1 at the peak.
    sensitivity = 2.2 * (0.192 + 0.114 * frequency) * (-((0.114 * frequency) ** 1.1)).exp()
    return 1 / sensitivity.where(frequency > _PEAK_CYCLES_A_DEGREE, 1.0)
