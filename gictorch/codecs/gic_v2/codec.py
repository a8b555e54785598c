"""gic_v2's files: a preamble, then the cascades' levels from the coarsest."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from gictorch.codecs.base import Layers, Shape, Usage, Writer
from gictorch.codecs.base_model import Decisions
from gictorch.codecs.cascade.codec import ByChange, CascadeCodec, by_change, unchanging
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.searching import Search
from gictorch.codecs.cascade.stream import Extent, Reading, Wanted
from gictorch.codecs.gic_v2.model import GicV2Model
from gictorch.codecs.preamble import Preamble, read_preamble
from gictorch.entropy.range_coder import finish_decoding, finish_encoding, new_decoder, new_encoder
from gictorch.transforms.post_filter import PostFilter


class GicV2(CascadeCodec):
    options_type = CascadeOptions

    @classmethod
    def new_module(cls, options: CascadeOptions) -> GicV2Model:
        return GicV2Model(options)

    def choose(
        self, tiles: Sequence[np.ndarray], quality: float, search: Search | None, **settings: Any
    ) -> list[Writer]:
        model, fields, shape = self.model, Decisions(), tiles[0].shape
        (code,), stream = model.step_codes([quality]), self.streams[model.planes]
        code = search.finer(code) if search else code
        with self.running():
            planes, colours = self.planes_of(tiles, code)
            if search:
                fields_at = search.run(model, model.planes, planes, colours, code)
                found = by_change(stream, fields_at, len(tiles), shape[1])
            else:
                model.planes(planes, [code] * len(tiles), fields)
                found = unchanging(stream, fields, len(tiles), shape[1])
        preambles = enumerate(Preamble(code, colour) for colour in colours)
        return [partial(self._write, shape, found, *own) for own in preambles]

    def _write(
        self,
        shape: tuple[int, ...],
        found: ByChange,
        number: int,
        preamble: Preamble,
        change: float = 0.0,
    ) -> Layers:
        coder, extent = new_encoder(prod(shape)), Extent(shape, preamble.step_code)
        fields = found(change)[number]
        with self.running():
            ends, _ = self.streams[self.model.planes].write(coder, extent, fields, None, False)
        return preamble.layers(finish_encoding(coder), ends)

    def _read(self, stream: bytes, shape: Shape, wanted: Wanted) -> tuple[Preamble, Reading]:
        preamble, payload = read_preamble(stream, shape[2], wanted.cut)
        coder, extent = new_decoder(payload), Extent(shape, preamble.step_code)
        reading = self.streams[self.model.planes].read(coder, extent, None, wanted)
        if not (wanted.cut or wanted.skip):
            finish_decoding(coder)
        return preamble, reading

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        with self.running():
            preamble, reading = self._read(stream, shape, Wanted(cut, halvings))
            if self.model.filter is not None and not halvings:
                reading.planes[0] = self.model.filter(reading.planes[0])
            return self.pixels_of(reading.planes, preamble.colour, preamble.step)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        with self.running():
            reading = self._read(stream, shape, Wanted(cut, usage=True))[1]
        filtering = PostFilter.macs_per_pixel * self.options.post_filter
        return self.usage(reading.bits, reading.macs_per_pixel + filtering + shape[2] ** 2)
