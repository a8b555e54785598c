"""The lapped model's means and scales, from nested checkerboards and from groups of channels.

The last turn codes half of the places, as a checkerboard does. The other half form a checkerboard
too, turned by 45°, and so on up to one place in 64. Each place is coded in four groups of channels,
and each group sees those before it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.containers import module_list
from gictorch.codecs.lvqac.context import TAPS, Quantise
from gictorch.codecs.lvqac.exact import FineLayer
from gictorch.codecs.lvqac.lapped import PLACE_SIDE
from gictorch.codecs.lvqac.thumbnail import SIDE
from gictorch.fitting.regression import ridge, second_moments
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.fitting.widening import grow

_BOARDS = 6
_MARGIN = 16  # the reach of the coarsest board's taps, and more
_GROUP_ENDS = (3, 12, 32)
_SMOOTH = 16  # the first latents, whose means are also linear in their neighbours
_TREND_ROUND = 2  # of a fit: the first with both transforms ready
_TREND_DAMPING = 0.02
_TAPS = np.array(TAPS["checkerboard"], np.int64)


def _turns(height: int, width: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each turn's flat places, and their 12 neighbours' numbers in coding order; 0 is outside."""
    y, x = np.divmod(np.arange(height * width, dtype=np.int64), width)
    numbers, done = np.zeros((height + 2 * _MARGIN, width + 2 * _MARGIN), np.int64), 0
    for board in reversed(range(_BOARDS + 1)):
        spacing, diagonal = 1 << board // 2, board % 2
        on_board = (y % spacing == 0) & (x % spacing == 0)
        on_board &= (y + x) // spacing % (1 + diagonal) == 0
        places = np.flatnonzero(on_board & (numbers[y + _MARGIN, x + _MARGIN] == 0))
        rows, columns = y[places] + _MARGIN, x[places] + _MARGIN
        down, across = spacing * (_TAPS @ [[1, 1], [1, -1]] if diagonal else _TAPS).T
        yield places, numbers[rows[:, None] + down, columns[:, None] + across].ravel()
        numbers[rows, columns] = done + 1 + np.arange(len(places), dtype=np.int64)
        done += len(places)


def _seen(latents: Tensor, residuals: Tensor) -> Tensor:
    """What later layers see of decoded latents: their values, and their residuals' sizes."""
    sizes = residuals.abs()
    return torch.cat([latents / 4, 4 * sizes / (sizes + 5)], -1)


def _leaky(sums: Tensor) -> Tensor:
    return functional.leaky_relu(sums, 1 / 8)


class Trend(FineLayer, Fitted):
    """The part of the first latents' means that is linear in their neighbours."""

    pace = 0.3

    def __init__(self, latents: int) -> None:
        super().__init__(latents, len(_TAPS), latents)
        self.weight.data.zero_()

    def gather(self, neighbours: Tensor, latents: Tensor) -> None:
        if self.statistics is not None and self.statistics.round == _TREND_ROUND:
            inputs, targets = neighbours.flatten(0, 1), latents.flatten(0, 1)
            trust = 1 / (1 + inputs.square().mean(1))  # so that a few strong edges do not decide
            self.statistics.add("moments", second_moments(inputs, targets, weights=trust))

    def solve(self, statistics: Statistics) -> None:
        weights = ridge(statistics["moments"], self.weight[0].numel(), _TREND_DAMPING)
        self.weight.copy_(weights.T.reshape(self.weight.shape))


class NestedContext(nn.Module):
    def __init__(self, channels: int, latents: int) -> None:
        super().__init__()
        ends = [0, *(end for end in _GROUP_ENDS if end < latents), latents]
        self.groups, self.smooth = list(pairwise(ends)), min(_SMOOTH, latents)
        wide, taps = 5 * channels, len(_TAPS)
        self.summary = FineLayer(channels, 2 * latents)
        self.boards = nn.ModuleList(FineLayer(wide // 2, taps, channels) for _ in range(_BOARDS))
        self.trends = module_list(Trend(self.smooth) for _ in range(_BOARDS))
        self.mix = FineLayer(wide, wide // 2)
        self.heads = module_list(FineLayer(2 * (end - start), wide) for start, end in self.groups)
        self.updates = module_list(
            FineLayer(wide, wide + 2 * (end - start)) for start, end in self.groups[:-1]
        )
        for head, (start, end) in zip(self.heads, self.groups):
            # Means start near the trend, and scales fall with the channel.
            head.weight.data[: end - start] *= 0.1
            head.bias.data[end - start :] = 1 - 0.4 * torch.arange(start + 1, end + 1).log2()

    def grow_from(self, narrow: "NestedContext") -> None:
        """An update sees the units, and then the group before it."""
        for ours, theirs, (start, end) in zip(self.updates, narrow.updates, self.groups):
            grow(ours.weight, theirs.weight, last=(0, 2 * (end - start)))

    def _place(
        self, at: Tensor, context: Tensor, trend: Tensor, quantise: Quantise
    ) -> tuple[Tensor, Tensor]:
        """The N×P×M latents and residuals of one turn."""
        units, latents, residuals = _leaky(self.mix(context)), list[Tensor](), list[Tensor]()
        for number, (start, end) in enumerate(self.groups):
            if number:
                known = torch.cat([units, _seen(latents[-1], residuals[-1])], -1)
                units = units + _leaky(self.updates[number - 1](known))
            means, log_scales = self.heads[number](units).chunk(2, -1)
            means = means / 4 + trend[..., start:end]
            residuals.append(quantise(at, means, 2 * log_scales, start))
            latents.append(means + residuals[-1])
        return torch.cat(latents, -1), torch.cat(residuals, -1)

    def forward(self, hyper: Tensor, quantise: Quantise, stand_in: Tensor | None = None) -> Tensor:
        """N×M×h×w decoded latents. The thumbnail, `hyper`, gives only their size."""
        count, latents = len(hyper), self.groups[-1][1]
        height, width = (length * SIDE // PLACE_SIDE for length in hyper.shape[2:])
        widths = len(self.summary.weight), self.smooth
        known, decoded, order = [hyper.new_zeros(count, 1, sum(widths))], [], []
        for turn, indices in enumerate(_turns(height, width)):
            at, around = (torch.from_numpy(i).to(hyper.device) for i in indices)
            neighbours = torch.cat(known, 1).index_select(1, around).unflatten(1, (len(at), -1))
            summaries, smooth = (part.flatten(2) for part in neighbours.split(widths, -1))
            context = hyper.new_zeros(count, len(at), self.mix.weight.shape[1])
            trend = hyper.new_zeros(count, len(at), latents)
            if turn:
                context = _leaky(self.boards[turn - 1](summaries))
                trend = functional.pad(self.trends[turn - 1](smooth), (0, latents - self.smooth))
            values, residuals = self._place(at, context, trend, quantise)
            if turn:
                self.trends[turn - 1].gather(smooth, values[..., : self.smooth])
            decoded.append(values)
            order.append(at)
            if turn < _BOARDS:
                summary = self.summary(_seen(values, residuals))
                known.append(torch.cat([summary, values[..., : self.smooth]], -1))
        rows = torch.cat(decoded, 1).index_select(1, torch.cat(order).argsort())
        return rows.mT.unflatten(2, (height, width))
