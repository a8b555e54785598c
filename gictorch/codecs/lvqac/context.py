"""The hyper-decoder and context model of Minnen2018 and Cheng2020: each latent's mean and scale."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.lvqac.exact import ExactLayer, to_activation

_MARGIN = 2
_WINDOW = [(y, x) for y in range(-2, 3) for x in range(-2, 3)]
TAPS = {"checkerboard": _WINDOW[1::2], "autoregressive": _WINDOW[:12]}


class Quantise(Protocol):
    def __call__(self, at: Tensor, means: Tensor, log_scales: Tensor, first: int = 0) -> Tensor:
        """The N×P×C quantised residuals at P flat places, of the channels from `first` on."""


class ContextModel(nn.Module):
    """Decodes latents turn by turn, each place from its hyper-decoder output and 12 neighbours."""

    def __init__(self, latents: int, context: str) -> None:
        super().__init__()
        self.kind, self.latents = context, latents

    def predict(self, hyper: Tensor, neighbours: Tensor, turn: int) -> tuple[Tensor, Tensor]:
        """N×P×M means and log scales."""
        raise NotImplementedError

    def kept(self, latents: Tensor) -> Tensor:
        return latents

    def _turns(self, height: int, width: int, at_once: bool) -> Iterator[np.ndarray]:
        """The positions that can be decoded together: two colours, or slanted wavefronts."""
        y, x = np.divmod(np.arange(height * width, dtype=np.int64), width)
        turn = (x + y) % 2 if self.kind == "checkerboard" else (x + 3 * y) * (not at_once)
        return (np.flatnonzero(turn == number) for number in np.unique(turn))

    def forward(self, hyper: Tensor, quantise: Quantise, stand_in: Tensor | None = None) -> Tensor:
        """N×M×h×w decoded latents, from the hyper-decoder's output.

        For training, `stand_in` latents spare the autoregressive model its many turns.
        """
        count, _, height, width = hyper.shape
        stride, at_once = width + 2 * _MARGIN, stand_in is not None and self.kind != "checkerboard"
        known = hyper.new_zeros(count, self.latents, height, width)
        known = functional.pad(stand_in if at_once else known, (_MARGIN,) * 4)  # type: ignore[arg-type]
        known, rows = known.flatten(2).mT.contiguous(), hyper.flatten(2).mT
        taps = np.array([y * stride + x for y, x in TAPS[self.kind]], np.int64)
        for turn, positions in enumerate(self._turns(height, width, at_once)):
            padded = positions + (positions // width * 2 + stride + 1) * _MARGIN
            indices = positions, padded, (padded[:, None] + taps).ravel()
            at, padded_at, around = (torch.from_numpy(i).to(hyper.device) for i in indices)
            neighbours = known.index_select(1, around).view(count, len(positions), -1)
            means, log_scales = self.predict(rows.index_select(1, at), neighbours, turn)
            decoded = self.kept(means + quantise(at, means, log_scales))
            write = known.index_copy if torch.is_grad_enabled() else known.index_copy_
            known = write(1, padded_at, decoded)
        inside = slice(_MARGIN, -_MARGIN)
        return known.mT.reshape(count, self.latents, -1, stride)[..., inside, inside]


class EntropyParameters(ContextModel):
    """Revision 1's layers."""

    def __init__(self, channels: int, latents: int, context: str) -> None:
        super().__init__(latents, context)
        wide = 2 * latents
        self.hyper_decoder = nn.Sequential(
            ExactLayer(channels, 4 * channels, 3),
            nn.PixelShuffle(2),
            ExactLayer(channels, 4 * channels, 3),
            nn.PixelShuffle(2),
            ExactLayer(channels, wide, 3),
        )
        self.context = ExactLayer(len(TAPS[context]) * latents, wide)
        self.mix = nn.Sequential(
            ExactLayer(2 * wide, 3 * latents),
            ExactLayer(3 * latents, wide),
            ExactLayer(wide, wide, leaky=False),
        )

    def predict(self, hyper: Tensor, neighbours: Tensor, turn: int) -> tuple[Tensor, Tensor]:
        means, log_scales = self.mix(torch.cat([hyper, self.context(neighbours)], -1)).chunk(2, -1)
        return means, 2 * log_scales - 1

    def kept(self, latents: Tensor) -> Tensor:
        return to_activation(latents)
