"""What `effort` and `tune` ask of the soft-to-hard search."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.base import PERCEPTUAL_TUNE, PSNR_TUNE, check_effort
from gictorch.codecs.cascade.dense.layout import TOP
from gictorch.codecs.cascade.dense.model.planes import DenseCascades, Traces
from gictorch.codecs.cascade.dense.search import losses
from gictorch.codecs.cascade.dense.search.annealing import Layer, Plan
from gictorch.codecs.cascade.dense.search.windows import search_layer
from gictorch.codecs.cascade.model import CascadeModel, Cascades
from gictorch.codecs.cascade.stream import EitherFields
from gictorch.rate.quality import MIN_STEP, STEP_UNIT
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import PQR, Colours

ITERATIONS = {6: 10, 7: 24, 8: 60, 9: 150}  # by effort; a lower one is the single pass
_PERCEPTUAL_EFFORT = 7  # if none is given
_PIECE_SIDE = 512  # of the parts in which a tile's files are judged


class _Tuning(NamedTuple):
    loss: Callable[[Tensor, Tensor, float], Tensor]
    fineness: float  # the search's step, as a share of the quality's
    is_local: bool
    probes: int


_TUNINGS = {
    PSNR_TUNE: _Tuning(losses.squared_error, 1.0, False, 2),
    PERCEPTUAL_TUNE: _Tuning(losses.perceptual_error, 0.85, True, 4),
}


@dataclasses.dataclass(frozen=True)
class Search:
    """`advance` is told each share of a tile's work as it is done, and may raise to stop it."""

    tuning: _Tuning
    iterations: int
    advance: Callable[[float], None]

    @classmethod
    def asked_for(cls, settings: Mapping[str, Any]) -> "Search | None":
        tune, effort = settings.get("tune", PSNR_TUNE), settings.get("effort")
        effort = None if effort is None else check_effort(effort)
        if tune == PERCEPTUAL_TUNE:  # which only the search can do
            effort = max(effort or _PERCEPTUAL_EFFORT, min(ITERATIONS))
        if effort not in ITERATIONS:
            return None
        return cls(_TUNINGS[tune], ITERATIONS[effort], settings.get("advance", lambda share: None))

    def in_parts(self, count: int) -> "Search":
        """For each of that many layers."""
        return dataclasses.replace(self, advance=lambda share: self.advance(share / count))

    def finer(self, code: int) -> int:
        """The step code to search at."""
        return max(round(code * self.tuning.fineness), MIN_STEP * STEP_UNIT)

    def run(
        self,
        model: CascadeModel,
        cascades: Cascades,
        planes: Tensor,
        colours: Sequence[Colour],
        code: int,
        grid: int = 0,
        earlier: Traces | None = None,
        growth: Sequence[float] = (),
    ) -> Callable[[float], EitherFields]:
        """One layer's single pass, and then its search. Gives the fields at any lean."""
        assert isinstance(cascades, DenseCascades)
        (loss, fineness, is_local, probes), step = self.tuning, code / (STEP_UNIT << grid)
        codes, fields = planes.new_full([len(planes)], code, dtype=torch.long), EitherFields()
        parts = cascades(planes, codes, fields, None, earlier, None, growth)
        tops = {kind: nodes[TOP] for kind, nodes in fields.items()}
        layer = Layer(cascades, model.filter, planes, codes, tops, earlier, growth)
        decoded = layer.finished(parts)
        del parts

        def distortion(wanted: Tensor, planes: Tensor) -> Tensor:
            pixels = (PQR().inverse(each, transforms, steps) for each in (wanted, planes))
            return loss(*pixels, step / fineness).sum() / fineness**2

        with torch.inference_mode(False):
            transforms = Colours.of(colours, decoded)
            steps = decoded.new_full([len(colours)], step)
            rate_weight = cascades.cascades["P"].top.rate_weight / fineness**2
            plan = Plan(self.iterations, probes, is_local, rate_weight)
            return search_layer(layer, fields, decoded.clone(), distortion, plan, self.advance)

    def distortion(self, original: Tensor, decoded: Tensor, step: float) -> float:
        """Of one tile's grey levels, in the quality's steps."""
        both = torch.stack([original, decoded])
        pieces = (own for rows in both.split(_PIECE_SIDE, 3) for own in rows.split(_PIECE_SIDE, 4))
        return sum(float(self.tuning.loss(*piece, step)) for piece in pieces)
