"""The base of the codecs that are made of cascades."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Layers
from gictorch.codecs.base_torch import ProgressiveCodec
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.dense.syntax.planes import DenseStream
from gictorch.codecs.cascade.model import CascadeModel, Cascades
from gictorch.codecs.cascade.options import SPARSE_KEYS, CascadeOptions
from gictorch.codecs.cascade.sparse.stream import SparseStream
from gictorch.codecs.cascade.stream import EitherStream
from gictorch.io.checkpoints import Checkpoint
from gictorch.transforms.colour import Colour, fit_colour
from gictorch.transforms.pqr import PQR
from gictorch.transforms.saab import plan_tree

_LARGEST_BATCH = 1 << 24  # pixels
_DEVICE_BYTES_A_PIXEL = 4000  # several times what a search needs, since others use the device too


def _stream_of(cascades: Cascades) -> EitherStream:
    return DenseStream(cascades) if isinstance(cascades, DenseCascades) else SparseStream(cascades)


class CascadeCodec(ProgressiveCodec):
    model: CascadeModel
    options: CascadeOptions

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
