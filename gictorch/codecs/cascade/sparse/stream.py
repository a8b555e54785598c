"""The sparse cascades' fields to and from bytes."""

import numpy as np
import torch

from gictorch.codecs.cascade.sparse.modes.coder import ModeCoder
from gictorch.codecs.cascade.sparse.modes.contexts import SKIP_CONTEXTS
from gictorch.codecs.cascade.sparse.modes.field import POSITION, Field
from gictorch.codecs.cascade.sparse.planes import Earlier, Fields, PlaneCascades, traces_of
from gictorch.codecs.cascade.sparse.syntax import MARGIN, Maps, Tables, code_plane
from gictorch.codecs.cascade.stream import Extent, Reading, Stream, Wanted
from gictorch.entropy.range_coder import Coder, bytes_done, cumulative_table
from gictorch.entropy.tokens import TOKENS
from gictorch.io.tiles import shrink


class SparseStream(Stream[Field, Field, torch.Tensor]):
    def __init__(self, cascades: PlaneCascades) -> None:
        self.module, self.cascades = cascades, cascades.cascades
        self.books = {m: _tables(m) for m in cascades.modules() if isinstance(m, ModeCoder)}

    def by_picture(self, fields: Fields, count: int, width: int) -> list[Fields]:
        assert count == 1, "only a dense cascade searches in batches"
        return [fields]

    def write(
        self, coder: Coder, extent: Extent, fields: Fields, earlier: Earlier, traced: bool
    ) -> tuple[list[int], dict[str, torch.Tensor]]:
        ends = []
        for path, _ in self.cascades["P"].nodes((extent.shape[0], extent.shape[1])):
            for kind in fields:
                field, tables = (
                    fields[kind][path],
                    self.books[self.cascades[kind].level(path).coder],
                )
                rows = field.rows.cpu().numpy().astype(np.int32)
                outer = field.around.outer.cpu().numpy()
                planes, rows[:, POSITION] = np.divmod(rows[:, POSITION], outer[0].size)
                for index, plane in enumerate(outer):
                    code_plane(coder, tables, _maps(plane, tables), rows[planes == index], False)
            ends.append(bytes_done(coder))
        return ends, traces_of(fields)

    def read(
        self, coder: Coder, extent: Extent, earlier: Earlier, wanted: Wanted
    ) -> Reading[torch.Tensor]:
        fields, (height, width, channels), skip = Fields(), extent.shape, wanted.skip
        passes = self.module.passes([extent.step_code], channels, fields, earlier)
        for path, size in self.cascades["P"].nodes(
            (shrink(height, skip), shrink(width, skip)), "d" * skip
        ):
            for kind, run in passes.items():
                modes = self.cascades[kind].level(path).coder
                around = run.around(path, size)
                outer = around.outer.cpu().numpy()
                found = _read_planes(coder, self.books[modes], outer, modes.columns, wanted.cut)
                rows, magnitudes = (torch.from_numpy(a).to(around.outer.device) for a in found)
                run.fields[path] = modes.field(rows, magnitudes, around)
        result = Reading(self.module.synthesise((height, width), fields, skip), traces_of(fields))
        result.step_code = extent.step_code
        if wanted.usage:
            result.bits = self.module.count_bits(fields)
            result.macs_per_pixel = self.module.macs_per_pixel((height, width), fields)
        return result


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
