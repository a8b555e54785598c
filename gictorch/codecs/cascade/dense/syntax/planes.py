"""A picture's planes to and from bytes. The writer decodes too, since contexts see the samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod

import numpy as np
import torch

from gictorch.codecs.cascade.dense.layout import (
    AC,
    FILTER_BITS,
    TOP,
    TRACE_GUIDES,
    TRACE_PARTS,
    level_codes,
)
from gictorch.codecs.cascade.dense.model.cascade import Found
from gictorch.codecs.cascade.dense.model.coder import Symbols
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.dense.syntax import coder as vectors
from gictorch.codecs.cascade.dense.syntax.contexts import inherit
from gictorch.codecs.cascade.dense.syntax.level import synthesise
from gictorch.codecs.cascade.dense.syntax.node import Node, new_node
from gictorch.codecs.cascade.dense.syntax.predictor import predict
from gictorch.codecs.cascade.dense.syntax.smoother import smooth
from gictorch.codecs.cascade.dense.syntax.top import code_top
from gictorch.codecs.cascade.dense.syntax.trace import (
    Trace,
    carried_values,
    fill_trace,
    prediction_of,
)
from gictorch.codecs.cascade.dense.syntax.weights import Level, integer_levels
from gictorch.codecs.cascade.stream import ByNode, Extent, Reading, Stream, Wanted
from gictorch.entropy.range_coder import Coder, bits_done, bytes_done, ran_dry
from gictorch.io.tiles import shrink
from gictorch.kernels.lanes import LANES
from gictorch.transforms.lanczos import pyramid

Chosen = list[np.ndarray]  # for each of a kind's planes: the top's values, or a level's rows
Traces = dict[str, np.ndarray]
_PLANES = ("P", 0), ("QR", 0), ("QR", 1)  # each one's kind, and its number within that
_NO_PLANES = np.zeros((0, 0, 0), np.int32)
_NONE_CARRIED = np.zeros((0, AC), np.int32)
_NOT_COUNTED = np.zeros((0, 0, 0), np.float32)


@dataclass
class _Pass:
    """One run over a stream. A reader has no `fields`."""

    coder: Coder
    extent: Extent
    fields: ByNode[Chosen] | None
    earlier: Traces
    wanted: Wanted
    dcs: list[np.ndarray] = field(default_factory=list)
    parents: list[Node] = field(default_factory=list)
    result: Reading[np.ndarray] = field(default_factory=Reading)

    def size(self, halvings: int) -> tuple[int, int]:
        return shrink(self.extent.shape[0], halvings), shrink(self.extent.shape[1], halvings)

    def code(self, depth: int) -> int:
        return level_codes(self.extent.step_code, self.extent.growth, depth)[-1]

    def count(self, name: str, bits: np.ndarray) -> None:
        self.result.bits[name] = torch.from_numpy(bits)[None, None] + self.result.bits.get(name, 0)


def _rows(symbols: Symbols, count: int, width: int) -> list[np.ndarray]:
    """The coded vectors of each of the `count` planes of the search's Symbols."""
    (planes, y, x), (modes, points, *_) = symbols
    (coded,) = modes.nonzero(as_tuple=True)
    columns = torch.stack([planes, y * width + x, modes - 1, *(2 * points).long()], 1).int()
    coded = coded[planes[coded].argsort(stable=True)]  # bands leave the planes mixed
    rows = columns.index_select(0, coded).cpu().numpy()
    return np.split(rows[:, 1:], rows[:, 0].searchsorted(range(1, count)))


