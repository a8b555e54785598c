"""gic_v3's files: a preamble, the plan of the layers, then each layer's cascades."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Layers, Shape, Usage, Writer
from gictorch.codecs.cascade.codec import ByChange, CascadeCodec, by_change, unchanging
from gictorch.codecs.cascade.searching import Search
from gictorch.codecs.cascade.stream import EitherFields, EitherStream, Extent, Reading, Wanted
from gictorch.codecs.gic_v3.embedded import embedded_layers
from gictorch.codecs.gic_v3.joint import Layer, two_pass_quality
from gictorch.codecs.gic_v3.model import Decoded, LayeredModel, add_traces, by_node
from gictorch.codecs.gic_v3.options import MOST_LAYERS, LayeredOptions
from gictorch.codecs.gic_v3.syntax import code_plan
from gictorch.codecs.preamble import Preamble, read_preamble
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
from gictorch.transforms.colour import Colour
from gictorch.transforms.post_filter import PostFilter

_LAYERED_TILE = 1024  # a dense layer's traces almost double the memory that a pixel needs


class _Read(NamedTuple):
    layer: Layer
    reading: Reading
    decoded: Decoded


class GicV3(CascadeCodec):
    model: LayeredModel
    options: LayeredOptions
    options_type = LayeredOptions
    settings = (*CascadeCodec.settings, "rate_control")

    @classmethod
    def new_module(cls, options: LayeredOptions) -> LayeredModel:
        return LayeredModel(options)

    def first_guess(self, probe: Callable[[float], tuple[float, float]], bpp: float) -> float:
        return two_pass_quality(self.options.quality_steps, probe, bpp)

    def tile_side(self, **settings: Any) -> int:
        is_layered = self.options.dense and settings.get("rate_control") == "embedded"
        return _LAYERED_TILE if is_layered else super().tile_side(**settings)

    def _stream(
        self, plan: list[Layer], number: int, shape: Sequence[int]
    ) -> tuple[EitherStream, Extent]:
        """What writes and reads the layer of this `number`, which counts from 1."""
        model, (grid, code), first = self.model, plan[number - 1], number == 1
        size = shrink(shape[0], grid), shrink(shape[1], grid), shape[2]
        extent = Extent(size, code, grid, model.growth(first, number == len(plan)))
        return self.streams[model.planes if first else model.later], extent

    def _choose_layers(
        self, planes: Tensor, colours: Sequence[Colour], plan: list[Layer], search: Search | None
    ) -> list[ByChange]:
        """Only the last is searched: one that is searched for its own sake makes a worse start."""
        model, count, shape = self.model, len(planes), (*planes.shape[2:], planes.shape[1])
        targets, so_far, found = lanczos.pyramid(planes, plan[0].grid), None, list[ByChange]()
        for number, (grid, code) in enumerate(plan, 1):
            fields, last = EitherFields(), number == len(plan)
            stream, extent = self._stream(plan, number, shape)
            if search and last:
                wanted, cascades = (
                    targets[grid] / (code / (STEP_UNIT << grid)),
                    model.cascades(so_far),
                )
                earlier = by_node(so_far and so_far.magnitudes, grid)
                fields_at = search.run(model, cascades, wanted, colours, code, grid, earlier)
                return [*found, by_change(stream, fields_at, count, extent.shape[1])]
            codes = [code] * count
            so_far = model.code_layer(so_far, targets, grid, codes, fields, None, last, False)
            found.append(unchanging(stream, fields, count, extent.shape[1]))
        return found

    def choose(
        self, tiles: Sequence[np.ndarray], quality: float, search: Search | None, **settings: Any
    ) -> list[Writer]:
        control = settings.get("rate_control", "joint")
        if control not in ("joint", "embedded"):
            raise OptionError(f"rate_control must be 'joint' or 'embedded', not {control!r}")
        (code,), shape = self.model.step_codes([quality]), tiles[0].shape
        with self.running():
            planes, colours = self.planes_of(tiles, STEP_UNIT)
            plan, *others = (
                [embedded_layers(own, code, self.options) for own in planes[:, :1].split(1)]
                if control == "embedded"
                else [self.model.joint_layers(quality)]
            )
            if any(other != plan for other in others):  # a batch shares its layers
                return [self.choose([tile], quality, search, **settings)[0] for tile in tiles]
            if search:
                plan = [Layer(grid, search.finer(own)) for grid, own in plan]
            found = self._choose_layers(planes, colours, plan, search)
        return [partial(self._write, shape, plan, found, *own) for own in enumerate(colours)]

    def _write(
        self,
        shape: Sequence[int],
        plan: list[Layer],
        by_layer: Sequence[ByChange],
        picture: int,
        colour: Colour,
        change: float = 0.0,
    ) -> Layers:
        found = [own(change)[picture] for own in by_layer]
        coder, ends, written = new_encoder(MOST_LAYERS * prod(shape)), list[int](), None
        code_plan(coder, plan, plan[0].step_code, False)
        with self.running():
            for number, ((grid, _), fields) in enumerate(zip(plan, found), 1):
                (stream, extent), last = self._stream(plan, number, shape), number == len(plan)
                own, traces = stream.write(coder, extent, fields, by_node(written, grid), not last)
                written = add_traces(written, traces, grid)
                # Tiles may choose different grids; empty pieces keep their levels in step.
                ends += own + own[-1:] * grid
        return Preamble(plan[0].step_code, colour).layers(finish_encoding(coder), ends)

    def _add_picture(
        self, so_far: Decoded | None, grid: int, reading: Reading, shape: Shape, filtered: bool
    ) -> Decoded:
        model = self.model
        base = model.base(so_far, grid, shape)
        if base is None and model.filter is not None and filtered:
            reading.planes[0] = model.filter(reading.planes[0])
        unit = torch.tensor(reading.step_code / (STEP_UNIT << grid), device=self.device)
        return model.add_layer(so_far, base, reading.planes, {}, grid, unit, reading.traces)

    def _read(self, coder: Coder, first_step: int, shape: Shape, wanted: Wanted) -> Iterator[_Read]:
        """A file of one layer is read no further than the halvings in `wanted.skip` need."""
        model, so_far, by_grid = self.model, None, dict[int, tuple[EitherStream, Extent]]()
        plan = code_plan(coder, [], first_step, wanted.cut)
        for number, layer in enumerate(plan, 1):
            grid, skip = layer.grid, max(0, wanted.skip - layer.grid) * (len(plan) == 1)
            own = wanted._replace(skip=skip, traces=number < len(plan), before=by_grid.get(grid))
            earlier = by_node(so_far and so_far.magnitudes, grid)
            stream, extent = self._stream(plan, number, shape)
            reading = stream.read(coder, extent, earlier, own)
            if wanted.cut:
                by_grid[grid] = stream, extent
            last = number == len(plan) or (wanted.cut and ran_dry(coder))
            if self.options.dense and not last:
                reading.planes.clear()
                so_far = model.add_unseen_layer(so_far, reading.traces, grid)
            else:
                so_far = self._add_picture(so_far, grid, reading, shape, filtered=not skip)
            yield _Read(layer, reading, so_far._replace(grid=grid + skip))
            if last:
                break
        if not (wanted.cut or skip):
            finish_decoding(coder)

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        preamble, payload = read_preamble(stream, shape[2], cut)
        with self.running():
            layers = self._read(
                new_decoder(payload), preamble.step_code, shape, Wanted(cut, halvings)
            )
            (last,) = deque(layers, 1)
            return self.pixels_of([last.decoded.at_grid(halvings, shape)], preamble.colour, 1.0)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        preamble, payload = read_preamble(stream, shape[2], cut)
        bits, macs = dict[str, Tensor](), float(shape[2] ** 2)
        with self.running():
            wanted = Wanted(cut, usage=True)
            layers = list(self._read(new_decoder(payload), preamble.step_code, shape, wanted))
        for number, (layer, reading, _) in enumerate(layers, 1):
            bits |= {f"layer {number}/{name}": part for name, part in reading.bits.items()}
            macs += (reading.macs_per_pixel + shape[2]) / 4**layer.grid
        smallest = layers[-1 if self.options.dense else 0].layer.grid  # of the planes that are used
        macs += PostFilter.macs_per_pixel * self.options.post_filter / 4**smallest
        doubled = sum(0.25**grid for grid in range(smallest))
        return self.usage(bits, macs + shape[2] * doubled * lanczos.MACS_PER_DOUBLED_PIXEL)
