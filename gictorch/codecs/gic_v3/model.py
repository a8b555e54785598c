"""GIC-v3's multi-grid coding (thesis chapter 6): GIC-v2's cascade at each grid, in closed loop."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base_model import Coded, Codes, Decisions
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.model import CascadeModel, Cascades, new_cascades
from gictorch.codecs.cascade.sparse.planes import traces_of
from gictorch.codecs.cascade.stream import EitherFields
from gictorch.codecs.devices import full_precision
from gictorch.codecs.gic_v3.joint import Layer, coarser_step, coarser_steps, joint_layers
from gictorch.codecs.gic_v3.options import LayeredOptions
from gictorch.io.tiles import shrink
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos
from gictorch.transforms.gradients import slope_only
from gictorch.transforms.post_filter import PostFilter

Trace = TypeVar("Trace", Tensor, np.ndarray)
_LONG_JUMP = 0.25  # of one rehearsed step, without which a sparse cascade's lattice gets little use


class Decoded(NamedTuple):
    """The picture so far: planes in grey levels at a grid, and the layers' traces by resolution."""

    grid: int
    planes: Tensor
    magnitudes: dict[int, Tensor]

    def at_grid(self, grid: int, size: Sequence[int]) -> Tensor:
        """`size` is the whole picture's."""
        planes = lanczos.pyramid(self.planes, grid - self.grid)[-1]
        for finer in reversed(range(grid, self.grid)):
            planes = lanczos.double(planes, (shrink(size[0], finer), shrink(size[1], finer)))
        return planes


def by_node(traces: dict[int, Trace] | None, grid: int) -> dict[str, Trace] | None:
    """The earlier layers' traces, under the nodes of a cascade at this grid."""
    return None if traces is None else {"d" * (at - grid): each for at, each in traces.items()}


def add_traces(
    earlier: dict[int, Trace] | None, traces: dict[str, Trace], grid: int
) -> dict[int, Trace]:
    """The sum by resolution, with those of a layer at this grid."""
    sums = dict(earlier or {})
    for path, trace in traces.items():
        at = grid + len(path)
        sums[at] = trace + sums[at] if at in sums else trace
    return sums


def _beside(planes: Tensor, codes: Codes) -> Tensor:
    return torch.as_tensor(codes, dtype=planes.dtype, device=planes.device)


