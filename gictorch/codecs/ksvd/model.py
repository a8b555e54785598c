"""ksvd as a torch module: each block's sparse code, its samples and its bits."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.ksvd.dictionaries import MultiClassDictionary
from gictorch.codecs.ksvd.fields import code_fields, with_atoms
from gictorch.codecs.ksvd.options import ATOMS, SIDE, KsvdOptions
from gictorch.codecs.ksvd.syntax import CONTEXTS, KINDS, Tables
from gictorch.entropy.range_coder import new_encoder
from gictorch.entropy.tables import SymbolTable, look_up, tokenize
from gictorch.entropy.tokens import TOKENS
from gictorch.quantizers.codebook import straight_through
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.blocking import from_blocks, to_blocks
from gictorch.transforms.post_filter import PostFilter

_SPREAD = 4  # a busy block has more bits than one float likelihood can stand for


def means_and_shapes(planes: Tensor) -> tuple[Tensor, Tensor]:
    """The blocks' N×C×h×w means, and a row for what is left of each block."""
    blocks = to_blocks(planes, SIDE)
    means = blocks.mean(-1)
    return means, (blocks - means[..., None]).flatten(0, 3)


class KsvdModel(CodecModel):
    def __init__(self, options: KsvdOptions) -> None:
        super().__init__(options)
        self.dictionary = MultiClassDictionary(options)
        self.filter = PostFilter() if options.post_filter else None
        sizes = TOKENS, options.sparsity, options.classes, ATOMS, TOKENS
        self.tables: Any = nn.ModuleList(SymbolTable(*shape) for shape in zip(CONTEXTS, sizes))

    def integer_tables(self) -> Tables:
        cumulative = tuple(table.cumulative() for table in self.tables)
        return Tables(cumulative, self.options.rate_distortion, self.options.adaptive_coding)

    def _dc_units(self, codes: Sequence[int], like: Tensor) -> Tensor:
        """The block mean, in steps, that one DC level stands for."""
        steps = [self.options.dc_step * STEP_UNIT / code or 0.75 for code in codes]
        return like.new_tensor(steps, dtype=torch.float32)[:, None, None, None] / SIDE

    def analyse(self, planes: Tensor, codes: Sequence[int]) -> list[Tensor]:
        """The fields of SparseBlocks, each starting N×C×h×w."""
        (means, shapes), statistics = means_and_shapes(planes.detach()), self.dictionary.statistics
        # The first round only seeds the classes, so it need not search the untrained ones.
        chosen = self.dictionary.choose(shapes * (statistics is None or statistics.round > 0))
        if statistics is not None:
            self.dictionary.gather(shapes, chosen[0])
        dc = (means / self._dc_units(codes, means)).round().long()
        return [dc, *(part.unflatten(0, means.shape) for part in chosen)]

    def synthesise(
        self,
        fields: Sequence[Tensor],
        coded: Tensor,
        codes: Sequence[int],
        size: Sequence[int],
        target: Tensor | None = None,
    ) -> Tensor:
        """`coded` lists the flat blocks that have atoms."""
        dc, *sparse = fields
        shapes = self.dictionary(*(look_up(part.flatten(0, 3), coded) for part in sparse))
        blocks = (
            (dc * self._dc_units(codes, dc))
            .reshape(-1, 1)
            .repeat(1, SIDE**2)
            .index_add(0, coded, shapes)
        )
        planes = from_blocks(blocks.unflatten(0, dc.shape), *size)
        if self.filter is None:
            return planes
        return torch.cat([self.filter(planes[:, :1], target), planes[:, 1:]], 1)

    def bits(self, listed: Sequence[Tensor], shape: Sequence[int]) -> dict[str, Tensor]:
        maps = {}
        for kind, table, (block, context, value) in zip(KINDS, self.tables, listed):
            plain = torch.zeros_like(value)
            if kind in ("DC", "levels"):
                signs = (value != 0) | (kind == "levels")
                value, plain = tokenize(value.abs() - (value < 0).long() * (kind == "levels"))
                plain = plain + signs
            fixed = kind == "classes" and not self.options.rate_distortion  # as in the thesis
            bits = table.cost(context, value).detach() if fixed else table(context, value) + plain
            bits = bits.new_zeros(math.prod(shape)).index_add(0, block, bits).view(*shape)
            maps[kind] = bits.repeat_interleave(_SPREAD, 3) / _SPREAD
        return maps

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        with full_precision(pixels.device):
            planes = self.to_planes(pixels, codes, decisions)
            if "fields" not in decisions:
                decisions["fields"] = fields = self.analyse(planes, codes)
                decisions["coded"] = with_atoms(fields)
                decisions["listed"] = code_fields(
                    new_encoder(0), self.integer_tables(), fields, True
                )
            fields = decisions["fields"]
            decoded = self.synthesise(
                fields, decisions["coded"], codes, planes.shape[2:], planes[:, :1]
            )
            decoded = self.to_pixels(straight_through(decoded, planes), codes, decisions["colours"])
            return Coded(decoded, self.bits(decisions["listed"], fields[0].shape))
