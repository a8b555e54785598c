"""ksvd's files: a preamble, then each plane's blocks."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_model import Decisions
from gictorch.codecs.base_torch import TorchCodec
from gictorch.codecs.ksvd.fields import code_fields, with_atoms
from gictorch.codecs.ksvd.model import KsvdModel
from gictorch.codecs.ksvd.options import SIDE, KsvdOptions
from gictorch.codecs.preamble import Preamble, read_preamble
from gictorch.entropy.range_coder import finish_decoding, finish_encoding, new_decoder, new_encoder
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.tiles import shrink
from gictorch.transforms.post_filter import PostFilter


class Ksvd(TorchCodec):
    options_type = KsvdOptions

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.tables = self.model.integer_tables()

    @classmethod
    def new_module(cls, options: KsvdOptions) -> KsvdModel:
        return KsvdModel(options)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        codes = self.model.step_codes([quality])
        decisions = Decisions()
        coder = new_encoder(pixels.size)
        with self.running():
            planes = self.model.to_planes(self.as_batch(pixels), codes, decisions)
            code_fields(coder, self.tables, self.model.analyse(planes, codes), False)
        return [Preamble(codes[0], decisions["colours"][0]).to_bytes() + finish_encoding(coder)]

    def _read(
        self, stream: bytes, shape: Shape, listed: bool
    ) -> tuple[Preamble, list[Tensor], list[Tensor]]:
        preamble, payload = read_preamble(stream, shape[2])
        grid = (1, shape[2], shrink(shape[0], 3), shrink(shape[1], 3))
        atoms = (self.options.sparsity - 1,)
        fields = [torch.zeros(grid + more, dtype=torch.long) for more in ((), (), atoms, atoms)]
        symbols = code_fields(coder := new_decoder(payload), self.tables, fields, listed)
        finish_decoding(coder)
        return preamble, [f.to(self.device) for f in fields], [s.to(self.device) for s in symbols]

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        with self.running():
            preamble, fields, _ = self._read(stream, shape, False)
            planes = self.model.synthesise(fields, with_atoms(fields), preamble[:1], shape[:2])
            return self.pixels_of([planes], preamble.colour, preamble.step)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        with self.running():
            _, fields, symbols = self._read(stream, shape, True)
            bits = self.model.bits(symbols, fields[0].shape)
        atoms = symbols[-1].shape[1] * SIDE**2 / (shape[0] * shape[1])
        return self.usage(
            bits, atoms + shape[2] ** 2 + PostFilter.macs_per_pixel * self.options.post_filter
        )
