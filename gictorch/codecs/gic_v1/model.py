"""Multi-grid, multi-block-size VQ (green image coding thesis, chapter 4), coarse to fine.

Decoded planes are whole numbers of 1/16 grey level at every grid. That makes the guidance, which
steers the entropy decoder, the same on every device.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.gic_v1.codebook import GuidedCodebook
from gictorch.codecs.gic_v1.guidance import Guidance, find_guidance
from gictorch.codecs.gic_v1.options import MultiGridOptions
from gictorch.codecs.gic_v1.stage import Choices, StageCoder
from gictorch.codecs.gic_v1.syntax import DEEPER
from gictorch.codecs.latents import (
    Latents,
    checked,
    colour_latent,
    colours_in,
    level_name,
    shape_in,
    shape_latent,
)
from gictorch.io.tiles import shrink
from gictorch.quantizers.codebook import straight_through
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos

SAMPLE_UNIT = 16
_SAMPLE_LIMIT = 1 << 14
_COARSEST_SIDE = 4


def grid_sizes(height: int, width: int) -> list[tuple[int, int]]:
    """From the picture's own down."""
    count = (max(height, width, _COARSEST_SIDE) - 1).bit_length() - 1
    return [(shrink(height, grid), shrink(width, grid)) for grid in range(count)]


def reached(parent: Choices, ratio: int, shape: Sequence[int]) -> Tensor:
    """The blocks of the next stage that the quadtree does not stop short of."""
    deeper = (parent.states & DEEPER).bool()
    return deeper.repeat_interleave(ratio, 1).repeat_interleave(ratio, 2)[:, : shape[1], : shape[2]]


class Grid:
    """The state of one grid of B planes while it is coded."""

    def __init__(self, model: "MultiGridModel", number: int, planes: Tensor, codes: Tensor) -> None:
        self.model, self.number, self.planes = model, number, planes
        self.coders: Sequence[StageCoder] = model.grids[min(number, len(model.grids) - 1)]
        # An error at a coarser grid covers more pixels, so its step is finer.
        self.steps = codes * (SAMPLE_UNIT / STEP_UNIT / 2**number)

    def guidance(self) -> dict[int, Guidance]:
        blocks = {coder.stage.block for coder in self.coders}
        return find_guidance(self.planes, blocks, self.steps.ceil().int())

    def ratio(self, stage: int) -> int:
        return self.coders[stage - 1].stage.block // self.coders[stage].stage.block

    def add(self, coder: StageCoder, choices: Choices, words: Sequence[Tensor]) -> None:
        if len(choices.coded):
            book = coder.stage.book
            planes = coder(self.model.books[book], words[book], choices, self.steps, self.planes)
            self.planes = planes.clamp_(-_SAMPLE_LIMIT, _SAMPLE_LIMIT)

    def decide(self, target: Tensor, words: Sequence[Tensor]) -> list[Choices]:
        by_block, stages = self.guidance(), []
        for coder in self.coders:
            book, guidance = self.model.books[coder.stage.book], by_block[coder.stage.block]
            stages.append(coder.decide(book, target - self.planes, self.steps, guidance))
            self.add(coder, stages[-1], words)
        for stage in reversed(range(1, len(stages))):
            used = (stages[stage].states > 0) | (not self.model.options.early_termination)
            below = functional.max_pool2d(used.float(), self.ratio(stage), ceil_mode=True)
            stages[stage - 1].states += DEEPER * below.long()
        for stage in range(1, len(stages)):
            stages[stage].active = reached(
                stages[stage - 1], self.ratio(stage), stages[stage].states.shape
            )
        return stages

    def bits(self, stages: Sequence[Choices], channels: int) -> dict[str, Tensor]:
        chroma = (torch.arange(len(self.planes), device=self.planes.device) % channels > 0).long()
        bits: dict[str, Tensor] = {}
        for coder, choices in zip(self.coders, stages):
            block = coder.stage.block
            maps = coder.bits(self.model.books[coder.stage.book], choices, chroma)
            for kind, part in zip(("quadtree", "indices"), maps):
                name = f"grid 1:{1 << self.number}/{block}×{block}/{kind}"
                bits[name] = part.unflatten(0, (-1, channels)) + bits.get(name, 0)
        return bits


