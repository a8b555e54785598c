"""The 2×2 Saab transform, and the tree of channels that go deeper (thesis §5.2)."""

from math import isqrt

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.fitting.regression import principal_axes, second_moments
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.transforms.blocking import pad_to_multiple

CHANNELS = "123d"  # three AC channels by falling energy, then DC
DC = CHANNELS.index("d")
_HAAR = [[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, 1, 1]]
_EXACT = 1 << 24  # every float16 is a whole number of these parts


def _blocks(planes: Tensor) -> Tensor:
    return functional.pixel_unshuffle(pad_to_multiple(planes, 2), 2)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of Python's integers, which do not overflow."""
    return np.roll(first * np.roll(second, -1) - np.roll(first, -1) * second, -1)


class Saab(Fitted):
    """N×1×H×W planes to N×4×⌈H/2⌉×⌈W/2⌉ coefficients. The kernels are always orthonormal."""

    pace = 0.3
    haar: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.axes = nn.Parameter(torch.eye(3)[:2])
        self.register_buffer("haar", torch.tensor(_HAAR) / 2, persistent=False)

    def kernels(self) -> Tensor:
        """4×4, a flattened kernel in each row: the AC kernels are a rotation of Haar's."""
        first = functional.normalize(self.axes[0], dim=0)
        third = functional.normalize(torch.linalg.cross(first, self.axes[1]), dim=0)
        rotation = torch.stack([first, torch.linalg.cross(third, first), third])
        return torch.cat([rotation @ self.haar[:DC], self.haar[DC:]])

    def integer_kernels(self, bits: int) -> np.ndarray:
        """`kernels` times 2^`bits`, worked out in integers so that all machines agree."""
        first, second = (
            np.array([int(v * _EXACT) for v in row], object) for row in self.axes.tolist()
        )
        third = _cross(first, second)
        rows = [
            row * _EXACT // max(1, isqrt(row @ row)) for row in (first, _cross(third, first), third)
        ]
        kernels = np.vstack([np.array(rows, object) @ _HAAR[:DC], np.multiply(_HAAR[DC:], _EXACT)])
        return ((kernels * (1 << bits) + _EXACT) // (2 * _EXACT)).astype(np.int32)

    def gather(self, planes: Tensor) -> None:
        # Later rounds fit other modules to these kernels, which must then hold still.
        if self.statistics is not None and self.statistics.round == 0:
            ac = (self.haar[:DC] @ _blocks(planes).flatten(2)).mT.flatten(0, 1)
            self.statistics.add("covariance", second_moments(ac))

    def forward(self, planes: Tensor) -> Tensor:
        self.gather(planes)
        blocks = _blocks(planes)
        return (self.kernels() @ blocks.flatten(2)).view(blocks.shape)

    def inverse(self, coefficients: Tensor, size: tuple[int, int]) -> Tensor:
        blocks = (self.kernels().T @ coefficients.flatten(2)).view(coefficients.shape)
        return functional.pixel_shuffle(blocks, 2)[..., : size[0], : size[1]]

    def solve(self, statistics: Statistics) -> None:
        self.axes.copy_(principal_axes(statistics["covariance"])[1][:2])


def plan_tree(planes: Tensor, levels: int, count: int, energy: float) -> tuple[str, ...]:
    """The channels that get a transform of their own, each named by its path from the picture.

    At each level DC goes deeper, and so do the strongest others: until there are `count`, or
    until they hold the share `energy` of the level's energy.
    """
    tree, frontier = [""], {"": planes}
    for level in range(1, levels):
        channels: dict[str, Tensor] = {}
        for path, plane in frontier.items():
            outputs = Saab().to(plane.device).fit(plane)(plane).detach().split(1, 1)
            channels |= {path + name: output for name, output in zip(CHANNELS, outputs)}
        energies = {path: float(plane.square().sum()) for path, plane in channels.items()}
        frontier = {"d" * level: channels["d" * level]}
        for path in sorted(channels, key=lambda path: -energies[path]):
            held = sum(energies[kept] for kept in frontier)
            if len(frontier) < count or held < energy * sum(energies.values()):
                frontier[path] = channels[path]
        tree += frontier
    return tuple(tree)
