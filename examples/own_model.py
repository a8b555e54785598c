"""A model and a metric of one's own, for eval.py. In a clone:

python eval.py --codec examples.own_model:model,jpeg --metric examples.own_model:closeness
"""

import lzma
from typing import Any

import scipy.fft
import torch
from torch import Tensor, nn
from torch.nn import functional

SIDE = 8


class BlockDct(nn.Module):
    """Rounds the DCT of colour blocks and packs it with LZMA. It has CompressAI's two methods."""

    def __init__(self, step: float) -> None:
        super().__init__()
        self.step, size = step, 3 * SIDE * SIDE
        pixels = torch.eye(size).view(size, 3, SIDE, SIDE).numpy()
        basis = scipy.fft.idctn(pixels, axes=(1, 2, 3), norm="ortho")
        self.basis = nn.Parameter(torch.from_numpy(basis))

    def compress(self, x: Tensor) -> dict[str, Any]:
        """`x` is N×3×H×W in [0, 1]. eval.py pads its sides to multiples of 64."""
        levels = functional.conv2d(x - 0.5, self.basis, stride=SIDE).div(self.step).round()
        strings = [lzma.compress(own.short().cpu().numpy().tobytes()) for own in levels]
        return {"strings": [strings], "shape": levels.shape[-2:]}

    def decompress(self, strings: list[list[bytes]], shape: torch.Size) -> dict[str, Tensor]:
        data = bytearray().join(map(lzma.decompress, strings[0]))
        levels = torch.frombuffer(data, dtype=torch.int16).view(-1, len(self.basis), *shape)
        coefficients = levels.to(self.basis) * self.step
        return {"x_hat": functional.conv_transpose2d(coefficients, self.basis, stride=SIDE) + 0.5}


def model(quality: int) -> nn.Module:
    """A trained model would load its weights here, or be given them with --checkpoint."""
    return BlockDct(step=0.8 * 0.65**quality)


def closeness(original: Tensor, decoded: Tensor) -> Tensor:
    """The mean absolute error of each picture, in decibels, so that more is better."""
    return -20 * (original - decoded).abs().mean((1, 2, 3)).log10()
