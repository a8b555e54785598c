"""A picture's planes to and from bytes. The writer decodes too, since contexts see the samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
import torch
from scipy.ndimage import correlate

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, TOP, TRACE_GUIDES, level_codes
from gictorch.codecs.cascade.dense.syntax import coder as vectors
from gictorch.codecs.cascade.dense.syntax import predictor
from gictorch.codecs.cascade.dense.syntax.contexts import inherit
from gictorch.codecs.cascade.dense.syntax.level import synthesise
from gictorch.codecs.cascade.dense.syntax.node import DC, DETAIL, LINEAR, VALUE_BITS, Node, new_node
from gictorch.codecs.cascade.dense.syntax.top import code_top
from gictorch.codecs.cascade.dense.syntax.weights import Level, integer_levels
from gictorch.codecs.cascade.stream import Extent, Reading, Stream, Wanted
from gictorch.entropy.range_coder import Coder, bits_done, bytes_done
from gictorch.io.tiles import shrink
from gictorch.kernels.lanes import LANES
from gictorch.transforms.lanczos import pyramid

_PLANES = ("P", 0), ("QR", 0), ("QR", 1)  # each one's kind, and its number within that
_NO_PLANES = np.zeros((0, 0, 0), np.int32)
_NOT_COUNTED = np.zeros((0, 0, 0), np.float32)


@dataclass
class _Pass:
    """One run over a stream. A reader has no `fields`."""

    coder: Coder
    extent: Extent
    fields: Any
    earlier: dict[str, Any]
    wanted: Wanted
    dcs: list[np.ndarray] = field(default_factory=list)
    result: Reading = field(default_factory=Reading)

    def size(self, halvings: int) -> tuple[int, int]:
        return shrink(self.extent.shape[0], halvings), shrink(self.extent.shape[1], halvings)

    def code(self, depth: int) -> int:
        return level_codes(self.extent.step_code, self.extent.growth, depth)[-1]

    def count(self, name: str, bits: np.ndarray) -> None:
        self.result.bits[name] = torch.from_numpy(bits)[None, None] + self.result.bits.get(name, 0)


def _rows(symbols: Any, number: int, width: int) -> np.ndarray:
    """The coded vectors of one plane of the search's Symbols."""
    (planes, y, x), (modes, points, *_) = symbols
    rows = torch.stack([y * width + x, modes - 1, *(2 * points).long()], 1)
    coded = rows[(planes == number) & (modes > 0)].cpu().numpy()
    return np.pad(coded.astype(np.int32), ((0, 0), (0, AC)))


def _trace(node: Node, rows: np.ndarray) -> np.ndarray:
    sizes = np.zeros((AC, node.height * node.width), np.int64)
    sizes[:, rows[:, vectors.POSITION]] = np.abs(rows[:, vectors.VALUES :].T)
    sizes = (sizes * node.step_code >> (node.shift + VALUE_BITS)).reshape(AC, node.height, -1)
    nearby = correlate(sizes.sum(0), np.ones((3, 3), int), mode="constant")
    step = np.full_like(nearby, node.step_code >> node.shift)
    ac = np.abs(node.inside(node.planes[LINEAR:DETAIL]))
    return np.concatenate(
        [sizes, ac, [nearby, step, node.inside(node.planes[DC])]], dtype=np.int32, casting="unsafe"
    )


