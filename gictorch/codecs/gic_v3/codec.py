"""gic_v3's files: a preamble, the plan of the layers, then each layer's cascades."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import torch

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_model import Decisions
from gictorch.codecs.cascade.codec import CascadeCodec
from gictorch.codecs.cascade.planes import Fields
from gictorch.codecs.gic_v3.embedded import embedded_layers
from gictorch.codecs.gic_v3.joint import Layer, two_pass_quality
from gictorch.codecs.gic_v3.model import Decoded, LayeredModel, earlier_magnitudes
from gictorch.codecs.gic_v3.options import GRIDS, LayeredOptions
from gictorch.codecs.gic_v3.syntax import code_plan
from gictorch.codecs.preamble import Preamble, read_preamble, split_layers
from gictorch.entropy.range_coder import (
    Coder,
    finish_decoding,
    finish_encoding,
    new_decoder,
    new_encoder,
    ran_dry,
)
from gictorch.errors import OptionError
from gictorch.io.tiles import shrink
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos
from gictorch.transforms.post_filter import PostFilter


class _Read(NamedTuple):
    layer: Layer
    fields: Fields
    decoded: Decoded


class GicV3(CascadeCodec):
    options_type = LayeredOptions
    settings = ("rate_control",)

    @classmethod
    def new_module(cls, options: LayeredOptions) -> LayeredModel:
        return LayeredModel(options)

    def first_guess(self, probe: Callable[[float], tuple[float, float]], bpp: float) -> float:
        return two_pass_quality(self.options.quality_steps, probe, bpp)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        control = settings.get("rate_control", "joint")
        if control not in ("joint", "embedded"):
            raise OptionError(f"rate_control must be 'joint' or 'embedded', not {control!r}")
        model = self.model
        decisions = Decisions()
        coder = new_encoder(3 * pixels.size)
        ends = list[int]()
        with self.running():
            planes = model.to_planes(self.as_batch(pixels), [STEP_UNIT], decisions)
            layers = model.joint_layers(quality)
            if control == "embedded":
                primary = lanczos.pyramid(planes[:, :1], GRIDS - 1)
                (code,) = model.step_codes([quality])
                layers = embedded_layers(primary, code, self.options.rate_weight)
            targets, so_far = lanczos.pyramid(planes, layers[0].grid), None
            for grid, code in code_plan(coder, layers, layers[0].step_code, False):
                cascades, fields = model.cascades(so_far), Fields()
                so_far = model.code_layer(so_far, targets, grid, [code], fields, None)
                ends += cascades.write(coder, self.books, targets[grid].shape[2:], fields)
                # Tiles may choose different grids; empty pieces keep their levels in step.
                ends += ends[-1:] * grid
        start = Preamble(layers[0].step_code, decisions["colours"][0]).to_bytes()
        return split_layers(start + finish_encoding(coder), [len(start) + end for end in ends])

    def _read(
        self, coder: Coder, first_step: int, shape: Shape, cut: bool, halvings: int
    ) -> Iterator[_Read]:
        """A file of one layer is read no further than `halvings` needs."""
        model, so_far = self.model, None
        plan = code_plan(coder, [], first_step, cut)
        for grid, code in plan:
            skip = max(0, halvings - grid) * (len(plan) == 1)
            size = (shrink(shape[0], grid), shrink(shape[1], grid))
            cascades = model.cascades(so_far)
            earlier = earlier_magnitudes(so_far, grid)
            fields = cascades.read(coder, self.books, (*size, shape[2]), code, cut, skip, earlier)
            parts = cascades.synthesise(size, fields, skip)
            if so_far is None and model.filter is not None and not skip:
                parts[0] = model.filter(parts[0])
            unit = torch.tensor(code / (STEP_UNIT << grid), device=self.device)
            base = so_far and so_far.at_grid(grid, shape)
            so_far = model.add_layer(so_far, base, parts, fields, grid, unit)._replace(
                grid=grid + skip
            )
            yield _Read(Layer(grid, code), fields, so_far)
            if cut and ran_dry(coder):
                break
        if not (cut or skip):
            finish_decoding(coder)

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        preamble, payload = read_preamble(stream, shape[2], cut)
        with self.running():
            *_, last = self._read(new_decoder(payload), preamble.step_code, shape, cut, halvings)
            return self.pixels_of([last.decoded.at_grid(halvings, shape)], preamble.colour, 1.0)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        preamble, payload = read_preamble(stream, shape[2], cut)
        bits, macs = dict[str, torch.Tensor](), float(shape[2] ** 2)
        with self.running():
            layers = list(self._read(new_decoder(payload), preamble.step_code, shape, cut, 0))
            for number, (layer, fields, decoded) in enumerate(layers, 1):
                cascades = self.model.later if number > 1 else self.model.planes
                bits |= {f"layer {number}/{k}": v for k, v in cascades.count_bits(fields).items()}
                filtering = PostFilter.macs_per_pixel * (self.options.post_filter and number == 1)
                own = (
                    cascades.macs_per_pixel(decoded.planes.shape[2:], fields) + filtering + shape[2]
                )
                macs += own / 4**layer.grid
        doubled = sum(0.25**grid for grid in range(layers[0].layer.grid))
        return self.usage(bits, macs + shape[2] * doubled * lanczos.MACS_PER_DOUBLED_PIXEL)
