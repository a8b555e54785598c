"""The base of the codecs that are made of cascades."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_torch import ProgressiveCodec
from gictorch.codecs.cascade.planes import integer_books
from gictorch.io.checkpoints import Checkpoint
from gictorch.transforms.pqr import PQR
from gictorch.transforms.saab import plan_tree


class CascadeCodec(ProgressiveCodec):
    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.books = integer_books(self.model)

    @staticmethod
    def plan(options: Any, batches: Iterable[Tensor]) -> Any:
        """The options, with the tree of channels that the training data calls for."""
        if options.tree:
            return options
        pixels, colour = torch.cat(list(batches)), PQR()
        primary = colour(pixels, colour.choose(pixels), [1] * len(pixels))[:, :1]
        tree = plan_tree(primary, options.levels, options.deeper_count, options.deeper_energy)
        return dataclasses.replace(options, tree=tree)