class MultiGridModel(CodecModel):
    def __init__(self, options: MultiGridOptions) -> None:
        super().__init__(options)
        self.books: Any = nn.ModuleList(GuidedCodebook(options, *book) for book in options.books)
        self.grids: Any = nn.ModuleList(
            nn.ModuleList(StageCoder(options, stage) for stage in options.stages(grid))
            for grid in range(len(options.grids))
        )

    def next_grid(self, coarser: Grid | None, sizes: list[tuple[int, int]], codes: Tensor) -> Grid:
        """`codes` has each plane's step code."""
        if coarser is None:
            return Grid(self, len(sizes) - 1, codes.new_zeros(len(codes), 1, *sizes[-1]), codes)
        number = coarser.number - 1
        return Grid(self, number, lanczos.double(coarser.planes, sizes[number], whole=True), codes)

    def code_grids(
        self, pixels: Tensor, codes: Sequence[int], decisions: Decisions, words: Sequence[Tensor]
    ) -> list[Grid]:
        """Leaves each grid's choices in `decisions`, under its number."""
        planes = self.to_planes(
            pixels.detach(), [STEP_UNIT // SAMPLE_UNIT] * len(pixels), decisions
        )
        sizes, grids = grid_sizes(*pixels.shape[2:]), list[Grid]()
        each = pixels.new_tensor([code for code in codes for _ in range(pixels.shape[1])])
        for target in reversed(lanczos.pyramid(planes.flatten(0, 1)[:, None], len(sizes) - 1)):
            grids.append(grid := self.next_grid(grids[-1] if grids else None, sizes, each))
            if (key := f"grid {grid.number}") in decisions:
                for coder, choices in zip(grid.coders, decisions[key]):
                    grid.add(coder, choices, words)
            else:
                decisions[key] = grid.decide(target, words)
            if (statistics := self.books[0].statistics) is not None and statistics.round == 0:
                # Seeds for the next grid are what would be left by a quantiser that worked.
                grid.planes = (target + 0.2 * grid.steps.view(-1, 1, 1, 1) * target.sin()).round()
        return grids

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        with full_precision(pixels.device):
            words, bits = [book.blocks() for book in self.books], dict[str, Tensor]()
            grids = self.code_grids(pixels, self.step_codes(qualities), decisions, words)
            for grid in grids:
                bits |= grid.bits(decisions[f"grid {grid.number}"], pixels.shape[1])
            planes, units = grids[-1].planes.reshape(pixels.shape), [1 / SAMPLE_UNIT] * len(pixels)
            decoded = self.pqr.inverse(planes, decisions["colours"], units)
            return Coded(straight_through(decoded, pixels), bits)

    def to_latents(self, pixels: Tensor, quality: float) -> Latents:
        decisions, codes = Decisions(), self.step_codes([quality] * len(pixels))
        with full_precision(pixels.device):
            words = [book.blocks() for book in self.books]
            planes = [grid.planes for grid in self.code_grids(pixels, codes, decisions, words)]
            added = planes[:1] + [
                fine - lanczos.double(coarse, fine.shape[2:], whole=True)
                for coarse, fine in pairwise(planes)
            ]
            latents = {
                level_name(depth): own.reshape(*pixels.shape[:2], *own.shape[2:]) / SAMPLE_UNIT
                for depth, own in enumerate(reversed(added))
            }
            original = self.to_planes(pixels, [STEP_UNIT] * len(pixels), decisions)
        latents[level_name(0)] = straight_through(latents[level_name(0)], original)
        return latents | colour_latent(decisions["colours"], pixels) | shape_latent(pixels)

    def from_latents(self, latents: Mapping[str, Tensor]) -> Tensor:
        channels, height, width = shape_in(latents)
        sizes = list(enumerate(grid_sizes(height, width)))
        planes, *finer = (
            SAMPLE_UNIT * checked(latents, level_name(depth), channels, *size)
            for depth, size in reversed(sizes)
        )
        with full_precision(planes.device):
            for added in finer:
                planes = lanczos.double(planes, added.shape[2:], whole=True) + added
            return self.pqr.inverse(planes, colours_in(latents), [1 / SAMPLE_UNIT] * len(planes))
