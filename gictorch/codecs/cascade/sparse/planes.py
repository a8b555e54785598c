"""A picture's planes through two sparse cascades, one for P and one for Q and R."""

from collections.abc import Sequence
from math import prod

import torch
from torch import Tensor, nn

from gictorch.codecs.cascade.common import KINDS
from gictorch.codecs.cascade.sparse.level import Pass, Size
from gictorch.codecs.cascade.sparse.modes.contexts import hint_bins, step_bin
from gictorch.codecs.cascade.sparse.modes.field import Field
from gictorch.codecs.cascade.sparse.options import SparseOptions
from gictorch.codecs.cascade.sparse.tree import Cascade
from gictorch.codecs.containers import module_dict
from gictorch.io.tiles import shrink

Fields = dict[str, dict[str, Field]]  # by kind of plane, then by node
Earlier = dict[str, Tensor] | None  # by node: the magnitudes that earlier layers coded there


class PlaneCascades(nn.Module):
    """Codes N×C×H×W PQR planes that are measured in quantiser steps."""

    def __init__(self, options: SparseOptions) -> None:
        super().__init__()
        self.cascades = module_dict({k: Cascade(options, k == "P") for k in KINDS})

    def passes(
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
        traces: dict[str, Tensor] | None = None,
        growth: Sequence[float] = (),
    ) -> list[Tensor]:
        """The decoded P planes, then any Q and R. Fills `fields`, `bits` and `traces`."""
        assert not growth, "the options allow it in dense cascades alone"
        count, channels, *size = planes.shape
        decoded = []
        for kind, run in self.passes(codes, channels, fields, earlier).items():
            run.bits = None if bits is None else {}
            part = planes[:, :1] if kind == "P" else planes[:, 1:].reshape(-1, 1, *size)
            decoded.append(self.cascades[kind](part, tuple(size), run).view(count, -1, *size))
            if bits is not None:
                bits |= _named_bits(kind, run, count)
        if traces is not None:
            traces |= traces_of(fields)
        return decoded

    def synthesise(self, size: Size, fields: Fields, halvings: int = 0) -> list[Tensor]:
        """One picture's planes from its fields, stopping `halvings` levels short of full size."""
        small = shrink(size[0], halvings), shrink(size[1], halvings)
        decoded = [
            self.cascades[kind](None, small, run, "d" * halvings).transpose(0, 1)
            for kind, run in self.passes([0], 2 * len(fields) - 1, fields).items()
        ]
        return [planes / 2**halvings for planes in decoded] if halvings else decoded

    def count_bits(self, fields: Fields) -> dict[str, Tensor]:
        bits: dict[str, Tensor] = {}
        for kind, run in self.passes([0], 2 * len(fields) - 1, fields).items():
            run.bits = {}
            for path, field in run.fields.items():
                run.count_bits(path, self.cascades[kind].level(path).coder.bits(field, None, None))
            bits |= _named_bits(kind, run, 1)
        return bits

    def macs_per_pixel(self, size: Size, fields: Fields) -> float:
        return sum(self.cascades[kind].macs(size, fields[kind]) for kind in fields) / prod(size)


def traces_of(fields: Fields) -> dict[str, Tensor]:
    """What gic_v3's later layers take as their hints: P's magnitudes, by node."""
    return {path: field.magnitudes for path, field in fields["P"].items() if not path.strip("d")}


def _named_bits(kind: str, run: Pass, count: int) -> dict[str, Tensor]:
    stages = (run.bits or {}).items()
    return {f"{kind}/{name}": bits.view(count, -1, *bits.shape[1:]) for name, bits in stages}
