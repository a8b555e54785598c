"""gic_x's files: a preamble, then each plane's superblocks. Coding them imports no torch."""

from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gictorch.codecs.base import Codec, Layers, Shape, Usage
from gictorch.codecs.gic_x.options import DEFAULT_EFFORT, MAX_EFFORT, MIN_EFFORT, BlockOptions
from gictorch.codecs.gic_x.syntax.deblocking import deblock
from gictorch.codecs.gic_x.syntax.loading import (
    FILTER_GATES,
    FILTER_WEIGHTS,
    array_layout,
    load_weights,
)
from gictorch.codecs.gic_x.syntax.output import to_pixels
from gictorch.codecs.gic_x.syntax.post_filter import post_filter
from gictorch.codecs.gic_x.syntax.state import Canvas, new_canvas
from gictorch.codecs.gic_x.syntax.superblock import decode_planes, new_work
from gictorch.codecs.gic_x.syntax.trace import Trace, new_trace, trimmed
from gictorch.codecs.preamble import Preamble, read_preamble
from gictorch.entropy.range_coder import finish_decoding, new_decoder
from gictorch.errors import OptionError
from gictorch.io.checkpoints import Checkpoint, require_layout
from gictorch.rate.quality import step_code
from gictorch.transforms.colour import fit_colour

if TYPE_CHECKING:
    from gictorch.codecs.gic_x.model.replay import BlockModel
    from gictorch.codecs.gic_x.search.encoder import Encoder


class GicX(Codec):
    options_type = BlockOptions
    settings = ("effort",)

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        if device != "cpu":  # files are coded on the CPU all the same
            from gictorch.codecs.devices import check_available

            check_available(device)
        require_layout(checkpoint.arrays, array_layout(self.options))
        self.weights = load_weights(checkpoint.arrays, self.options)

    @classmethod
    def new_module(cls, options: BlockOptions) -> "BlockModel":
        from gictorch.codecs.gic_x.model.replay import BlockModel

        return BlockModel(options)

    @cached_property
    def encoder(self) -> "Encoder":
        from gictorch.codecs.gic_x.search.encoder import Encoder

        return Encoder(self.checkpoint.arrays, self.options, self.weights)

    @cached_property
    def _float_model(self) -> Any:
        return self.module()

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        effort = settings.get("effort", DEFAULT_EFFORT)
        if not isinstance(effort, Integral) or not MIN_EFFORT <= int(effort) <= MAX_EFFORT:
            raise OptionError(f"effort must be a whole number from 1 to 9, not {effort!r}")
        preamble = Preamble(step_code(self.options.quality_steps, quality), fit_colour(pixels))
        canvas = new_canvas(pixels.shape, preamble.step_code)
        payload = self.encoder.encode(pixels, preamble.colour, canvas, int(effort), new_trace(None))
        return [preamble.to_bytes() + payload]

    def parse(self, stream: bytes, shape: Shape, traced: bool) -> tuple[Preamble, Canvas, Trace]:
        """The planes before any filter, and if `traced` a log of the stream's symbols."""
        preamble, payload = read_preamble(stream, shape[2])
        coder, canvas = new_decoder(payload), new_canvas(shape, preamble.step_code)
        trace = new_trace(canvas if traced else None)
        decode_planes(coder, self.weights, canvas, new_work(), trace)
        finish_decoding(coder)
        return preamble, canvas, trimmed(trace)

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        preamble, canvas, _ = self.parse(stream, shape, False)
        if self.options.deblocking:
            deblock(canvas)
        if self.options.post_filter:
            arrays = self.checkpoint.arrays
            post_filter(canvas, arrays[FILTER_WEIGHTS], arrays[FILTER_GATES])
        return to_pixels(canvas.samples, preamble.colour, *shape[:2])

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        import torch

        from gictorch.codecs.gic_x.model.choices import gather_choices
        from gictorch.codecs.gic_x.syntax.cost import macs_per_pixel

        _, canvas, trace = self.parse(stream, shape, True)
        scans, model = self.weights.probabilities.scans, self._float_model
        choices = gather_choices(
            [trace], [canvas], scans, self.options.numbering, torch.device("cpu")
        )
        with torch.no_grad():
            kinds = model.bits(choices)
        bits = {
            f"{plane}/{kind}": maps[0, index].numpy()
            for index, plane in enumerate("PQR"[: shape[2]])
            for kind, maps in kinds.items()
            if index or kind != "slopes"
        }
        return Usage(bits, macs_per_pixel(trace, scans, self.options, shape))
