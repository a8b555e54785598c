"""The channel-wise Saab cascade, coded from its deepest level up (thesis §5.2).

A node transforms one channel. Its children code the channels that go deeper; what they leave,
with the channels that stay, is one 4-D vector at each place.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.entropy.tables import look_up
from gictorch.rate.contexts import Surroundings, surroundings
from gictorch.rate.modes import POSITION, Field, ModeCoder
from gictorch.transforms import lifting
from gictorch.transforms.predictor import LevelPredictor
from gictorch.transforms.saab import CHANNELS, DC, Saab

Size = tuple[int, int]
SEEDING_ROUND = 2  # of a fit: rounds before it settle the transforms under an ideal quantiser
_NEAR_ZERO = 0.45  # steps
_LARGEST_SEED = 25.0  # squared steps; the lattice serves larger vectors


def halved(size: Size) -> Size:
    return (size[0] + 1) // 2, (size[1] + 1) // 2


@dataclass
class Pass:
    """One run over a batch of planes. Nodes that `fields` lacks are decided, and added to it."""

    count: int
    guide: Callable[[str, Size], Tensor]
    fields: dict[str, Field] = field(default_factory=dict)
    bits: dict[str, Tensor] | None = None

    def around(self, path: str, size: Size) -> Surroundings:
        parent = self.fields.get(path + "d")
        return surroundings(parent and (parent.magnitudes, parent.around), self.guide(path, size))

    def count_bits(self, path: str, stages: dict[str, Tensor]) -> None:
        if self.bits is not None:
            for stage, bits in stages.items():
                name = f"level {len(path) + 1}/{stage}"
                self.bits[name] = self.bits.get(name, 0) + bits


class Level(nn.Module):
    def __init__(self, options: CascadeOptions, depth: int, primary: bool, leaf: bool) -> None:
        super().__init__()

        def at_depth(values: tuple) -> Any:
            return values[min(depth, len(values) - 1)]

        self.scale = at_depth(options.step_scales)
        self.saab = Saab()
        self.coder = ModeCoder(options, at_depth(options.stages), at_depth(options.regions))
        self.predictor = self.update = None
        if options.predictor and not leaf:
            shape = (5, at_depth(options.hidden_units)) if primary else (3, 0)
            self.predictor, self.update = LevelPredictor(*shape), lifting.LiftingUpdate()

    def predict(self, dc: Tensor, coefficients: Tensor | None) -> Tensor:
        if self.predictor is None:
            return functional.pad(dc, (0, 0, 0, 0, DC, 0))
        target = None
        if coefficients is not None and self.predictor.statistics is not None:
            target = coefficients - functional.pad(dc, (0, 0, 0, 0, DC, 0))
        prediction = self.predictor(dc, target)
        prediction[:, DC:] += dc
        return prediction

    def correct(self, base: Tensor, coefficients: Tensor | None, path: str, run: Pass) -> Tensor:
        """`base` with this level's vectors added."""
        residual = None if coefficients is None else (coefficients - base) / self.scale
        statistics = self.saab.statistics
        if residual is not None and statistics is not None and statistics.round <= SEEDING_ROUND:
            return base + self.scale * self._ideal(residual, statistics.round == SEEDING_ROUND)
        if residual is not None and self.update is not None:
            residual = self.update.lift(residual)
        if path not in run.fields and residual is not None:
            at = self.coder.worth_a_search(residual.detach())
            vectors, guide = (
                look_up(t.detach().flatten(), _cells(at, t)) for t in (residual, base)
            )
            around = run.around(path, (base.shape[2], base.shape[3]))
            run.fields[path] = self.coder.decide(vectors, guide, at, around)
        symbols = run.fields[path]
        cells = _cells(symbols.rows[:, POSITION], base)
        guide, source = look_up(base.flatten(), cells), None
        if residual is not None and run.bits is not None:
            source = look_up(residual.flatten(), cells)
            if torch.is_grad_enabled():
                # An error in a dimension that was quantised to nothing is distortion, not rate.
                with torch.no_grad():
                    sent = self.coder(symbols, guide).abs() > _NEAR_ZERO
                source = source.where(sent, source.detach())
        if run.bits is not None:
            run.count_bits(path, self.coder.bits(symbols, guide, source))
        values, flat = self.coder(symbols, guide, source), base.flatten()
        if self.update is not None:
            more = self.update.spill(values, cells[:, DC], base.shape[2:])
            cells, values = (torch.cat(both, 1) for both in zip((cells, values), more))
        add = flat.index_add if torch.is_grad_enabled() else flat.index_add_
        return add(0, cells.flatten(), values.flatten(), alpha=self.scale).view_as(base)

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


class Cascade(nn.Module):
    """Codes B×1×H×W planes that are measured in quantiser steps.

    The deepest DC node of the recipe's tree repeats until one place is left.
    """

    def __init__(self, options: CascadeOptions, primary: bool) -> None:
        super().__init__()
        self.paths = options.paths()
        self.last = max((path for path in self.paths if not path.strip("d")), key=len)
        self.levels = nn.ModuleDict(
            {
                f"node_{path}": Level(options, len(path), primary, not self._has(path + "d"))
                for path in self.paths
            }
        )

    def _has(self, path: str) -> bool:
        return path in self.paths or not path.strip("d")

    def level(self, path: str) -> Any:
        return self.levels[f"node_{path if path in self.paths else self.last}"]

    def _children(self, path: str, size: Size) -> str:
        """The channels that go deeper, DC first, from a node whose coefficients have this size."""
        return "".join(name for name in "d123" if size != (1, 1) and self._has(path + name))

    def nodes(self, size: Size, path: str = "") -> Iterator[tuple[str, Size]]:
        """Each node and the size of its coefficients, in coding order."""
        for name in self._children(path, halved(size)):
            yield from self.nodes(halved(size), path + name)
        yield path, halved(size)

    def macs(self, size: Size, fields: dict[str, Field]) -> int:
        """The decoder's multiply-accumulates."""
        total = 0
        for path, _ in self.nodes(size):
            level, symbols = self.level(path), fields[path]
            each = 16 + (level.predictor.macs_per_position() if level.predictor else 0)
            total += each * symbols.magnitudes.numel()
            total += (4 + lifting.MACS_PER_VECTOR * bool(level.update)) * len(symbols.rows)
            if level.coder.lattice is not None:
                total += level.coder.lattice.macs_per_vector() * len(symbols.by_lattice)
        return total

    def forward(self, planes: Tensor | None, size: Size, run: Pass, path: str = "") -> Tensor:
        """The decoded planes. A decoder has no `planes`, and every field in `run`."""
        level, half = self.level(path), halved(size)
        coefficients: Any = None if planes is None else level.saab(planes)
        children = self._children(path, half)
        if "d" in children:
            dc = None
            if planes is not None:
                dc = level.update(coefficients) if level.update else coefficients[:, DC:]
            base = level.predict(self(dc, half, run, path + "d"), coefficients)
        else:
            base = level.saab.haar.new_zeros(run.count, 4, *half)
        for name in children.lstrip("d"):
            channel = CHANNELS.index(name)
            left = None if planes is None else (coefficients - base)[:, channel, None]
            decoded = self(left, half, run, path + name)
            base = base + functional.pad(decoded, (0, 0, 0, 0, channel, DC - channel))
        return level.saab.inverse(level.correct(base, coefficients, path, run), size)
