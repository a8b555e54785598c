"""Training data: the split, and batches of crops that depend only on a seed and their number."""

import io
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.utils.data import Dataset

from gictorch.errors import ImageError, keep_quiet, warn
from gictorch.io.images import read_picture
from gictorch.training.options import DataOptions
from gictorch.training.sources import Entry, Item, Source
from gictorch.training.synthetic import KINDS, draw_picture

_SPLIT_PERIOD = 20
SHRUNK_SHARE = 0.4
_JPEG_QUALITIES = 50, 93


class Split(NamedTuple):
    train: list[Entry]
    validation: list[Entry]
    test: list[Entry]


class Batch(NamedTuple):
    pixels: Tensor  # N×3×crop×crop grey levels
    qualities: list[float]


def split_files(paths: Sequence[Entry]) -> Split:
    """Of every 20 sorted files, the first validates and the eleventh tests."""
    train = [path for index, path in enumerate(paths) if index % (_SPLIT_PERIOD // 2)]
    validation, test = paths[::_SPLIT_PERIOD], paths[_SPLIT_PERIOD // 2 :: _SPLIT_PERIOD]
    return Split(train or list(paths), list(validation), list(test))


class Pictures:
    """Decodes files on demand, and keeps the latest within a fixed amount of memory."""

    def __init__(
        self, paths: Sequence[Entry], cache_bytes: int = 0, odds: Sequence[float] | None = None
    ) -> None:
        self.paths, self.room, self.odds = list(paths), cache_bytes, odds
        self._cache: OrderedDict[int, np.ndarray] = OrderedDict()
        self._unreadable: set[int] = set()
        self._met: set[int] = set()

    def __getitem__(self, wanted: int) -> np.ndarray:
        """H×W×3 pixels of this file, or of the next one that can be read."""
        for offset in range(len(self.paths)):
            index = (wanted + offset) % len(self.paths)
            if index in self._unreadable:
                continue
            try:
                return self._read(index)
            except ImageError as error:
                self._unreadable.add(index)
                warn(f"skipped {error}")
        raise ImageError(f"no image can be read among {self.paths[0]} and the others beside it")

    def draw(self, random: np.random.Generator) -> np.ndarray:
        return self[int(random.choice(len(self.paths), p=self.odds))]

    def _read(self, index: int) -> np.ndarray:
        entry, notify = self.paths[index], keep_quiet if index in self._met else warn
        self._met.add(index)
        if isinstance(entry, Item):  # never kept, since a Dataset may change it each time
            return entry.pixels(notify)
        if (pixels := self._cache.pop(index, None)) is None:
            pixels = read_picture(entry, notify=notify).rgb()
            self.room -= pixels.nbytes
        self._cache[index] = pixels
        while self.room < 0:
            self.room += self._cache.popitem(last=False)[1].nbytes
        return pixels


def training_pictures(sources: Sequence[Source], cache_bytes: int) -> Pictures:
    splits = [(split_files(files).train, share) for files, share in sources]
    paths = [path for train, _ in splits for path in train]
    odds = [share / len(train) for train, share in splits for _ in train]
    return Pictures(paths, cache_bytes, odds if len(sources) > 1 else None)


def random_crop(pixels: np.ndarray, side: int, random: np.random.Generator) -> np.ndarray:
    top, left = (random.integers(max(0, length - side) + 1) for length in pixels.shape[:2])
    crop = pixels[top : top + side, left : left + side]
    padding = [(0, side - length) for length in crop.shape[:2]] + [(0, 0)]
    return np.pad(crop, padding, "symmetric")[:, :: random.choice([1, -1])]


def augmented_crop(pixels: np.ndarray, side: int, random: np.random.Generator) -> np.ndarray:
    """In any of its eight orientations. Some are shrunk from a window up to twice as wide."""
    window = round(side * 2 ** random.random()) if random.random() < SHRUNK_SHARE else side
    crop = random_crop(pixels, window := max(side, min(window, *pixels.shape[:2])), random)
    if window > side:
        crop = np.asarray(Image.fromarray(crop).resize((side, side), Image.Resampling.LANCZOS))
    return np.rot90(crop, int(random.integers(4)))


def through_jpeg(pixels: np.ndarray, random: np.random.Generator) -> np.ndarray:
    file, quality = io.BytesIO(), int(random.integers(*_JPEG_QUALITIES))
    subsampling = "4:2:0" if random.random() < 0.7 else "4:4:4"
    Image.fromarray(pixels).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.asarray(Image.open(file))


class Batches(Dataset[Batch]):
    """`stream` tells apart the phases of a run, so that none repeats another's crops."""

    def __init__(
        self, pictures: Pictures, options: DataOptions, seed: int, stream: int, skew: float = 1.0
    ) -> None:
        self.pictures, self.options, self.seed = pictures, options, (seed, stream)
        self.skew = skew

    def generated_crop(self, random: np.random.Generator) -> np.ndarray:
        return draw_picture(random.choice(KINDS), self.options.crop, self.options.crop, random)

    def picture_crop(self, random: np.random.Generator, jpeg_share: float) -> np.ndarray:
        picture, side = self.pictures.draw(random), self.options.crop
        crop = (augmented_crop if self.options.augment else random_crop)(picture, side, random)
        return through_jpeg(crop, random) if jpeg_share and random.random() < jpeg_share else crop

    def _crop(self, random: np.random.Generator) -> np.ndarray:
        if random.random() < self.options.synthetic:
            return self.generated_crop(random)
        return self.picture_crop(random, self.options.jpeg)

    def __getitem__(self, number: int) -> Batch:
        random, count = np.random.default_rng([*self.seed, number]), self.options.batch
        crops = np.stack([self._crop(random) for _ in range(count)]).transpose(0, 3, 1, 2)
        # One quality from each equal part of the range keeps the gradient's noise low.
        shares = (np.arange(count, dtype=np.int64) + random.random(count)) / count
        qualities = np.interp(shares**self.skew, (0, 1), self.options.qualities).tolist()
        return Batch(torch.from_numpy(crops.astype(np.float32, order="C")), qualities)
