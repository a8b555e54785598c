"""The base of the codecs that are made of cascades."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import QUALITY_REACH, Layers, Writer
from gictorch.codecs.base_torch import ProgressiveCodec
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.dense.syntax.planes import DenseStream
from gictorch.codecs.cascade.model import CascadeModel, Cascades
from gictorch.codecs.cascade.options import SPARSE_KEYS, CascadeOptions
from gictorch.codecs.cascade.searching import Search
from gictorch.codecs.cascade.sparse.stream import SparseStream
from gictorch.codecs.cascade.stream import EitherFields, EitherStream
from gictorch.errors import OptionError
from gictorch.io.checkpoints import Checkpoint
from gictorch.rate.quality import MAX_QUALITY, MIN_QUALITY, STEP_UNIT
from gictorch.transforms.colour import Colour, fit_colour
from gictorch.transforms.pqr import PQR
from gictorch.transforms.saab import plan_tree

_LARGEST_BATCH = 1 << 24  # pixels
_DEVICE_BYTES_A_PIXEL = 4000  # several times what a pass needs, since others use the device too
_SLOW_SEARCH_SHARE = 1 / 8  # of a batch's pixels, that a gradient is held for at once
ByChange = Callable[[float], list[EitherFields]]  # each picture's, for a Writer's change


def _stream_of(cascades: Cascades) -> EitherStream:
    return DenseStream(cascades) if isinstance(cascades, DenseCascades) else SparseStream(cascades)


def by_change(
    stream: EitherStream, fields_at: Callable[[float], EitherFields], count: int, width: int
) -> ByChange:
    """From a search's fields at any lean."""

    @lru_cache(1)
    def by_picture(change: float) -> list[EitherFields]:
        return stream.by_picture(fields_at(-change / QUALITY_REACH), count, width)

    by_picture(0.0)  # now, and not on each writer's thread
    return by_picture


def unchanging(stream: EitherStream, fields: EitherFields, count: int, width: int) -> ByChange:
    found = stream.by_picture(fields, count, width)
    return lambda change: found


class CascadeCodec(ProgressiveCodec):
    model: CascadeModel
    options: CascadeOptions
    settings: ClassVar[tuple[str, ...]] = ("effort", "tune")

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        parts = (part for part in self.model.children() if isinstance(part, Cascades))
        self.streams = {part: _stream_of(part) for part in parts}
        # On a CPU a batch is no quicker, and would round otherwise than a picture alone.
        if self.options.dense and (place := torch.device(self.device)).type != "cpu":
            memory = torch.get_device_module(place).mem_get_info(place)[1]
            self.batch_area = min(memory // _DEVICE_BYTES_A_PIXEL, _LARGEST_BATCH)

    def planes_of(self, tiles: Sequence[np.ndarray], code: int) -> tuple[Tensor, list[Colour]]:
        """A batch of PQR planes, in this step, and each tile's colours."""
        colours, pixels = list(map(fit_colour, tiles)), self.as_batch(tiles)
        return self.model.to_planes(pixels, [code] * len(tiles), {"colours": colours}), colours

    def searches_slowly(self, **settings: Any) -> bool:
        if Search.asked_for(settings) is None:
            return False
        if not self.options.dense:
            raise OptionError(
                "an effort above 5 and the perceptual tuning need a dense cascade, and these "
                "weights have the sparse one"
            )
        return True

    @abstractmethod
    def choose(
        self, tiles: Sequence[np.ndarray], quality: float, search: Search | None, **settings: Any
    ) -> list[Writer]:
        """In a single pass, which the `search` then improves."""

    def _never_worse(
        self, tile: np.ndarray, quality: float, search: Search, write: Writer, **settings: Any
    ) -> Writer:
        """The searched file, unless the single pass's has less D + λR."""
        step = self.model.step_codes([quality])[0] / STEP_UNIT
        height, width, channels = tile.shape

        def single_pass(change: float) -> Layers:
            changed = min(max(quality + change, MIN_QUALITY), MAX_QUALITY)
            return self.choose([tile], changed, None, **settings)[0]()

        def cost(layers: Layers) -> float:
            decoded = self.decode_tile(stream := b"".join(layers), (height, width, channels))
            with self.running():
                error = search.distortion(self.as_batch(tile), self.as_batch(decoded))
            return error / step**2 + self.options.rate_weight * 8 * len(stream)

        tried: list[Callable[[float], Layers]] = [write, single_pass]
        better, layers = min(((each, each(0.0)) for each in tried), key=lambda pair: cost(pair[1]))
        return lambda change=0.0: better(change) if change else layers

    def search_tiles(
        self, tiles: Sequence[np.ndarray], quality: float, **settings: Any
    ) -> list[Writer]:
        if not (self.searches_slowly(**settings) and (search := Search.asked_for(settings))):
            return self.choose(tiles, quality, None, **settings)
        count = max(1, int(_SLOW_SEARCH_SHARE * self.batch_area) // tiles[0][..., 0].size)
        batches = (tiles[first : first + count] for first in range(0, len(tiles), count))
        return [
            self._never_worse(tile, quality, search, write, **settings)
            for batch in batches
            for tile, write in zip(batch, self.choose(batch, quality, search, **settings))
        ]

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        (write,) = self.search_tiles([pixels], quality, **settings)
        return write()

    @staticmethod
    def is_earlier_design(changes: dict[str, Any], stored: dict[str, Any] | None) -> bool:
        if stored is not None:
            return not stored.get("dense")
        return not changes.get("dense", SPARSE_KEYS.isdisjoint(changes))

    @staticmethod
    def plan(options: CascadeOptions, batches: Iterable[Tensor]) -> CascadeOptions:
        """The options, with the tree of channels that the training data calls for."""
        if options.tree or options.dense:
            return options
        pixels, colour = torch.cat(list(batches)), PQR()
        primary = colour(pixels, colour.choose(pixels), [1] * len(pixels))[:, :1]
        tree = plan_tree(primary, options.levels, options.deeper_count, options.deeper_energy)
        return dataclasses.replace(options, tree=tree)
