"""What `effort` and `tune` ask of the soft-to-hard search."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base import PERCEPTUAL_TUNE, PSNR_TUNE, check_effort
from gictorch.codecs.cascade.dense.layout import TOP
from gictorch.codecs.cascade.dense.model.planes import DenseCascades, Traces
from gictorch.codecs.cascade.dense.search import tunings
from gictorch.codecs.cascade.dense.search.annealing import Layer, Plan
from gictorch.codecs.cascade.dense.search.windows import search_layer
from gictorch.codecs.cascade.model import CascadeModel, Cascades
from gictorch.codecs.cascade.stream import EitherFields
from gictorch.rate.quality import MIN_STEP, STEP_UNIT
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import PQR, Colours

ITERATIONS = {6: 6, 7: 12, 8: 32, 9: 80}  # by effort; a lower one is the single pass
_TUNINGS = {PSNR_TUNE: tunings.PLAIN, PERCEPTUAL_TUNE: tunings.PERCEPTUAL}
_PERCEPTUAL_EFFORT = 7  # if none is given
_PIECE_SIDE = 512  # of the parts in which a tile's files are judged


@dataclasses.dataclass(frozen=True)
class Search:
    """`advance` is told each share of a tile's work as it is done, and may raise to stop it."""

    tuning: tunings.Tuning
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

    def finer(self, code: int) -> int:
        """The step code to search at."""
        return max(round(code * self.tuning.fineness), MIN_STEP * STEP_UNIT)

    def _error(self, original: Tensor, decoded: Tensor) -> Tensor:
        """Grey counts as three equal channels, as it does in the planes."""
        return self.tuning.error(original, decoded).sum() * (3 / original.shape[1])

    def run(
        self,
        model: CascadeModel,
        cascades: Cascades,
        planes: Tensor,
        colours: Sequence[Colour],
        code: int,
        grid: int = 0,
        earlier: Traces | None = None,
    ) -> Callable[[float], EitherFields]:
        """One layer's single pass, and then its search. Gives the fields at any lean."""
        assert isinstance(cascades, DenseCascades)
        tuning, step = self.tuning, code / (STEP_UNIT << grid)
        codes, fields = planes.new_full([len(planes)], code, dtype=torch.long), EitherFields()
        parts = cascades(planes, codes, fields, None, earlier)
        tops = {kind: nodes[TOP] for kind, nodes in fields.items()}
        layer = Layer(cascades, model.filter, planes, codes, tops, earlier)
        decoded = layer.finished(parts)
        del parts

        def distortion(wanted: Tensor, planes: Tensor) -> Tensor:
            original, pixels = (PQR().inverse(each, transforms, steps) for each in (wanted, planes))
            return self._error(original, pixels) / step**2

        with torch.inference_mode(False):
            transforms = Colours.to_invert(colours, decoded)
            steps = decoded.new_full([len(colours)], step)
            rate_weight = cascades.cascades["P"].top.rate_weight / tuning.fineness**2
            plan = Plan(self.iterations, tuning, rate_weight)
            return search_layer(layer, fields, decoded.clone(), distortion, plan, self.advance)

    def distortion(self, original: Tensor, decoded: Tensor) -> float:
        """Of one tile's grey levels."""
        both = torch.stack([original, decoded])
        pieces = (own for rows in both.split(_PIECE_SIDE, 3) for own in rows.split(_PIECE_SIDE, 4))
        return sum(float(self._error(piece[0], piece[1])) for piece in pieces)
