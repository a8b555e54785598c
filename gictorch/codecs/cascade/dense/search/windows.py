"""A large tile is searched a window at a time, so that the memory stays small.

A window is decoded as if it were a picture. Near its edges that differs from the tile's own
decoding, so the difference is added back, and only the places of its core may change. The cores
make up the tile.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.cascade.dense.layout import AC, TOP
from gictorch.codecs.cascade.dense.model.cascade import Found
from gictorch.codecs.cascade.dense.model.coder import Symbols
from gictorch.codecs.cascade.dense.model.places import spread
from gictorch.codecs.cascade.dense.search.annealing import Layer, Node, Plan, anneal
from gictorch.codecs.cascade.dense.search.choices import Held
from gictorch.codecs.cascade.dense.search.findings import Findings
from gictorch.codecs.cascade.stream import ByNode
from gictorch.io.tiles import shrink

MOST_PIXELS = 768 * 512  # of a tile that a CPU searches whole
WINDOW_SIDE = 512
_LEAST_OVERLAP = 64
Distortion = Callable[[Tensor, Tensor], Tensor]  # of the planes that are wanted, and those decoded


class _Span(NamedTuple):
    """Pixels along one axis."""

    start: int
    end: int
    core_start: int
    core_end: int

    def places(self, halvings: int) -> slice:
        return slice(self.start >> halvings, shrink(self.end, halvings))

    def is_core(self, halvings: int) -> Tensor:
        own = self.places(halvings)
        firsts = torch.arange(own.start, own.stop) << halvings
        return (firsts >= self.core_start) & (firsts < self.core_end)


class _Window(NamedTuple):
    rows: _Span
    columns: _Span

    def of(self, planes: Tensor, halvings: int = 0) -> Tensor:
        return planes[..., self.rows.places(halvings), self.columns.places(halvings)]

    def core(self, halvings: int) -> Tensor:
        return self.rows.is_core(halvings)[:, None] & self.columns.is_core(halvings)

    def corner(self, halvings: int) -> list[list[int]]:
        return [[0], [self.rows.start >> halvings], [self.columns.start >> halvings]]


def _spans(length: int, levels: int) -> Iterator[_Span]:
    """Each starts where a place of the deepest level does."""
    overlap = max(_LEAST_OVERLAP, 1 << levels)
    count = max(1, -(-(length - overlap) // max(WINDOW_SIDE - overlap, overlap)))
    starts = [n * (-(-length // overlap) - 1) // count * overlap for n in range(count)]
    seams = [0, *(start + overlap // 2 for start in starts[1:]), length]
    ends = [*(start + overlap for start in starts[1:]), length]
    return map(_Span, starts, ends, seams, seams[1:])


def _windows(planes: Tensor, levels: int) -> list[_Window]:
    height, width = planes.shape[2:]
    if not planes.is_cpu or height * width <= MOST_PIXELS:
        return [_Window(_Span(0, height, 0, height), _Span(0, width, 0, width))]
    return [_Window(*spans) for spans in product(_spans(height, levels), _spans(width, levels))]


def _cropped(layer: Layer, window: _Window) -> Layer:
    levels = len(layer.cascades.saabs)
    earlier = layer.earlier and {
        path: window.of(trace, len(path) + 1) for path, trace in layer.earlier.items()
    }
    tops = {kind: window.of(top, levels) for kind, top in layer.tops.items()}
    return dataclasses.replace(layer, planes=window.of(layer.planes), tops=tops, earlier=earlier)


def _values(layer: Layer, node: Node, symbols: Symbols) -> Tensor:
    size = (shrink(length, node.depth + 1) for length in layer.planes.shape[2:])
    chosen = layer.quantizer(node).values(symbols.choice)
    return spread(chosen, symbols.at, (len(layer.tops[node.kind]), AC, *size))


def _decoded(layer: Layer, values: dict[Node, Tensor]) -> Tensor:
    return layer.decode((node, Held(own)) for node, own in values.items())[0]


def _search_window(
    layer: Layer,
    window: _Window,
    values: dict[Node, Tensor],
    decoded: Tensor,
    distortion: Distortion,
    plan: Plan,
    after_iteration: Callable[[], None],
) -> Iterator[tuple[Node, Findings]]:
    """It brings the tile's `values` and `decoded` planes up to date."""
    layer, decoded = _cropped(layer, window), window.of(decoded)
    own = {node: window.of(whole, node.depth + 1) for node, whole in values.items()}
    free = {node: window.core(node.depth + 1).to(decoded.device) for node in values}
    offset = decoded - _decoded(layer, own)

    def measure(planes: Tensor) -> Tensor:
        return distortion(layer.planes, planes + offset)

    for node, found in anneal(layer, own, free, measure, plan, after_iteration).items():
        found = found.where(free[node][found.at[1], found.at[2]])
        own[node].copy_(torch.where(free[node], _values(layer, node, found.symbols(0)), own[node]))
        yield node, found._replace(at=found.at + found.at.new_tensor(window.corner(node.depth + 1)))
    decoded.copy_(_decoded(layer, own) + offset)


@torch.no_grad()
def search_layer(
    layer: Layer,
    fields: ByNode[Found],
    decoded: Tensor,
    distortion: Distortion,
    plan: Plan,
    advance: Callable[[float], None],
) -> Callable[[float], ByNode[Found]]:
    """Better fields than the single pass's, which made `decoded`, for any lean from -1 to 1.

    `advance` is told each share of the work as it is done.
    """
    values = {
        (node := Node(kind, len(path))): _values(layer, node, found)
        for kind, nodes in fields.items()
        for path, found in nodes.items()
        if isinstance(found, Symbols)
    }
    windows = _windows(layer.planes, len(layer.cascades.saabs))
    found, tick = defaultdict(list), partial(advance, 1 / len(windows) / plan.iterations)
    for window in windows:
        for node, own in _search_window(layer, window, values, decoded, distortion, plan, tick):
            found[node].append(own)
    return partial(_fields, layer.tops, {node: Findings.joined(own) for node, own in found.items()})


def _fields(tops: dict[str, Tensor], found: dict[Node, Findings], lean: float) -> ByNode[Found]:
    fields: ByNode[Found] = {kind: {TOP: top} for kind, top in tops.items()}
    for (kind, depth), own in found.items():
        fields[kind]["d" * depth] = own.symbols(lean)
    return fields
