"""The search's iterations, on planes that are small enough to hold a gradient."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.cascade.dense.layout import TOP
from gictorch.codecs.cascade.dense.model.cascade import Found
from gictorch.codecs.cascade.dense.model.coder import Blend
from gictorch.codecs.cascade.dense.model.planes import DenseCascades, Traces
from gictorch.codecs.cascade.dense.search.choices import Held, OpenChoices, Schedule
from gictorch.codecs.cascade.dense.search.curvature import curvatures
from gictorch.codecs.cascade.dense.search.findings import Findings
from gictorch.codecs.cascade.dense.search.tunings import Tuning
from gictorch.codecs.cascade.stream import ByNode
from gictorch.codecs.graphs import Replayed
from gictorch.errors import warn
from gictorch.quantizers.mixed import MixedVQ
from gictorch.transforms.post_filter import PostFilter

_TEMPERATURES = 1.7, 0.25  # bits, at the first iteration and the last
# A shorter search must start at a greater pace, and so with more caution.
_USUAL_ITERATIONS, _HASTE = 24, 0.2
_FROZEN = 1000.0  # a curvature so great that the choice stays as it is


class Node(NamedTuple):
    kind: str
    depth: int


class Plan(NamedTuple):
    iterations: int
    tuning: Tuning
    rate_weight: float


@dataclass(frozen=True)
class Layer:
    """One run of dense cascades: all that its decoder needs, but for the vectors."""

    cascades: DenseCascades
    filter: PostFilter | None
    planes: Tensor  # N×C×H×W, which it is to code, in steps
    codes: Tensor
    tops: dict[str, Tensor]
    earlier: Traces | None = None

    def quantizer(self, node: Node) -> MixedVQ:
        return self.cascades.cascades[node.kind].levels[node.depth].coder.quantizer

    def decode(self, blends: Iterable[tuple[Node, Blend]]) -> tuple[Tensor, dict[str, Tensor]]:
        """The planes, and the bits of each stage."""
        fields: ByNode[Found] = {kind: {TOP: top} for kind, top in self.tops.items()}
        for (kind, depth), blend in blends:
            fields[kind]["d" * depth] = blend
        bits = dict[str, Tensor]()
        parts = self.cascades(self.planes, self.codes, fields, bits, self.earlier)
        return self.finished(parts), bits

    def finished(self, parts: Sequence[Tensor]) -> Tensor:
        primary = self.filter(parts[0], through_taps=True) if self.filter else parts[0]
        return torch.cat([primary, *parts[1:]], 1)


def _gradients(loss: Tensor, leaves: Sequence[Tensor]) -> Sequence[Tensor]:
    return torch.autograd.grad(loss, leaves, materialize_grads=True)


@torch.enable_grad()
def anneal(
    layer: Layer,
    values: dict[Node, Tensor],
    free: dict[Node, Tensor],
    distortion: Callable[[Tensor], Tensor],
    plan: Plan,
    after_iteration: Callable[[], None],
) -> dict[Node, Findings]:
    """Start from these B×3×h×w `values`, and change those whose h×w places are `free`."""

    def gradients(own: Sequence[Tensor]) -> Sequence[Tensor]:
        held = list(map(Held, own))
        loss = distortion(layer.decode(zip(values, held))[0])
        return _gradients(loss, [each.stacked for each in held])

    def iterate() -> None:
        for level in levels:
            level.open()
        planes, bits = layer.decode(zip(values, levels))
        loss = distortion(planes) + plan.rate_weight * sum(part.sum() for part in bits.values())
        found = _gradients(loss, [leaf for level in levels for leaf in (level.seen, level.after)])
        for level, of_seen, of_after in zip(levels, found[::2], found[1::2]):
            level.close(of_seen + of_after)

    tuning = plan.tuning
    firsts, lasts = layer.planes.new_tensor([_TEMPERATURES, tuning.cautions, tuning.paces]).T
    firsts[1:] *= (_USUAL_ITERATIONS / plan.iterations) ** _HASTE
    scales = firsts.new_tensor([plan.rate_weight, 1, 1])
    numbers, start = firsts * scales, gradients(own := list(values.values()))
    measured = curvatures(gradients, own, start, tuning)
    levels = [
        OpenChoices(
            layer.quantizer(node),
            Held(values[node]),
            gradient,
            torch.where(free[node], curvature, _FROZEN),
            plan.rate_weight,
            Schedule(*numbers),
        )
        for node, gradient, curvature in zip(values, start, measured)
    ]
    state = [[level.means for level in levels], [level.prices for level in levels]]
    iteration = Replayed(
        iterate, lambda: state, numbers.device, warn, task="the search", is_alone=False
    )
    for done in range(plan.iterations - 1):
        numbers.copy_(scales * firsts * (lasts / firsts) ** (done / (plan.iterations - 1)))
        iteration()
        after_iteration()
    for level in levels:
        level.open()
    with torch.no_grad():
        layer.decode(zip(values, levels))
        after_iteration()
        return {node: level.settle() for node, level in zip(values, levels)}
