"""A picture's planes through two cascades, one for P and one for Q and R, and to and from bytes."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.codecs.cascade.level import Pass, Size
from gictorch.codecs.cascade.modes.coder import ModeCoder
from gictorch.codecs.cascade.modes.contexts import SKIP_CONTEXTS, hint_bins, step_bin
from gictorch.codecs.cascade.modes.field import POSITION, Field
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.syntax import MARGIN, Maps, Tables, code_plane
from gictorch.codecs.cascade.tree import Cascade
from gictorch.entropy.range_coder import Coder, bytes_done, cumulative_table
from gictorch.entropy.tokens import TOKENS
from gictorch.io.tiles import shrink

KINDS = ("P", "QR")
Fields = dict[str, dict[str, Field]]  # by kind of plane, then by node
Earlier = dict[str, Tensor] | None  # by node: the magnitudes that earlier layers coded there
Books = dict[ModeCoder, Tables]


class PlaneCascades(nn.Module):
    """Codes N×C×H×W PQR planes that are measured in quantiser steps."""

    def __init__(self, options: CascadeOptions) -> None:
        super().__init__()
        self.cascades: Any = nn.ModuleDict({k: Cascade(options, k == "P") for k in KINDS})

    def _passes(
        self, codes: Sequence[int], channels: int, fields: Fields, earlier: Earlier = None
    ) -> dict[str, Pass]:
        device = self.cascades["P"].level("").saab.haar.device
        bins = torch.tensor([step_bin(code) for code in codes], dtype=torch.int16, device=device)

        def by_step(path: str, size: Size) -> Tensor:
            return bins[:, None, None].expand(-1, *size)

        def by_earlier(path: str, size: Size) -> Tensor:
            return (
                hint_bins(earlier[path]) if earlier and path in earlier else 0 * by_step(path, size)
            )

        def by_primary(path: str, size: Size) -> Tensor:
            return hint_bins(fields["P"][path].magnitudes).repeat_interleave(2, 0)

        passes = {
            "P": Pass(
                len(codes), by_step if earlier is None else by_earlier, fields.setdefault("P", {})
            )
        }
        if channels == 3:
            passes["QR"] = Pass(2 * len(codes), by_primary, fields.setdefault("QR", {}))
        return passes

    def forward(
        self,
        planes: Tensor,
        codes: Sequence[int],
        fields: Fields,
        bits: dict[str, Tensor] | None = None,
        earlier: Earlier = None,
    ) -> list[Tensor]:
        """The decoded P planes, then Q and R if there are any. Fills `fields` and `bits`."""
        count, channels, *size = planes.shape
        decoded = []
        for kind, run in self._passes(codes, channels, fields, earlier).items():
            run.bits = None if bits is None else {}
            part = planes[:, :1] if kind == "P" else planes[:, 1:].reshape(-1, 1, *size)
            decoded.append(self.cascades[kind](part, tuple(size), run).view(count, -1, *size))
            if bits is not None:
                bits |= _named_bits(kind, run, count)
        return decoded

    def synthesise(self, size: Size, fields: Fields, halvings: int = 0) -> list[Tensor]:
        """One picture's planes from its fields, stopping `halvings` levels short of full size."""
        small = shrink(size[0], halvings), shrink(size[1], halvings)
        decoded = [
            self.cascades[kind](None, small, run, "d" * halvings).transpose(0, 1)
            for kind, run in self._passes([0], 2 * len(fields) - 1, fields).items()
        ]
        return [planes / 2**halvings for planes in decoded] if halvings else decoded

    def count_bits(self, fields: Fields) -> dict[str, Tensor]:
        bits: dict[str, Tensor] = {}
        for kind, run in self._passes([0], 2 * len(fields) - 1, fields).items():
            run.bits = {}
            for path, field in run.fields.items():
                run.count_bits(path, self.cascades[kind].level(path).coder.bits(field, None, None))
            bits |= _named_bits(kind, run, 1)
        return bits

    def macs_per_pixel(self, size: Size, fields: Fields) -> float:
        return sum(self.cascades[kind].macs(size, fields[kind]) for kind in fields) / prod(size)

    def write(self, coder: Coder, books: Books, size: Size, fields: Fields) -> Iterator[int]:
        """Write one picture's fields, yielding the stream's length after each level."""
        for path, _ in self.cascades["P"].nodes(size):
            for kind in fields:
                field, tables = fields[kind][path], books[self.cascades[kind].level(path).coder]
                rows = field.rows.cpu().numpy().astype(np.int32)
                outer = field.around.outer.cpu().numpy()
                planes, rows[:, POSITION] = np.divmod(rows[:, POSITION], outer[0].size)
                for index, plane in enumerate(outer):
                    code_plane(coder, tables, _maps(plane, tables), rows[planes == index], False)
            yield bytes_done(coder)

    def read(
        self,
        coder: Coder,
        books: Books,
        shape: tuple[int, ...],
        code: int,
        cut: bool,
        skip: int = 0,
        earlier: Earlier = None,
    ) -> Fields:
        """One picture's fields, without those of the `skip` finest levels."""
        fields: Fields = {}
        passes = self._passes([code], shape[2], fields, earlier)
        small = shrink(shape[0], skip), shrink(shape[1], skip)
        for path, size in self.cascades["P"].nodes(small, "d" * skip):
            for kind, run in passes.items():
                modes = self.cascades[kind].level(path).coder
                around = run.around(path, size)
                outer = around.outer.cpu().numpy()
                found = _read_planes(coder, books[modes], outer, modes.columns, cut)
                rows, magnitudes = (torch.from_numpy(a).to(around.outer.device) for a in found)
                run.fields[path] = modes.field(rows, magnitudes, around)
        return fields


