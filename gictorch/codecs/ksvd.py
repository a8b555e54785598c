"""Sparse coding of 8×8 blocks with multi-class K-SVD dictionaries (its thesis, chapters 4-6)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.model import CodecModel, Coded, Decisions, TorchCodec, full_precision
from gictorch.codecs.preamble import Preamble, read_preamble
from gictorch.codecs.sparse.dictionaries import MultiClassDictionary
from gictorch.codecs.sparse.options import ATOMS, SIDE, KsvdOptions
from gictorch.codecs.sparse.syntax import CONTEXTS, KINDS, Listing, SparseBlocks, Tables, code_plane
from gictorch.entropy.range_coder import (
    Coder,
    finish_decoding,
    finish_encoding,
    new_decoder,
    new_encoder,
)
from gictorch.entropy.tables import SymbolTable, look_up, tokenize
from gictorch.entropy.tokens import TOKENS
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.tiles import shrink
from gictorch.quantizers.codebook import straight_through
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.blocking import from_blocks, to_blocks
from gictorch.transforms.post_filter import PostFilter

_SPREAD = 4  # a busy block has more bits than one float likelihood can stand for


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
        blocks = to_blocks(planes.detach(), SIDE)
        means = blocks.mean(-1)
        shapes, statistics = (blocks - means[..., None]).flatten(0, 3), self.dictionary.statistics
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
            bits = bits.new_zeros(np.prod(shape)).index_add(0, block, bits).view(*shape)
            maps[kind] = bits.repeat_interleave(_SPREAD, 3) / _SPREAD
        return maps

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        with full_precision(pixels.device):
            planes = self.to_planes(pixels, codes, decisions)
            if "fields" not in decisions:
                decisions["fields"] = fields = self.analyse(planes, codes)
                decisions["coded"] = _with_atoms(fields)
                decisions["listed"] = _code_fields(
                    new_encoder(0), self.integer_tables(), fields, True
                )
            fields = decisions["fields"]
            decoded = self.synthesise(
                fields, decisions["coded"], codes, planes.shape[2:], planes[:, :1]
            )
            decoded = self.to_pixels(straight_through(decoded, planes), codes, decisions["colours"])
            return Coded(decoded, self.bits(decisions["listed"], fields[0].shape))


def _with_atoms(fields: Sequence[Tensor]) -> Tensor:
    return fields[-1][..., 0].flatten().nonzero()[:, 0]


def _code_fields(
    coder: Coder, tables: Tables, fields: Sequence[Tensor], listed: bool
) -> list[Tensor]:
    """Write the fields, or read into their zeros on the CPU. Gives each kind's 3×n symbols."""
    blocks = SparseBlocks(*(field.flatten(0, 1).cpu().contiguous().numpy() for field in fields))
    room = (3 * blocks.dc.size + 2 * blocks.levels.size) * listed
    listing = Listing(np.empty((room, 4), np.int64), np.zeros(1, np.int64))
    for plane in range(len(blocks.dc)):
        code_plane(coder, tables, listing, blocks, plane, int(plane % fields[0].shape[1] > 0))
    rows = listing.rows[: listing.used[0]]
    kinds = (rows[rows[:, 0] == kind, 1:].T for kind in range(len(KINDS)))
    return [torch.from_numpy(symbols).to(fields[0].device) for symbols in kinds]


class Ksvd(TorchCodec):
    options_type = KsvdOptions

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        self.tables = self.model.integer_tables()

    @classmethod
    def new_module(cls, options: KsvdOptions) -> KsvdModel:
        return KsvdModel(options)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        codes = self.model.step_codes([quality])
        decisions = Decisions()
        coder = new_encoder(pixels.size)
        with self.running():
            planes = self.model.to_planes(self.as_batch(pixels), codes, decisions)
            _code_fields(coder, self.tables, self.model.analyse(planes, codes), False)
        return [Preamble(codes[0], decisions["colours"][0]).to_bytes() + finish_encoding(coder)]

    def _read(
        self, stream: bytes, shape: Shape, listed: bool
    ) -> tuple[Preamble, list[Tensor], list[Tensor]]:
        preamble, payload = read_preamble(stream, shape[2])
        grid = (1, shape[2], shrink(shape[0], 3), shrink(shape[1], 3))
        atoms = (self.options.sparsity - 1,)
        fields = [torch.zeros(grid + more, dtype=torch.long) for more in ((), (), atoms, atoms)]
        symbols = _code_fields(coder := new_decoder(payload), self.tables, fields, listed)
        finish_decoding(coder)
        return preamble, [f.to(self.device) for f in fields], [s.to(self.device) for s in symbols]

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        with self.running():
            preamble, fields, _ = self._read(stream, shape, False)
            planes = self.model.synthesise(fields, _with_atoms(fields), preamble[:1], shape[:2])
            return self.pixels_of([planes], preamble.colour, preamble.step)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        with self.running():
            _, fields, symbols = self._read(stream, shape, True)
            bits = self.model.bits(symbols, fields[0].shape)
        atoms = symbols[-1].shape[1] * SIDE**2 / (shape[0] * shape[1])
        return self.usage(
            bits, atoms + shape[2] ** 2 + PostFilter.macs_per_pixel * self.options.post_filter
        )