class DenseStream(Stream[Found, Chosen, np.ndarray]):
    """The tops of P, Q and R, then their vectors at each level from the deepest."""

    def __init__(self, cascades: DenseCascades) -> None:
        self.module, kinds = cascades, cascades.cascades.items()
        self.levels = {kind: integer_levels(each, cascades.saabs) for kind, each in kinds}
        self.tops = {kind: each.top.tokens.cumulative() for kind, each in kinds}
        self.depth = len(cascades.saabs)

    def _earlier(self, run: _Pass, depth: int, plane: int) -> Trace | None:
        """For a later layer, it is zero where no earlier one had this level."""
        if (traces := run.earlier.get("d" * depth)) is not None:
            return Trace.of(traces[plane])
        if self.module.is_later:
            return Trace.of(np.zeros((sum(TRACE_PARTS), *run.size(depth + 1)), np.int32))
        return None

    def _code_top(self, run: _Pass, plane: int) -> np.ndarray:
        (kind, number), earlier = _PLANES[plane], self._earlier(run, self.depth - 1, plane)
        cascade, before = self.module.cascades[kind], bits_done(run.coder)
        values = np.zeros(np.add(run.size(self.depth), 1), np.int64)
        if run.fields:
            values[1:, 1:] = run.fields[kind][TOP][number]
        code_top(run.coder, self.tops[kind], cascade.top.smooth, values, run.wanted.cut)
        if run.wanted.usage:
            run.count(f"{kind}/{TOP}", np.full((1, 1), bits_done(run.coder) - before, np.float64))
        shift = FILTER_BITS + run.extent.grid + self.depth
        unit = cascade.top_scale * run.code(self.depth)
        samples = (values[1:, 1:] * unit + (1 << (shift - 1))) >> shift
        return samples if earlier is None else samples + earlier.dc[0]

    def _predict(
        self,
        run: _Pass,
        depth: int,
        plane: int,
        parent: Node | None,
        primary: np.ndarray,
        earlier: Trace | None,
    ) -> Node:
        level, guides = self.levels[_PLANES[plane][0]][depth], _NO_PLANES
        shift = run.extent.grid + depth + 1
        clues = (AC + level.predictor.mix.shape[1]) * (level.tilts.filters > 0)
        node = new_node(run.dcs[plane], run.code(depth), shift, len(level.contexts.flag), clues)
        # A first layer that stands in after a cut has traces, but no weights for their guides.
        if earlier is not None and self.module.is_later:
            guides = np.zeros((TRACE_GUIDES, *node.planes.shape[1:]), np.int32)
            node.inside(guides)[:] = earlier.guides
        if parent is not None:
            inherit(level.contexts, parent, node)
        predict(level, node, primary, guides)
        return node

    def _code_vectors(
        self, run: _Pass, depth: int, plane: int, node: Node, carried: np.ndarray
    ) -> np.ndarray:
        (kind, number), size = _PLANES[plane], (node.height, node.width)
        level: Level = self.levels[kind][depth]
        if run.fields:
            chosen = run.fields[kind]["d" * depth][number]
            rows = np.zeros((len(chosen), vectors.COLUMNS), np.int32)
            rows[:, : chosen.shape[1]] = chosen
        else:
            rows = np.empty((prod(size), vectors.COLUMNS), np.int32)
        spent = (
            np.zeros((len(vectors.STAGES), *size), np.float32) if run.wanted.usage else _NOT_COUNTED
        )
        scratch, cut = vectors.new_scratch(level), run.wanted.cut
        count = vectors.code_vectors(run.coder, level, node, scratch, rows, carried, cut, spent)
        for stage, bits in zip(vectors.STAGES, spent):
            run.count(f"{kind}/level {depth + 1}/{stage}", bits)
        if run.wanted.usage:
            used = np.union1d(rows[:count, vectors.POSITION], carried.any(1).nonzero())
            macs = self.module.cascades[kind].levels[depth].macs(prod(size), len(used))
            run.result.macs_per_pixel += macs / prod(run.size(0))
        return rows[:count]

    def _code_node(
        self, run: _Pass, depth: int, plane: int, node: Node, earlier: Trace | None
    ) -> None:
        """Its vectors, on top of any earlier layers'; and its trace, if that is wanted."""
        if earlier is None and not run.wanted.traces:
            self._code_vectors(run, depth, plane, node, _NONE_CARRIED)
            return
        scale, prediction = self.levels[_PLANES[plane][0]][depth].scale, prediction_of(node)
        carried = carried_values(node, scale, prediction, earlier) if earlier else _NONE_CARRIED
        rows = self._code_vectors(run, depth, plane, node, carried)
        if run.wanted.traces:
            own = Trace.of(run.result.traces["d" * depth][plane])
            fill_trace(own, node, scale, prediction, rows, earlier)

    def _code_level(self, run: _Pass, depth: int, is_parent: bool) -> None:
        """Moves the run's planes one level finer."""
        nodes, primary, (height, width) = list[Node](), _NO_PLANES, run.size(depth)
        if run.wanted.traces:
            shape = len(run.dcs), sum(TRACE_PARTS), *run.size(depth + 1)
            run.result.traces["d" * depth] = np.zeros(shape, np.int32)
        for plane, (kind, _) in enumerate(_PLANES[: len(run.dcs)]):
            parent = run.parents.pop(0) if run.parents else None
            earlier = self._earlier(run, depth, plane)
            node = self._predict(run, depth, plane, parent, primary, earlier)
            self._code_node(run, depth, plane, node, earlier)
            out = np.empty((2 * node.height, 2 * (node.width + LANES)), np.int32)
            synthesise(self.levels[kind][depth], node, np.empty((4, LANES), np.int32), out)
            if depth or not run.fields:  # a writer has no use for the finished picture
                smooth(self.levels[kind][depth].smoother, node, out)
            run.dcs[plane], primary = out[:height, :width], primary if plane else node.planes
            if is_parent:
                nodes.append(node)
            del node, parent  # before the next plane's are made
        run.parents = nodes

    def _code_levels(self, run: _Pass, last: int) -> Iterator[None]:
        """Leaves the decoded planes in `run`, and yields after each level down to `last`."""
        run.dcs = [self._code_top(run, plane) for plane in range(run.extent.shape[2])]
        stream, before = self, run.wanted.before
        for depth in reversed(range(last, self.depth)):
            # This layer's predictor would trust means that a cut has left as rough as they were.
            if before and ran_dry(run.coder):
                earlier, extent = before
                if isinstance(earlier, DenseStream) and depth < earlier.depth:
                    stream, run.extent = earlier, extent
            stream._code_level(run, depth, depth > last)
            yield

    def by_picture(self, fields: ByNode[Found], count: int, width: int) -> list[ByNode[Chosen]]:
        """On the host, by kind and node, with an entry for each of the picture's planes."""
        pictures: list[ByNode[Chosen]] = [{kind: {} for kind in fields} for _ in range(count)]
        for kind, nodes in fields.items():
            top = nodes[TOP]
            assert isinstance(top, torch.Tensor)
            total = len(top)
            for path, found in nodes.items():
                if isinstance(found, torch.Tensor):
                    planes = list(found[:, 0].cpu().numpy())
                else:
                    assert isinstance(found, Symbols)
                    planes = _rows(found, total, shrink(width, len(path) + 1))
                for first, picture in zip(range(0, total, each := total // count), pictures):
                    picture[kind][path] = planes[first : first + each]
        return pictures

    def write(
        self,
        coder: Coder,
        extent: Extent,
        fields: ByNode[Chosen],
        earlier: Traces | None,
        traced: bool,
    ) -> tuple[list[int], Traces]:
        run = _Pass(coder, extent, fields, earlier or {}, Wanted(traces=traced))
        return [bytes_done(coder) for _ in self._code_levels(run, 0)], run.result.traces

    def read(
        self, coder: Coder, extent: Extent, earlier: Traces | None, wanted: Wanted
    ) -> Reading[np.ndarray]:
        run, last = _Pass(coder, extent, None, earlier or {}, wanted), min(wanted.skip, self.depth)
        for _ in self._code_levels(run, last):
            pass
        planes = np.empty((1, len(run.dcs), *run.size(last)), np.float32)
        run.result.step_code = code = run.extent.step_code
        for dc, plane in zip(run.dcs, planes[0]):
            np.multiply(dc, 2**extent.grid / code, plane, dtype=np.float32, casting="unsafe")
        decoded = torch.from_numpy(planes).to(self.module.saabs[0].haar.device)
        run.result.planes = list(pyramid(decoded, wanted.skip - last)[-1].split(1, 1))
        return run.result
