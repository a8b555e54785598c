"""What a device's pool holds at each step. That depends only on a seed and the pool's size."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from gictorch.errors import OptionError
from gictorch.training.data import Batches
from gictorch.training.sources import Entry

_PIECE_SIDE = 1024  # a picture that streams is cut to this square's area, if crops are small
_FEWEST_SLOTS, _MOST_SLOTS = 2, 512  # for those
_MOST_PREPARED, _DRAWS_FOR_VARIETY = 2048, 16_384


def _stated_area(path: Path) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            return image.width * image.height
    except Exception:  # reading it will say what is wrong, if anything is
        return None


def _areas_within(paths: Sequence[Entry], unknown: int, room: int) -> list[int] | None:
    areas = []
    for path in paths:
        areas.append((_stated_area(path) if isinstance(path, Path) else None) or unknown)
        if (room := room - areas[-1]) < 0:
            return None
    return areas


def _piece(pixels: np.ndarray, area: int, random: np.random.Generator) -> np.ndarray:
    """The picture, or a window on it that has at most this area and is as square as can be."""
    height = min(pixels.shape[0], max(math.isqrt(area), area // pixels.shape[1]))
    width = min(pixels.shape[1], area // height)
    top, left = (
        random.integers(spare + 1) for spare in np.subtract(pixels.shape[:2], (height, width))
    )
    return pixels[top : top + height, left : left + width]


class Stock:
    """The first slots hold prepared crops: generated ones and JPEGs, which a device cannot make.

    The others hold the training pictures, if all fit in `room` bytes. If not, the pictures stream:
    each new one takes the place of the oldest. Items are numbered in the order of their arrival.
    """

    def __init__(self, batches: Batches, steps: int, room: int, rank: int = 0) -> None:
        self.batches, self.steps, self.seed = batches, steps, (*batches.seed, rank)
        options, pictures = batches.options, batches.pictures
        share, draws = 1 - (1 - options.synthetic) * (1 - options.jpeg), steps * options.batch
        self.prepared = min(math.ceil(share * min(draws, _DRAWS_FOR_VARIETY)), _MOST_PREPARED)
        self.generated = math.ceil(self.prepared * options.synthetic / (share or 1) - 1e-6)
        piece = max(_PIECE_SIDE, 2 * options.crop) ** 2
        areas = _areas_within(pictures.paths, piece, room // 3)
        self.streams, odds = areas is None, pictures.odds
        if areas is None:
            if (slots := room // (3 * piece)) < _FEWEST_SLOTS:
                raise OptionError(
                    f"{room >> 20} MB is too little for the training pictures: "
                    f"'data.device_megabytes' must be at least {_FEWEST_SLOTS * 3 * piece >> 20}"
                )
            areas, odds = [piece] * min(slots, _MOST_SLOTS, draws), None
        self.held = len(areas)
        self.areas = [options.crop**2] * self.prepared + areas
        self.odds = [share / self.prepared for _ in range(self.prepared)]
        self.odds += [(1 - share) * each for each in odds or [1 / self.held] * self.held]

    def arrived(self, step: int) -> int:
        """The number of items that come before this step."""
        options = self.batches.options
        return len(self.areas) + self.streams * step * options.batch // options.crops_per_picture

    def items_from(self, step: int) -> list[int]:
        """Those that this step sees, and then all later ones."""
        pictures = range(self.arrived(step) - self.held, self.arrived(self.steps - 1))
        return [*range(self.prepared), *pictures]

    def slot(self, item: int) -> int:
        return item if item < self.prepared else self.prepared + (item - self.prepared) % self.held

    def make(self, item: int) -> Tensor:
        """H×W×3 bytes."""
        random, batches = np.random.default_rng([*self.seed, item]), self.batches
        if item < self.generated:
            pixels = batches.generated_crop(random)
        elif item < self.prepared:
            pixels = batches.picture_crop(random, jpeg_share=1)
        elif self.streams:
            pixels = batches.pictures.draw(random)
        else:
            pixels = batches.pictures[item - self.prepared]
        return torch.from_numpy(_piece(pixels, self.areas[self.slot(item)], random).copy())
