"""The integer contexts of a level's symbols: four causal neighbours and the parent (thesis §5.7).

A coded vector's magnitude is its L1 norm in quarter steps, so it is 0 exactly where the skip flag
is set. Heat is blurred magnitude, handed from each level to the next finer one. A hint
is one more bin that is known beforehand: from the step, from P, or from an earlier layer.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.entropy.tables import look_up

MAX_MAGNITUDE = 255
_LOCAL_EDGES = (1, 6, 11, 18, 28, 42, 64, 100, 180)
_HEAT_EDGES = (1, 10, 24, 50, 100, 200, 450)
_HINT_EDGES = (1, 9, 25)
LOCAL_BINS, HEAT_BINS, HINT_BINS = (len(e) + 1 for e in (_LOCAL_EDGES, _HEAT_EDGES, _HINT_EDGES))
SKIP_CONTEXTS = HEAT_BINS * HINT_BINS * LOCAL_BINS
ENERGY_BINS = 12

LOCAL_BIN = np.searchsorted(_LOCAL_EDGES, np.arange(6 * MAX_MAGNITUDE + 1, dtype=np.int64), "right")
_HEAT_BIN = np.searchsorted(_HEAT_EDGES, np.arange(_HEAT_EDGES[-1] + 1, dtype=np.int64), "right")
_heat, _, _local = np.unravel_index(
    np.arange(SKIP_CONTEXTS, dtype=np.int64), (HEAT_BINS, HINT_BINS, LOCAL_BINS)
)
ENERGY_BIN = (3 * _local + 3 * _heat) // 4 * (ENERGY_BINS - 1) // 12  # by skip context


class Surroundings(NamedTuple):
    """B×h×w maps of what is known before a level is coded."""

    outer: Tensor  # heat bin × HINT_BINS + hint bin
    heat: Tensor  # at half the size, as the parent left it


def _bin(table: np.ndarray, values: Tensor) -> Tensor:
    return look_up(torch.from_numpy(table).to(values.device), values.int())


def _doubled(values: Tensor, size: tuple[int, ...]) -> Tensor:
    count, height, width = values.shape
    wide = torch.stack([values, values], -1).view(count, height, 1, 2 * width)
    return wide.expand(-1, -1, 2, -1).reshape(count, 2 * height, -1)[:, : size[-2], : size[-1]]


def surroundings(parent: tuple[Tensor, Surroundings] | None, hint: Tensor) -> Surroundings:
    """From the parent's magnitudes and surroundings, and a B×h×w map of hint bins."""
    count, height, width = hint.shape
    if parent is None:
        heat = hint.new_zeros(count, (height + 1) // 2, (width + 1) // 2)
    else:
        magnitudes, above = parent
        padded = functional.pad(magnitudes, (1, 1, 1, 1))
        rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
        heat = rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]
        heat = heat + _doubled(above.heat >> 3, heat.shape)
    bins = _bin(_HEAT_BIN, heat.clamp(max=_HEAT_EDGES[-1])).short() * HINT_BINS
    return Surroundings(_doubled(bins, hint.shape) + hint, heat)


def hint_bins(magnitudes: Tensor) -> Tensor:
    """The hint of the Q and R planes: how much P had at the same place."""
    return torch.stack([magnitudes >= edge for edge in _HINT_EDGES]).sum(0, dtype=torch.int16)


def step_bin(step_code: int) -> int:
    """The hint of the P plane: how coarse the picture's quantiser is."""
    return sum(step_code >= edge for edge in (1024, 2560, 5120))


def _neighbours(values: Tensor, offsets: tuple[tuple[int, int], ...], edge: int) -> list[Tensor]:
    height, width = values.shape[1:]
    padded = functional.pad(values, (3, 1, 3, 0), value=edge)
    return [padded[:, 3 + y : 3 + y + height, 3 + x : 3 + x + width] for y, x in offsets]


def skip_contexts(magnitudes: Tensor, outer: Tensor, at: Tensor | None = None) -> Tensor:
    """Flat contexts, everywhere or only `at` some flat positions."""
    west, north, left, right = _neighbours(magnitudes, ((0, -1), (-1, 0), (-1, -1), (-1, 1)), 0)
    local, outer = (2 * (west + north) + left + right).flatten(), outer.flatten()
    if at is not None:
        local, outer = look_up(local, at), look_up(outer, at)
    return _bin(LOCAL_BIN, local) + outer * LOCAL_BINS


def energy_bins(skip_context: Tensor) -> Tensor:
    return _bin(ENERGY_BIN, skip_context)


def neighbour_groups(groups: Tensor, none: int, reach: int, at: Tensor) -> Tensor:
    """The nearest codebook group to the west or north within `reach` (thesis §6.2.4), or `none`.

    One to the north counts from `none` + 1: an edge goes on in only one of the two directions.
    """
    offsets = tuple(offset for far in range(1, reach + 1) for offset in ((0, -far), (-far, 0)))
    found = torch.full_like(groups, none)
    for (north, _), neighbour in reversed(list(zip(offsets, _neighbours(groups, offsets, none)))):
        found = torch.where(neighbour == none, found, neighbour + (none + 1) * bool(north))
    return look_up(found.flatten(), at).long()
