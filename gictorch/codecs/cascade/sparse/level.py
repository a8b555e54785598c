"""One node of a cascade: its transform, its predictor, and the vectors that correct them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.common import at_depth
from gictorch.codecs.cascade.sparse.fused import LevelWeights, finish_level, level_weights
from gictorch.codecs.cascade.sparse.modes.coder import ModeCoder
from gictorch.codecs.cascade.sparse.modes.contexts import Surroundings, surroundings
from gictorch.codecs.cascade.sparse.modes.field import POSITION, Field
from gictorch.codecs.cascade.sparse.options import SparseOptions
from gictorch.entropy.tables import look_up
from gictorch.forking import cached_property
from gictorch.transforms.float_kernels import can_fuse
from gictorch.transforms.predictor import AnalysisUpdate, LevelPredictor
from gictorch.transforms.saab import DC, Saab

Size = tuple[int, int]
SEEDING_ROUND = 2  # of a fit: rounds before it settle the transforms under an ideal quantiser
_LARGEST_SEED = 25.0  # squared steps; the lattice serves larger vectors


@dataclass
class Pass:
    """One run over a batch of planes. Nodes that `fields` lacks are decided, and added to it."""

    count: int
    hint: Callable[[str, Size], Tensor]
    fields: dict[str, Field] = field(default_factory=dict)
    bits: dict[str, Tensor] | None = None

    def around(self, path: str, size: Size) -> Surroundings:
        parent = self.fields.get(path + "d")
        return surroundings(parent and (parent.magnitudes, parent.around), self.hint(path, size))

    def count_bits(self, path: str, stages: dict[str, Tensor]) -> None:
        if self.bits is not None:
            for stage, bits in stages.items():
                name = f"level {len(path) + 1}/{stage}"
                self.bits[name] = self.bits.get(name, 0) + bits


class Level(nn.Module):
    def __init__(self, options: SparseOptions, depth: int, primary: bool, leaf: bool) -> None:
        super().__init__()
        self.scale = at_depth(options.step_scales, depth)
        self.saab = Saab()
        self.coder = ModeCoder(
            options, at_depth(options.stages, depth), at_depth(options.regions, depth)
        )
        self.predictor = self.update = None
        if options.predictor and not leaf:
            shape = (5, at_depth(options.hidden_units, depth)) if primary else (3, 0)
            self.predictor, self.update = LevelPredictor(*shape), AnalysisUpdate()

    def predict(self, dc: Tensor, coefficients: Tensor | None) -> Tensor:
        if self.predictor is None:
            return functional.pad(dc, (0, 0, 0, 0, DC, 0))
        target = None
        if coefficients is not None and self.predictor.statistics is not None:
            target = coefficients - functional.pad(dc, (0, 0, 0, 0, DC, 0))
        prediction = self.predictor(dc, target)
        prediction[:, DC:] += dc
        return prediction

    @cached_property
    def _fused_weights(self) -> LevelWeights:
        return level_weights(self.coder, self.saab, self.scale)

    def finish(
        self, base: Tensor, coefficients: Tensor | None, size: Size, path: str, run: Pass
    ) -> Tensor:
        """The level's planes, from `base` and the vectors, decided here if `run` lacks them."""
        residual = None if coefficients is None else (coefficients - base) / self.scale
        statistics = self.saab.statistics
        if residual is not None and statistics is not None and statistics.round <= SEEDING_ROUND:
            ideal = self._ideal(residual, statistics.round == SEEDING_ROUND)
            return self.saab.inverse(base + self.scale * ideal, size)
        if path not in run.fields and residual is not None:
            at = self.coder.worth_a_search(residual.detach())
            vectors, guide = (
                look_up(t.detach().flatten(), _cells(at, t)) for t in (residual, base)
            )
            around = run.around(path, (base.shape[2], base.shape[3]))
            run.fields[path] = self.coder.decide(vectors, guide, at, around)
        # No bits are counted for a file, and there the weights never change.
        if run.bits is None and can_fuse(base):
            return finish_level(self._fused_weights, run.fields[path].rows, base, size)
        return self.saab.inverse(self.correct(base, residual, path, run), size)

    def correct(self, base: Tensor, residual: Tensor | None, path: str, run: Pass) -> Tensor:
        """`base` with this level's vectors added."""
        symbols = run.fields[path]
        cells = _cells(symbols.rows[:, POSITION], base)
        guide, source = look_up(base.flatten(), cells), None
        if residual is not None and run.bits is not None:
            source = look_up(residual.flatten(), cells)
            run.count_bits(path, self.coder.bits(symbols, guide, source))
        values = self.coder(symbols, guide, source)
        corrected = base.flatten().index_add(0, cells.flatten(), values.flatten(), alpha=self.scale)
        return corrected.view_as(base)

    def _ideal(self, residual: Tensor, seed: bool) -> Tensor:
        energy = residual.square().sum(1, keepdim=True)
        if seed and self.coder.codebooks is not None:
            largest = _LARGEST_SEED if self.coder.lattice is not None else torch.inf
            chosen = ((energy > 0.7) & (energy < largest))[:, 0]
            self.coder.codebooks.gather_seeds(residual.permute(0, 2, 3, 1)[chosen])
        return residual.round() * (energy > 0.7)


def _cells(at: Tensor, coefficients: Tensor) -> Tensor:
    """M×4 flat indices into B×4×h×w coefficients, of M flat places in B×h×w."""
    area = coefficients.shape[2] * coefficients.shape[3]
    first = at + 3 * area * at.div(area, rounding_mode="floor")
    return first[:, None] + area * torch.arange(4, device=at.device)
