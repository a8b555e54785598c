"""The base of the codecs that are made of cascades."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

from gictorch.codecs.base_torch import ProgressiveCodec
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.dense.syntax.planes import DenseStream
from gictorch.codecs.cascade.options import SPARSE_KEYS, CascadeOptions
from gictorch.codecs.cascade.planes import PlaneCascades
from gictorch.codecs.cascade.sparse_stream import SparseStream
from gictorch.codecs.cascade.stream import Stream
from gictorch.io.checkpoints import Checkpoint
from gictorch.transforms.pqr import PQR
from gictorch.transforms.saab import plan_tree

_STREAMS: dict[type, Any] = {DenseCascades: DenseStream, PlaneCascades: SparseStream}


def new_cascades(options: CascadeOptions, first: Any = None) -> Any:
    """Those of a first layer; or, given those, the ones for gic_v3's later layers."""
    return DenseCascades(options, first) if options.dense else PlaneCascades(options)


class CascadeCodec(ProgressiveCodec):
    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.streams: dict[nn.Module, Stream] = {
            part: _STREAMS[type(part)](part)
            for part in self.model.children()
            if type(part) in _STREAMS
        }

    @staticmethod
    def is_earlier_design(changes: dict[str, Any], stored: dict[str, Any] | None) -> bool:
        if stored is not None:
            return not stored.get("dense")
        return not changes.get("dense", SPARSE_KEYS.isdisjoint(changes))

    @staticmethod
    def plan(options: Any, batches: Iterable[Tensor]) -> Any:
        """The options, with the tree of channels that the training data calls for."""
        if options.tree or options.dense:
            return options
        pixels, colour = torch.cat(list(batches)), PQR()
        primary = colour(pixels, colour.choose(pixels), [1] * len(pixels))[:, :1]
        tree = plan_tree(primary, options.levels, options.deeper_count, options.deeper_energy)
        return dataclasses.replace(options, tree=tree)