class LayeredModel(CascadeModel):
    options: LayeredOptions

    def __init__(self, options: LayeredOptions) -> None:
        super().__init__(options)
        self.planes = new_cascades(options)
        self.later = new_cascades(later := options.later(), self.planes)
        self.later_rate_weight = later.rate_weight
        self.filter = PostFilter() if options.post_filter else None

    def inherit(self, weights: dict[str, Tensor]) -> None:
        super().inherit(weights)
        if isinstance(self.later, DenseCascades) and isinstance(self.planes, DenseCascades):
            self.later.start_from(self.planes)

    def cascades(self, so_far: Decoded | None) -> Cascades:
        return self.planes if so_far is None else self.later

    def base(self, so_far: Decoded | None, grid: int, size: Sequence[int]) -> Tensor | None:
        """What a layer adds to. A dense one adds to nothing: it makes the whole picture again."""
        return None if so_far is None or self.options.dense else so_far.at_grid(grid, size)

    def growth(self, first: bool, last: bool) -> tuple[float, ...]:
        """Where others follow it, the first layer is coarser at its deep levels."""
        return self.options.first_growth if first and not last else ()

    def add_layer(
        self,
        so_far: Decoded | None,
        base: Tensor | None,
        parts: list[Tensor],
        fields: EitherFields,
        grid: int,
        units: Tensor,
        traces: dict[str, Tensor] | None = None,
    ) -> Decoded:
        """`parts` is a cascade's output, in steps of `units`.

        A sparse cascade's `traces` can be left out, since its `fields` hold them.
        """
        traces = traces_of(fields) if traces is None else traces
        planes = torch.cat(parts, 1).mul_(units)
        sums = add_traces(so_far and so_far.magnitudes, traces, grid)
        return Decoded(grid, planes if base is None else planes.add_(base), sums)

    @staticmethod
    def add_unseen_layer(so_far: Decoded | None, traces: dict[str, Tensor], grid: int) -> Decoded:
        """A dense layer's picture is of no use to the next. Only its traces are kept."""
        return Decoded(grid, torch.empty(0), add_traces(so_far and so_far.magnitudes, traces, grid))

    def code_layer(
        self,
        so_far: Decoded | None,
        targets: Sequence[Tensor],
        grid: int,
        codes: Codes,
        fields: EitherFields,
        bits: dict[str, Tensor] | None,
        last: bool = False,
        seen: bool = True,
    ) -> Decoded:
        """`targets` is the pyramid of the planes, in grey levels.

        The `last` layer of a file leaves no traces. A dense one has planes only if it is `seen`.
        """
        units = _beside(targets[0], codes).view(-1, 1, 1, 1) / (STEP_UNIT << grid)
        base = self.base(so_far, grid, targets[0].shape[2:])
        wanted = (targets[grid] if base is None else targets[grid] - base) / units
        earlier = by_node(so_far and so_far.magnitudes, grid)
        traces = None if last else dict[str, Tensor]()
        growth = self.growth(so_far is None, last)
        parts = self.cascades(so_far)(wanted, codes, fields, bits, earlier, traces, growth)
        if self.options.dense and not seen:
            return self.add_unseen_layer(so_far, traces or {}, grid)
        if base is None and self.filter is not None:
            parts[0] = self.filter(parts[0], wanted[:, :1])
        return self.add_layer(so_far, base, parts, fields, grid, units, traces or {})

    def in_steps(self, pixels: Tensor, codes: Sequence[int], decisions: Decisions) -> Tensor:
        planes = self.to_planes(pixels, [STEP_UNIT] * len(pixels), decisions)
        return planes / (_beside(planes, codes).view(-1, 1, 1, 1) / STEP_UNIT)

    def joint_layers(self, quality: float) -> list[Layer]:
        return joint_layers(self.options.joint_table, quality, self.step_codes([quality])[0])

    def _cost(self, errors: Tensor, codes: Codes, bits: dict[str, Tensor]) -> Tensor:
        """A later layer's R + D / λ for each picture, in bits."""
        weights = (STEP_UNIT / _beside(errors, codes)).square() / self.later_rate_weight
        spent = sum(part.sum((1, 2, 3)) for part in bits.values())
        return errors.square().sum((1, 2, 3)) * weights + spent

    def _rehearse(self, planes: Tensor, codes: Codes, decisions: Decisions) -> Tensor:
        """Zero, with the gradient of the cost of an embedded file's later layers.

        They work at full size, on what the layers before them really left.
        """
        so_far, costs, count = None, [], len(self.options.embedded_steps)
        for number, factor in enumerate(self.options.embedded_steps, 1):
            own, bits = coarser_steps(codes, factor), dict[str, Tensor]()
            if number == count and self.training and not self.options.dense:
                own = [*map(int, own[:-1]), coarser_step(int(own[-1]), _LONG_JUMP)]
            fields = decisions.setdefault(f"rehearsal {number}", {})
            with torch.set_grad_enabled(number > 1 and torch.is_grad_enabled()):
                decoded = self.code_layer(so_far, [planes], 0, own, fields, bits, number == count)
            so_far = decoded._replace(planes=decoded.planes.detach())
            if number > 1:
                costs.append(self._cost(decoded.planes - planes, own, bits))
        cost = torch.stack(costs).mean(0)
        return slope_only(cost).view(-1, 1, 1, 1) / 4

    def _rehearses(self) -> bool:
        parts = (part for cascade in self.later.cascades.values() for part in cascade.modules())
        fitting = (getattr(part, "statistics", None) is not None for part in parts)
        return self.training or any(fitting)

    def _code_layers(
        self,
        pixels: Tensor,
        codes: Codes,
        layers: Sequence[tuple[int, Codes]],
        decisions: Decisions,
    ) -> Coded:
        """Each layer has a grid and step codes of its own."""
        plain: Codes = [STEP_UNIT] * len(pixels)
        if isinstance(codes, Tensor):
            plain = torch.full_like(codes, STEP_UNIT)
        so_far, bits = None, dict[str, Tensor]()
        with full_precision(pixels.device):
            targets = lanczos.pyramid(self.to_planes(pixels, plain, decisions), layers[0][0])
            for number, (grid, steps) in enumerate(layers, 1):
                fields, own = decisions.setdefault(f"layer {number}", {}), dict[str, Tensor]()
                last = number == len(layers)
                so_far = self.code_layer(so_far, targets, grid, steps, fields, own, last)
                bits |= {f"layer {number}/{name}": part for name, part in own.items()}
            assert so_far is not None
            if self._rehearses():
                bits["rehearsal"] = self._rehearse(targets[0].detach(), codes, decisions)
            return Coded(
                self.to_pixels(so_far.at_grid(0, pixels.shape[2:]), plain, decisions["colours"]),
                bits,
            )

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        plans = [self.joint_layers(quality) for quality in qualities]
        codes = self.step_codes(qualities)
        if len({tuple(layer.grid for layer in plan) for plan in plans}) > 1:
            return self.code_at(pixels, codes, decisions)  # a batch shares its grids
        layers = [(own[0].grid, [layer.step_code for layer in own]) for own in zip(*plans)]
        return self._code_layers(pixels, codes, layers, decisions)

    @property
    def is_static(self) -> bool:
        """If every joint file is one layer, at its quality's own step."""
        return self.options.dense and set(self.options.joint_table) == {(1, 0, 0)}

    def code_at(self, pixels: Tensor, codes: Codes, decisions: Decisions) -> Coded:
        return self._code_layers(pixels, codes, [(0, codes)], decisions)
