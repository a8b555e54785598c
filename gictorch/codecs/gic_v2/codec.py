"""gic_v2's files: a preamble, then the cascades' levels from the coarsest."""

from typing import Any

import numpy as np

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_model import Decisions
from gictorch.codecs.cascade.codec import CascadeCodec
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.planes import Fields
from gictorch.codecs.gic_v2.model import GicV2Model
from gictorch.codecs.preamble import Preamble, read_preamble, split_layers
from gictorch.entropy.range_coder import finish_decoding, finish_encoding, new_decoder, new_encoder
from gictorch.transforms.post_filter import PostFilter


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
