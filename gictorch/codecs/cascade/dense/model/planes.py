"""A picture's planes through two dense cascades: one for P, and one that Q and R share."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

from gictorch.codecs.base_model import Codes
from gictorch.codecs.cascade.common import KINDS, at_depth
from gictorch.codecs.cascade.dense.layout import (
    AC,
    TRACE_PARTS,
    level_codes,
)
from gictorch.codecs.cascade.dense.model.cascade import DenseCascade, Found, Given, Result
from gictorch.codecs.cascade.dense.model.predictor import Primary
from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.codecs.cascade.stream import ByNode
from gictorch.codecs.containers import module_dict, module_list
from gictorch.fitting.widening import grow
from gictorch.io.tiles import shrink
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.saab import Saab

Traces = dict[str, Tensor]  # by node: N×C×TRACE_PARTS×h×w, in grey levels


def _twice(planes: Tensor) -> Tensor:
    """Each of P's planes, once for Q and once for R."""
    return torch.stack([planes, planes], 1).flatten(0, 1)


def _by_picture(planes: Tensor, count: int) -> Tensor:
    return planes if len(planes) == count else planes.view(count, -1, *planes.shape[2:])


class DenseCascades(nn.Module):
    """Codes N×C×H×W PQR planes that are measured in quantiser steps.

    Given the `first` layer's cascades, these are gic_v3's later ones. They code the same planes
    more finely, with the same Saab kernels and updates, and go on from the earlier layers' traces.
    """

    def __init__(self, options: DenseOptions, first: "DenseCascades | None" = None) -> None:
        super().__init__()
        self.is_later = first is not None
        saabs = (at_depth(first.saabs, d) if first else Saab() for d in range(options.levels))
        self.saabs: Sequence[Saab] = module_list(saabs)
        self.cascades: Mapping[str, DenseCascade] = module_dict(
            {
                k: DenseCascade(options, k == "P", first.cascades[k] if first else None)
                for k in KINDS
            }
        )

    @torch.no_grad()
    def start_from(self, first: "DenseCascades") -> None:
        """Take the first layer's weights. Traces are the last inputs, and start with no weight."""
        theirs = dict(first.named_parameters())
        for name, parameter in self.named_parameters():
            if name in theirs and theirs[name] is not parameter:
                grow(parameter, theirs[name])

    def _kernels(self) -> list[Tensor]:
        return [saab.kernels().view(AC + 1, 1, 2, 2) for saab in self.saabs]

    def _gather(self, primary: Tensor) -> None:
        for saab in self.saabs:
            primary = saab(primary)[:, AC:]

    def _earlier(
        self, earlier: Traces | None, depth: int, planes: Tensor
    ) -> Sequence[Tensor | None]:
        """For each kind of plane. They are zero where no earlier layer had this level."""
        if not self.is_later:
            return [None] * len(KINDS)
        if (trace := (earlier or {}).get("d" * depth)) is None:
            size = (shrink(length, depth + 1) for length in planes.shape[2:])
            trace = planes.new_zeros(*planes.shape[:2], sum(TRACE_PARTS), *size)
        return trace[:, 0], trace[:, 1:].flatten(0, 1)

    def forward(
        self,
        planes: Tensor,
        codes: Codes,
        fields: ByNode[Found],
        bits: dict[str, Tensor] | None = None,
        earlier: Traces | None = None,
        traces: Traces | None = None,
        growth: Sequence[float] = (),
        *,
        values: list[Tensor] | None = None,
    ) -> list[Tensor]:
        """The decoded P planes, then any Q and R. Fills `fields`, `bits` and `traces`.

        With `growth`, the step grows by each of its factors in turn, from the finest level down.
        `values` gets the N×C×h×w top, and then each level's N×3C×h×w values, from the deepest.
        """
        (count, channels, *size), depths = planes.shape, range(len(self.saabs))
        if self.saabs[0].statistics is not None and not self.is_later:
            self._gather(planes[:, :1])
        kernels, kept = self._kernels(), [values is not None for _ in depths]
        finest = torch.as_tensor(codes, dtype=torch.long, device=planes.device)
        by_level = torch.stack(level_codes(finest, growth, len(depths), torch.clamp_max), 1)
        steps = (by_level.to(planes.dtype) / STEP_UNIT).view(count, -1, 1, 1)
        before = [self._earlier(earlier, depth, planes) for depth in depths]
        results: list[Result] = []
        for number, part in enumerate(planes.split([1, 2], 1) if channels == 3 else [planes]):
            primaries: Sequence[Primary | None] = [None for _ in depths]
            if number:
                steps, found = _twice(steps), results[0].primaries
                primaries = [Primary(*map(_twice, found.pop(depth))) for depth in depths]
            factors = (
                (steps[:, 1:] / steps[:, :-1]).split(1, 1) if growth else [None for _ in depths]
            )
            own = (each[number] for each in before)
            givens = list(map(Given, kernels, steps.split(1, 1), factors, own, primaries, kept))
            kind, part = KINDS[number], part.reshape(-1, 1, *size)
            results.append(
                self.cascades[kind](part, givens, fields.setdefault(kind, {}), traces is not None)
            )
            if bits is not None:
                stages = results[-1].bits.items()
                bits |= {f"{kind}/{name}": _by_picture(spent, count) for name, spent in stages}
        if traces is not None:
            for depth in depths:
                parts = [result.traces.pop(depth).unflatten(0, (count, -1)) for result in results]
                traces["d" * depth] = torch.cat(parts, 1)
        if values is not None:
            for kinds in zip(*(result.values for result in results)):
                values.append(torch.cat([p.reshape(count, -1, *p.shape[2:]) for p in kinds], 1))
        return [_by_picture(result.planes, count) for result in results]

    def synthesise(self, values: Sequence[Tensor], steps: Tensor) -> list[Tensor]:
        """What `forward` gives, with sides rounded up to even, from its `values` and N steps."""
        count, channels = values[0].shape[:2]
        by_plane = [own.unflatten(1, (channels, -1)) for own in values]
        givens = [Given(own, steps.view(-1, 1, 1, 1), None, None, None) for own in self._kernels()]
        planes, found = self.cascades["P"].synthesise([own[:, 0] for own in by_plane], givens)
        if channels == 1:
            return [planes]
        givens = [
            given._replace(steps=_twice(given.steps), primary=Primary(*map(_twice, found[depth])))
            for depth, given in enumerate(givens)
        ]
        others = [own[:, 1:].flatten(0, 1) for own in by_plane]
        return [planes, _by_picture(self.cascades["QR"].synthesise(others, givens)[0], count)]
