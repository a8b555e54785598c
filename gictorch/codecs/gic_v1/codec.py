"""gic_v1's files: a preamble, then each grid's stages, from the coarsest grid."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_model import Decisions
from gictorch.codecs.base_torch import ProgressiveCodec
from gictorch.codecs.gic_v1.model import SAMPLE_UNIT, Grid, MultiGridModel, grid_sizes, reached
from gictorch.codecs.gic_v1.options import MultiGridOptions
from gictorch.codecs.gic_v1.stage import Choices, StageCoder
from gictorch.codecs.gic_v1.syntax import CODED, Maps, code_stage
from gictorch.codecs.preamble import Preamble, read_preamble
from gictorch.entropy.range_coder import (
    Coder,
    bytes_done,
    code_bits,
    finish_decoding,
    finish_encoding,
    new_decoder,
    new_encoder,
    ran_dry,
)
from gictorch.entropy.tables import SymbolTable
from gictorch.io.checkpoints import Checkpoint
from gictorch.transforms.lanczos import MACS_PER_DOUBLED_PIXEL, pyramid


class GicV1(ProgressiveCodec):
    options_type = MultiGridOptions

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.words = [book.blocks() for book in self.model.books]
        self.tables = {
            m: m.cumulative() for m in self.model.modules() if isinstance(m, SymbolTable)
        }

    @classmethod
    def new_module(cls, options: MultiGridOptions) -> MultiGridModel:
        return MultiGridModel(options)

    def _code_stage(self, coder: Coder, stage: StageCoder, choices: Choices, cut: bool) -> Choices:
        """Write the choices, or read them, given their guidance and `active`."""
        count, book = self.options.candidates, self.model.books[stage.stage.book]
        parts = choices.active, choices.guidance.strengths, stage.kinds(choices.guidance)
        active, strengths, kinds, states, indices, candidates = (
            part.cpu().contiguous().numpy()
            for part in (*parts, choices.states, choices.indices, choices.candidates)
        )
        for plane in range(len(states)):
            if not active[plane].any() or (cut and ran_dry(coder)):
                continue
            candidates[plane] = candidate = min(
                count, code_bits(coder, count.bit_length(), candidates[plane])
            )
            outer = stage.outer(strengths[plane], plane > 0, candidate > 0)
            maps = Maps(active[plane], outer, kinds[plane], states[plane], indices[plane])
            tables = self.tables[stage.states], self.tables[book.tables[max(candidate, 1) - 1]]
            code_stage(coder, *tables, maps, cut)
        found = {"candidates": candidates, "states": states, "indices": indices}
        found["coded"] = np.flatnonzero(states & CODED)
        tensors: Any = {name: torch.from_numpy(a).to(self.device) for name, a in found.items()}
        return dataclasses.replace(choices, **tensors)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        codes, decisions = self.model.step_codes([quality]), Decisions()
        coder, ends = new_encoder(pixels.size), []
        with self.running():
            for grid in self.model.code_grids(self.as_batch(pixels), codes, decisions, self.words):
                for stage, choices in zip(grid.coders, decisions[f"grid {grid.number}"]):
                    self._code_stage(coder, stage, choices, False)
                    ends.append(bytes_done(coder))
        preamble = Preamble(codes[0], decisions["colours"][0])
        return preamble.layers(finish_encoding(coder), ends)

    def _read(
        self, coder: Coder, step_code: int, shape: Shape, cut: bool
    ) -> Iterator[tuple[Grid, list[Choices]]]:
        """Each decoded grid, from the coarsest."""
        sizes, grid = grid_sizes(*shape[:2]), None
        codes = torch.full((shape[2],), float(step_code), device=self.device)
        for _ in sizes:
            grid, stages = self.model.next_grid(grid, sizes, codes), list[Choices]()
            by_block = grid.guidance()
            for number, stage in enumerate(grid.coders):
                guidance = by_block[stage.stage.block]
                states, indices = guidance.strengths.new_zeros(2, *guidance.strengths.shape)
                active = (
                    reached(stages[-1], grid.ratio(number), states.shape) if stages else states == 0
                )
                empty = Choices(
                    guidance, states.new_zeros(len(states)), states, indices, states, active
                )
                stages.append(self._code_stage(coder, stage, empty, cut))
                grid.add(stage, stages[-1], self.words)
            yield grid, stages
        if not cut:
            finish_decoding(coder)

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        preamble, payload = read_preamble(stream, shape[2], cut)
        with self.running():
            for grid, _ in self._read(new_decoder(payload), preamble.step_code, shape, cut):
                if 0 < halvings >= grid.number:
                    break
            planes = pyramid(grid.planes.transpose(0, 1), halvings - grid.number)[-1]
            return self.pixels_of([planes], preamble.colour, 1 / SAMPLE_UNIT)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        preamble, payload = read_preamble(stream, shape[2], cut)
        bits, macs = dict[str, torch.Tensor](), 0.0
        with self.running():
            for grid, stages in self._read(new_decoder(payload), preamble.step_code, shape, cut):
                bits |= grid.bits(stages, shape[2])
                doubled = 1.0
                for stage, choices in zip(grid.coders, stages):
                    macs += len(choices.coded) * self.words[stage.stage.book].shape[1]
                    doubled += bool(len(choices.coded)) * sum(
                        0.25**n for n in range(stage.halvings)
                    )
                macs += doubled * grid.planes.numel() * MACS_PER_DOUBLED_PIXEL
        return self.usage(bits, macs / (shape[0] * shape[1]) + shape[2] ** 2)
