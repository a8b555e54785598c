"""Halving and doubling by the three-lobed Lanczos kernel (green image coding thesis, §4.1).

Taps are multiples of 1/128, so doubling whole numbers below 2^16 is exact in float32.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.kernels.lanes import LANES
from gictorch.transforms.blocking import pad_to_multiple, rounded
from gictorch.transforms.float_kernels import can_fuse, double_plane

_LOBES = 3
MACS_PER_DOUBLED_PIXEL = 2 * _LOBES * 1.5


def _phase() -> list[float]:
    """The taps for a sample a quarter of the way from the third input to the fourth."""
    distances = np.arange(-_LOBES + 1, _LOBES + 1, dtype=np.int64) - 0.25
    taps = np.sinc(distances) * np.sinc(distances / _LOBES)
    taps = np.rint(128 * taps / taps.sum())
    taps[_LOBES - 1] += 128 - taps.sum()
    return (taps / 128).tolist()


_LATER = _phase()
_EARLIER = _LATER[::-1]


def _pad(planes: Tensor, axis: int, margin: int) -> Tensor:
    sides = (margin, margin, 0, 0) if axis == 3 else (0, 0, margin, margin)
    return functional.pad(planes, sides, "replicate")


def _filter(padded: Tensor, axis: int, taps: list[float], first: int, length: int) -> Tensor:
    total = padded.narrow(axis, first, length) * taps[0]
    for offset, tap in enumerate(taps[1:], first + 1):
        total.add_(padded.narrow(axis, offset, length), alpha=tap)
    return total


def halve(planes: Tensor) -> Tensor:
    """N×C×H×W to N×C×⌈H/2⌉×⌈W/2⌉: the transpose of `double`, scaled to keep the mean."""
    planes = pad_to_multiple(planes, 2)
    for axis in (2, 3):
        length = planes.shape[axis] // 2
        even, odd = _pad(planes, axis, 2 * _LOBES).unflatten(axis, (-1, 2)).unbind(axis + 1)
        planes = (
            _filter(even, axis, _LATER, 1, length) + _filter(odd, axis, _EARLIER, 0, length)
        ) / 2
    return planes


def double(planes: Tensor, size: tuple[int, ...], whole: bool = False) -> Tensor:
    """To a `size` that halves to the planes' own. `whole` rounds after each direction."""
    if can_fuse(planes):
        return _double_fused(planes, (size[0], size[1]), whole)
    for axis in (3, 2):
        padded, length = _pad(planes, axis, _LOBES), planes.shape[axis]
        phases = (
            _filter(padded, axis, _EARLIER, 0, length),
            _filter(padded, axis, _LATER, 1, length),
        )
        planes = (
            torch.stack(phases, axis + 1).flatten(axis, axis + 1).narrow(axis, 0, size[axis - 2])
        )
        planes = rounded(planes) if whole else planes
    return planes


def _double_fused(planes: Tensor, size: tuple[int, int], whole: bool) -> Tensor:
    margins, area = (_LOBES, _LOBES + LANES, _LOBES, _LOBES), size[0] * size[1]
    padded = functional.pad(planes, margins, "replicate").flatten(0, 1).numpy()
    phases, taps = np.zeros((2, padded.shape[2]), np.float32), tuple(np.array(_LATER, np.float32))
    wide = np.zeros((padded.shape[1], 2 * padded.shape[2]), np.float32)
    out = np.empty(len(padded) * area + LANES, np.float32)
    for number, plane in enumerate(padded):
        double_plane(
            np.ascontiguousarray(plane), taps, whole, phases, wide, out[number * area :], size
        )
    return torch.from_numpy(out[:-LANES]).view(*planes.shape[:2], *size)


def pyramid(planes: Tensor, halvings: int) -> list[Tensor]:
    """From the planes themselves down."""
    grids = [planes]
    for _ in range(halvings):
        grids.append(halve(grids[-1]))
    return grids