class DenseStream(Stream):
    """The tops of P, Q and R, then their vectors at each level from the deepest."""

    def __init__(self, cascades: Any) -> None:
        self.module, kinds = cascades, cascades.cascades.items()
        self.levels = {kind: integer_levels(each, cascades.saabs) for kind, each in kinds}
        self.tops = {kind: each.top.tokens.cumulative() for kind, each in kinds}
        self.depth = len(cascades.saabs)

    def _code_top(self, run: _Pass, kind: str, number: int) -> np.ndarray:
        cascade, before = self.module.cascades[kind], bits_done(run.coder)
        values = np.zeros(np.add(run.size(self.depth), 1), np.int64)
        if run.fields:
            values[1:, 1:] = run.fields[kind][TOP][number, 0].cpu().numpy()
        code_top(run.coder, self.tops[kind], cascade.top.smooth, values, run.wanted.cut)
        if run.wanted.usage:
            run.count(f"{kind}/{TOP}", np.full((1, 1), bits_done(run.coder) - before))
        shift, unit = (
            FILTER_BITS + run.extent.grid + self.depth,
            cascade.top_scale * run.code(self.depth),
        )
        return (values[1:, 1:] * unit + (1 << (shift - 1))) >> shift

    def _predict(
        self, run: _Pass, depth: int, plane: int, parent: Node | None, primary: np.ndarray
    ) -> Node:
        level, dc, later = (
            self.levels[_PLANES[plane][0]][depth],
            run.dcs[plane],
            self.module.is_later,
        )
        traces = run.earlier.get("d" * depth)
        earlier_dc = (
            None if not later else 0 * dc if traces is None else traces[plane, TRACE_GUIDES]
        )
        node, guides = (
            new_node(dc, earlier_dc, run.code(depth), run.extent.grid + depth + 1),
            _NO_PLANES,
        )
        if later:
            guides = np.zeros((TRACE_GUIDES, *node.planes.shape[1:]), np.int32)
            node.inside(guides)[:] = 0 if traces is None else traces[plane, :TRACE_GUIDES]
        if parent is not None:
            inherit(level.contexts, parent, node)
        predictor.predict(
            level, node, primary, guides, predictor.new_scratch(level.predictor, later)
        )
        return node

    def _code_vectors(self, run: _Pass, depth: int, plane: int, node: Node) -> np.ndarray:
        (kind, number), size = _PLANES[plane], (node.height, node.width)
        level: Level = self.levels[kind][depth]
        if run.fields:
            rows = _rows(run.fields[kind]["d" * depth], number, node.width)
        else:
            rows = np.empty((prod(size), vectors.COLUMNS), np.int32)
        spent = (
            np.zeros((len(vectors.STAGES), *size), np.float32) if run.wanted.usage else _NOT_COUNTED
        )
        scratch = vectors.new_scratch(level)
        count = vectors.code_vectors(run.coder, level, node, scratch, rows, run.wanted.cut, spent)
        for stage, bits in zip(vectors.STAGES, spent):
            run.count(f"{kind}/level {depth + 1}/{stage}", bits)
        if run.wanted.usage:
            macs = (
                self.module.cascades[kind]
                .levels[depth]
                .macs(prod(size), count, self.module.is_later)
            )
            run.result.macs_per_pixel += macs / prod(run.size(0))
        return rows[:count]

    def _code_levels(self, run: _Pass, last: int) -> Iterator[None]:
        """Leaves the decoded planes in `run`, and yields after each level down to `last`."""
        planes = _PLANES[: run.extent.shape[2]]
        run.dcs, parents = [self._code_top(run, *plane) for plane in planes], list[Node]()
        for depth in reversed(range(last, self.depth)):
            nodes, traces, (height, width) = list[Node](), [], run.size(depth)
            for plane, (kind, _) in enumerate(planes):
                parent, primary = (
                    parents.pop(0) if parents else None,
                    nodes[0].planes if nodes else _NO_PLANES,
                )
                node = self._predict(run, depth, plane, parent, primary)
                rows = self._code_vectors(run, depth, plane, node)
                out = np.empty((2 * node.height, 2 * (node.width + LANES)), np.int32)
                synthesise(self.levels[kind][depth], node, np.empty((4, LANES), np.int32), out)
                run.dcs[plane] = out[:height, :width]
                if run.wanted.traces:
                    traces.append(_trace(node, rows))
                if depth > last or not nodes:  # of the largest level, only P's is needed again
                    nodes.append(node)
            if traces:
                run.result.traces["d" * depth] = np.stack(traces)
            parents = nodes
            yield

    def write(
        self, coder: Coder, extent: Extent, fields: Any, earlier: Any, traced: bool
    ) -> tuple[list[int], dict[str, Any]]:
        run = _Pass(coder, extent, fields, earlier or {}, Wanted(traces=traced))
        return [bytes_done(coder) for _ in self._code_levels(run, 0)], run.result.traces

    def read(self, coder: Coder, extent: Extent, earlier: Any, wanted: Wanted) -> Reading:
        run, last = _Pass(coder, extent, None, earlier or {}, wanted), min(wanted.skip, self.depth)
        for _ in self._code_levels(run, last):
            pass
        planes = np.empty((1, len(run.dcs), *run.size(last)), np.float32)
        for dc, plane in zip(run.dcs, planes[0]):
            np.multiply(
                dc, 2**extent.grid / extent.step_code, plane, dtype=np.float32, casting="unsafe"
            )
        decoded = torch.from_numpy(planes).to(self.module.saabs[0].haar.device)
        run.result.planes = list(pyramid(decoded, wanted.skip - last)[-1].split(1, 1))
        return run.result