def _named_bits(kind: str, run: Pass, count: int) -> dict[str, Tensor]:
    stages = (run.bits or {}).items()
    return {f"{kind}/{name}": bits.view(count, -1, *bits.shape[1:]) for name, bits in stages}


def _maps(outer: np.ndarray, tables: Tables) -> Maps:
    shape = outer.shape[0] + MARGIN, outer.shape[1] + 2 * MARGIN
    groups = np.full(shape, tables.groups, np.uint8)
    regions = np.full([-(-length // tables.region) for length in outer.shape], -1, np.int8)
    return Maps(np.ascontiguousarray(outer), np.zeros(shape, np.int16), groups, regions)


def _read_planes(
    coder: Coder, tables: Tables, outer: np.ndarray, columns: int, cut: bool
) -> tuple[np.ndarray, np.ndarray]:
    found, magnitudes = [], []
    for index, plane in enumerate(outer):
        maps, room = _maps(plane, tables), np.empty((plane.size, columns), np.int32)
        found.append(room[: code_plane(coder, tables, maps, room, cut)].astype(np.int64))
        found[-1][:, POSITION] += index * plane.size
        magnitudes.append(maps.magnitudes[MARGIN:, MARGIN:-MARGIN])
    return np.concatenate(found), np.stack(magnitudes)


def integer_books(root: nn.Module) -> Books:
    """The integer tables of every level under `root`."""
    return {m: _tables(m) for m in root.modules() if isinstance(m, ModeCoder)}


def _tables(coder: ModeCoder) -> Tables:
    books, lattice = coder.codebooks, coder.lattice
    sizes = books.sizes if books else []
    cells = coder.groups * max(sizes, default=0)
    indices = np.zeros((len(sizes), cells, max(sizes, default=0) + 1), np.uint16)
    codewords = np.zeros((len(sizes), cells, 4), np.int16)
    for stage, (table, words) in enumerate(
        zip(books.tables, books.integer_codewords()) if books else ()
    ):
        cumulative, rows = table.cumulative(), words.flatten(0, 1).cpu().numpy()
        indices[stage, : len(cumulative), : cumulative.shape[1]] = cumulative
        codewords[stage, : len(rows)] = rows
    cosets = np.zeros(0, np.int32)
    if lattice and lattice.coset_table:
        cosets = lattice.coset_table.cumulative()[:, 1].copy()
    return Tables(
        np.resize(coder.skip_table.cumulative()[:, 1], SKIP_CONTEXTS),
        cumulative_table(coder.mode_frequencies(exact=True).cpu().numpy()),
        coder.filter.table.cumulative()[0] if coder.filter else np.zeros(0, np.int32),
        np.array(sizes, np.int64),
        indices,
        codewords,
        cosets,
        lattice.token_table.cumulative() if lattice else np.zeros((0, TOKENS + 1), np.int32),
        coder.groups,
        coder.options.group_reach,
        coder.filter.region if coder.filter else 1 << 16,
    )
