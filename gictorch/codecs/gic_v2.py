"""GIC-v2: a channel-wise Saab cascade with dimension-progressive VQ (thesis chapter 5, §7.2)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.cascade.codec import CascadeCodec
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.planes import Fields, PlaneCascades
from gictorch.codecs.model import CodecModel, Coded, Decisions, full_precision
from gictorch.codecs.preamble import Preamble, read_preamble, split_layers
from gictorch.entropy.range_coder import finish_decoding, finish_encoding, new_decoder, new_encoder
from gictorch.transforms.post_filter import PostFilter


class GicV2Model(CodecModel):
    def __init__(self, options: CascadeOptions) -> None:
        super().__init__(options)
        self.planes = PlaneCascades(options)
        self.filter = PostFilter() if options.post_filter else None

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes, bits = self.step_codes(qualities), dict[str, Tensor]()
        with full_precision(pixels.device):
            planes = self.to_planes(pixels, codes, decisions)
            decoded = self.planes(planes, codes, decisions.setdefault("fields", {}), bits)
            if self.filter is not None:
                decoded[0] = self.filter(decoded[0], planes[:, :1])
            return Coded(self.to_pixels(torch.cat(decoded, 1), codes, decisions["colours"]), bits)


class GicV2(CascadeCodec):
    options_type = CascadeOptions

    @classmethod
    def new_module(cls, options: CascadeOptions) -> GicV2Model:
        return GicV2Model(options)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        codes, decisions, fields = self.model.step_codes([quality]), Decisions(), Fields()
        with self.running():
            planes = self.model.to_planes(self.as_batch(pixels), codes, decisions)
            self.model.planes(planes, codes, fields)
        start = Preamble(codes[0], decisions["colours"][0]).to_bytes()
        coder = new_encoder(pixels.size)
        ends = list(self.model.planes.write(coder, self.books, pixels.shape[:2], fields))
        return split_layers(start + finish_encoding(coder), [len(start) + end for end in ends])

    def _read(self, stream: bytes, shape: Shape, cut: bool, skip: int) -> tuple[Preamble, Fields]:
        preamble, payload = read_preamble(stream, shape[2], cut)
        coder = new_decoder(payload)
        fields = self.model.planes.read(coder, self.books, shape, preamble.step_code, cut, skip)
        if not (cut or skip):
            finish_decoding(coder)
        return preamble, fields

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        with self.running():
            preamble, fields = self._read(stream, shape, cut, halvings)
            decoded = self.model.planes.synthesise(shape[:2], fields, halvings)
            if self.model.filter is not None and not halvings:
                decoded[0] = self.model.filter(decoded[0])
            return self.pixels_of(decoded, preamble.colour, preamble.step)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        with self.running():
            fields = self._read(stream, shape, cut, 0)[1]
            bits = self.model.planes.count_bits(fields)
        macs = self.model.planes.macs_per_pixel(shape[:2], fields) + shape[2] ** 2
        return self.usage(bits, macs + PostFilter.macs_per_pixel * self.options.post_filter)
