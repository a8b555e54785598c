"""dcst's files: a step, the picture's own transforms, then its blocks."""

import math
from typing import Any

import numpy as np
import torch

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_torch import TorchCodec
from gictorch.codecs.dcst.model import DcstModel
from gictorch.codecs.dcst.options import DcstOptions
from gictorch.codecs.dcst.syntax import FIELDS, SIDE, Parts, code_parts, moved_to
from gictorch.entropy.range_coder import finish_decoding, finish_encoding, new_decoder, new_encoder
from gictorch.io.tiles import shrink
from gictorch.rate.quality import STEP_BYTES, read_step, write_step
from gictorch.transforms import lanczos


class Dcst(TorchCodec):
    options_type = DcstOptions
    needs_training = False

    @classmethod
    def new_module(cls, options: DcstOptions) -> DcstModel:
        return DcstModel(options)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        (code,), coder = self.model.step_codes([quality]), new_encoder(pixels.size)
        with self.running():
            code_parts(coder, moved_to("cpu", self.model.analyse(self.as_batch(pixels), code)))
        return [write_step(code) + finish_encoding(coder)]

    def _read(self, stream: bytes, shape: Shape) -> tuple[Parts, dict[str, np.ndarray]]:
        sizes = (shape[2],), (shape[2],) * 2, (2, SIDE, SIDE), (SIDE, SIDE)
        grids = [(1, n, shrink(h, 3), shrink(w, 3), 64) for h, w, n in self.model.sizes(shape)]
        parts = Parts(
            {name: torch.zeros(size, dtype=torch.int32) for name, size in zip(FIELDS, sizes)},
            [torch.zeros(grid, dtype=torch.int32) for grid in grids],
        )
        bits = code_parts(coder := new_decoder(stream[STEP_BYTES:]), parts)
        finish_decoding(coder)
        return parts, bits

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        code = read_step(stream)
        with self.running():
            parts = moved_to(self.device, self._read(stream, shape)[0])
            return self.as_pixels(self.model.synthesise(parts, code, shape))

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        samples = sum(map(math.prod, self.model.sizes(shape))) / (shape[0] * shape[1])
        doubling = (shape[2] - 1) * self.options.half_size_chroma * lanczos.MACS_PER_DOUBLED_PIXEL
        bits = {name: part[0].sum(0) for name, part in self._read(stream, shape)[1].items()}
        return Usage(bits, float(SIDE**2 * samples + doubling + shape[2] ** 2))
