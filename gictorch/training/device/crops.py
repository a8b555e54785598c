"""The crops and qualities of `training.data`, drawn on the device."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel
from gictorch.training.data import SHRUNK_SHARE
from gictorch.training.device.pool import Pool
from gictorch.training.objective import loss_scales
from gictorch.transforms.colour_fit import ColourFit
from gictorch.transforms.pqr import Colours

_LOBES = 3
_QUALITIES = 2048  # evenly spaced ones, of which each crop draws one


class DeviceBatch(NamedTuple):
    pixels: Tensor  # N×3×crop×crop grey levels
    colours: Colours
    codes: Tensor  # of the quantiser steps
    scales: Tensor  # as `loss_scales` gives


def _shrunk(windows: Tensor, used: Tensor, side: int) -> Tensor:
    """The first `used` rows and columns of each of N×3×n×n windows, as Pillow resizes them."""
    sources, targets = (torch.arange(n, device=used.device) + 0.5 for n in (windows.shape[3], side))
    used = used.view(-1, 1, 1, 1)
    distances = sources * (side / used) - targets[:, None]
    taps = distances.sinc() * (distances / _LOBES).sinc()
    taps = taps * ((distances.abs() < _LOBES) & (sources < used))
    taps = taps / taps.sum(3, keepdim=True)
    narrow = (windows @ taps.mT).round_().clamp_(0, 255)
    return (taps @ narrow).round_().clamp_(0, 255)


class Crops:
    """Each call draws a batch from the device's random numbers, and reads no tensor's values."""

    def __init__(self, pool: Pool, model: CodecModel) -> None:
        self.pool, self.options, self.device = pool, pool.stock.batches.options, pool.pixels.device
        shares = (np.arange(_QUALITIES, dtype=np.int64) + 0.5) / _QUALITIES
        qualities = np.interp(shares, (0, 1), self.options.qualities).tolist()
        self.codes = torch.tensor(model.step_codes(qualities)).to(self.device)
        self.scales = torch.tensor(loss_scales(model, qualities)).to(self.device)
        self.fit_colours = ColourFit().to(self.device)

    def _uniform(self, *shape: int) -> Tensor:
        """From 0 to just under 1, with a last axis for the crops."""
        return torch.rand(*shape, self.options.batch, dtype=torch.float64, device=self.device)

    def _lines(self, lengths: Tensor, windows: Tensor, flipped: Tensor, count: int) -> Tensor:
        """2×N×`count` rows and columns, from a random start. A small picture is reflected."""
        starts = (self._uniform(2) * ((lengths - windows).clamp(min=0) + 1)).long()
        along = torch.arange(count, device=self.device)
        lines = starts[..., None] + torch.where(
            flipped[..., None], windows[:, None] - 1 - along, along
        )
        period = 2 * lengths[..., None]
        return torch.minimum(lines := lines % period, period - 1 - lines)

    def pixels(self) -> Tensor:
        pool, side, augment = self.pool, self.options.crop, self.options.augment
        which, whether_shrunk, how_far = self._uniform(3)
        slots = torch.bucketize(which, pool.odds_so_far, right=True)
        held, is_picture = pool.slots.index_select(0, slots).T, slots >= pool.stock.prepared
        starts, lengths, shrunk = held[0], held[1:], whether_shrunk < SHRUNK_SHARE * augment
        windows = (side * (how_far * shrunk).exp2()).round().long()
        windows = windows.minimum(lengths.amin(0)).clamp(min=side)
        turns = (self._uniform(3) < 0.5) & is_picture  # upside down, mirrored and transposed
        if not augment:
            turns[::2].zero_()
        rows, columns = self._lines(lengths, windows, turns[:2], side * (1 + augment))
        rows, transposed = starts[:, None] + rows * lengths[1, :, None], turns[2, :, None]
        down, across = (
            torch.where(transposed, columns, rows),
            torch.where(transposed, rows, columns),
        )
        cells = down[:, :, None] + across[:, None]
        taken = pool.pixels.index_select(0, cells.flatten()).view(*cells.shape, 3)
        crops = taken.permute(0, 3, 1, 2).contiguous().float()
        return _shrunk(crops, windows, side) if augment else crops

    def __call__(self) -> DeviceBatch:
        pixels, count = self.pixels(), self.options.batch
        # One quality from each equal part of the range keeps the gradient's noise low.
        shares = (torch.arange(count, device=self.device) + self._uniform()) / count
        drawn = (shares * _QUALITIES).long().clamp(max=_QUALITIES - 1)
        codes, scales = (table.index_select(0, drawn) for table in (self.codes, self.scales))
        return DeviceBatch(pixels, self.fit_colours(pixels), codes, scales)
