"""GIC-v3's multi-grid coding (thesis chapter 6): GIC-v2's cascade at each grid, in closed loop."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.cascade.planes import Fields, PlaneCascades
from gictorch.codecs.devices import full_precision
from gictorch.codecs.gic_v3.joint import Layer, coarser_step, joint_layers
from gictorch.codecs.gic_v3.options import LayeredOptions
from gictorch.io.tiles import shrink
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos
from gictorch.transforms.post_filter import PostFilter

_REHEARSED_FACTOR = 1 / 1.65  # of the step, from one layer to the next


class Decoded(NamedTuple):
    """The picture so far: planes in grey levels at a grid, and P's magnitudes by resolution."""

    grid: int
    planes: Tensor
    magnitudes: dict[int, Tensor]

    def at_grid(self, grid: int, size: Sequence[int]) -> Tensor:
        """`size` is the whole picture's."""
        planes = lanczos.pyramid(self.planes, grid - self.grid)[-1]
        for finer in reversed(range(grid, self.grid)):
            planes = lanczos.double(planes, (shrink(size[0], finer), shrink(size[1], finer)))
        return planes


def earlier_magnitudes(so_far: Decoded | None, grid: int) -> dict[str, Tensor] | None:
    """By the node that takes each as its hint, in a cascade at this grid."""
    return so_far and {"d" * (level - grid): sizes for level, sizes in so_far.magnitudes.items()}


class LayeredModel(CodecModel):
    def __init__(self, options: LayeredOptions) -> None:
        super().__init__(options)
        self.planes, self.later = PlaneCascades(options), PlaneCascades(options.later())
        self.filter = PostFilter() if options.post_filter else None

    def cascades(self, so_far: Decoded | None) -> PlaneCascades:
        return self.planes if so_far is None else self.later

    def add_layer(
        self,
        so_far: Decoded | None,
        base: Tensor | None,
        parts: list[Tensor],
        fields: Fields,
        grid: int,
        units: Tensor,
    ) -> Decoded:
        """`parts` is a cascade's output, in steps of `units`; `base` is `so_far` here."""
        magnitudes = dict(so_far.magnitudes) if so_far else {}
        for path, field in fields["P"].items():
            if not path.strip("d"):
                magnitudes[grid + len(path)] = field.magnitudes + magnitudes.get(
                    grid + len(path), 0
                )
        planes = torch.cat(parts, 1) * units
        return Decoded(grid, planes if base is None else planes + base, magnitudes)

    def code_layer(
        self,
        so_far: Decoded | None,
        targets: Sequence[Tensor],
        grid: int,
        codes: Sequence[int],
        fields: Fields,
        bits: dict[str, Tensor] | None,
    ) -> Decoded:
        """`targets` is the pyramid of the planes, in grey levels."""
        units = targets[0].new_tensor(codes).view(-1, 1, 1, 1) / (STEP_UNIT << grid)
        base = so_far and so_far.at_grid(grid, targets[0].shape[2:])
        wanted = (targets[grid] if base is None else targets[grid] - base) / units
        parts = self.cascades(so_far)(wanted, codes, fields, bits, earlier_magnitudes(so_far, grid))
        if so_far is None and self.filter is not None:
            parts[0] = self.filter(parts[0], wanted[:, :1])
        return self.add_layer(so_far, base, parts, fields, grid, units)

    def joint_layers(self, quality: float) -> list[Layer]:
        return joint_layers(self.options.joint_table, quality, self.step_codes([quality])[0])

    def _rehearse(
        self, so_far: Decoded, targets: list[Tensor], codes: Sequence[int], decisions: Decisions
    ) -> Tensor:
        """Zero, with the gradient of the cost of one more layer, which joint files seldom have."""
        factors = [_REHEARSED_FACTOR] * len(codes)
        if self.training:
            factors[-1] **= 4  # a long jump, without which the lattice would seldom be used
        codes = [max(STEP_UNIT, coarser_step(*pair)) for pair in zip(codes, factors)]
        bits = dict[str, Tensor]()
        held = so_far._replace(planes=so_far.planes.detach())
        decoded = self.code_layer(
            held, targets, 0, codes, decisions.setdefault("rehearsal", {}), bits
        )
        errors = (decoded.planes - targets[0]).square().sum((1, 2, 3)) / targets[0].new_tensor(
            codes
        ) ** 2
        cost = (
            sum(part.sum((1, 2, 3)) for part in bits.values())
            + errors * STEP_UNIT**2 / self.options.rate_weight
        )
        return (cost - cost.detach()).view(-1, 1, 1, 1) / 4

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        plans = [self.joint_layers(quality) for quality in qualities]
        plain = [STEP_UNIT] * len(pixels)
        if len({tuple(layer.grid for layer in plan) for plan in plans}) > 1:
            plans = [
                [Layer(0, code)] for code in self.step_codes(qualities)
            ]  # a batch shares its grids
        so_far, bits = None, dict[str, Tensor]()
        with full_precision(pixels.device):
            targets = lanczos.pyramid(self.to_planes(pixels, plain, decisions), plans[0][0].grid)
            for number, layers in enumerate(zip(*plans), 1):
                codes, own = [layer.step_code for layer in layers], dict[str, Tensor]()
                fields = decisions.setdefault(f"layer {number}", {})
                so_far = self.code_layer(so_far, targets, layers[0].grid, codes, fields, own)
                bits |= {f"layer {number}/{name}": part for name, part in own.items()}
            assert so_far is not None
            if self.training or self.later.cascades["P"].level("").saab.statistics is not None:
                bits["rehearsal"] = self._rehearse(so_far, targets, codes, decisions)
            return Coded(
                self.to_pixels(so_far.at_grid(0, pixels.shape[2:]), plain, decisions["colours"]),
                bits,
            )
