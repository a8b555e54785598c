"""The encoder's choice of each vector's mode, by least D + λR (thesis §5.8)."""

import torch
from torch import Tensor

from gictorch.codecs.cascade.sparse.modes import contexts
from gictorch.codecs.cascade.sparse.modes.contexts import MAX_MAGNITUDE, Surroundings
from gictorch.codecs.cascade.sparse.modes.field import (
    CANDIDATE,
    COSET,
    INDICES,
    LEVELS,
    MODE,
    POSITION,
    Field,
    spread,
)
from gictorch.codecs.cascade.sparse.modes.weights import ModeWeights
from gictorch.entropy.tables import look_up
from gictorch.quantizers.codebook import CODEWORD_UNIT
from gictorch.quantizers.lattice_stage import Points

_PASSES = 2


@torch.no_grad()
def choose_modes(
    coder: ModeWeights, vectors: Tensor, guide: Tensor, at: Tensor, around: Surroundings
) -> Field:
    """Choose all modes at once, then again in the contexts that those choices make."""
    weight, outer = coder.options.rate_weight, around.outer
    choices = _Choices(coder, vectors, guide)
    energy = vectors.square().sum(1)
    sizes = (4 * vectors.abs().sum(1)).long() * (energy > 1)
    modes, candidates = torch.full_like(at, coder.groups), torch.zeros_like(at)
    table = coder.mode_bits().unflatten(0, (-1, len(coder.mode_table.logits)))
    for number in range(_PASSES):
        magnitudes = spread(sizes.clamp(max=MAX_MAGNITUDE).short(), at, outer)
        context = contexts.skip_contexts(magnitudes, outer, at)
        flag_bits = look_up(coder.skip_table.bits(), context * coder.options.skip_contexts)
        beside = coder.mode_contexts(context, modes, at, outer)
        if number and coder.filter is not None:
            candidates = coder.filter.choose(table[:, beside, modes], sizes > 0, at, outer.shape)
        mode_bits = look_up(table.flatten(0, 1), candidates * table.shape[1] + beside)
        cost, rows = choices.best(weight * mode_bits, contexts.energy_bins(context))
        gains, sizes = energy - cost, _sizes(coder, rows)
        margins = gains - weight * (flag_bits[:, 1] - flag_bits[:, 0])
        coded = margins > 0
        if number == _PASSES - 1 and coder.options.thresholds:
            coded = _search_threshold(coder, margins, gains, sizes, at, outer)
        sizes, modes = sizes * coded, rows[:, MODE].where(coded, coder.groups)
    rows[:, POSITION], rows[:, CANDIDATE] = at, candidates
    return coder.field(rows[coded], spread(sizes.short(), at, outer), around)


def _search_threshold(
    coder: ModeWeights, margins: Tensor, gains: Tensor, sizes: Tensor, at: Tensor, outer: Tensor
) -> Tensor:
    """Which vectors to code, by each plane's best skip threshold (thesis §6.2.1).

    A margin prices a vector's own flag; the search also sees what it does to its neighbours'.
    """
    thresholds = margins.new_tensor((0, *coder.options.thresholds))
    planes = at // outer[0].numel()
    costs = []
    for coded in margins > thresholds[:, None]:
        magnitudes = spread((sizes * coded).short(), at, outer)
        context = contexts.skip_contexts(magnitudes, outer) * coder.options.skip_contexts
        flags = coder.skip_table.cost(context.view(outer.shape), magnitudes > 0).sum((1, 2))
        costs.append((coder.options.rate_weight * flags).index_add(0, planes, -gains * coded))
    return margins > thresholds[torch.stack(costs).argmin(0)][planes]


def _sizes(coder: ModeWeights, rows: Tensor) -> Tensor:
    modes = rows[:, MODE]
    sizes = Points(rows[:, COSET], rows[:, LEVELS:INDICES]).quarter_steps()
    sizes = sizes * (modes >= coder.groups)
    if coder.codebooks is not None:
        words = coder.codebooks.decode(rows[:, INDICES:], integers=True)
        sizes += words.abs().sum(1) // (CODEWORD_UNIT // 4) * (modes != coder.groups)
    return sizes.clamp(1, MAX_MAGNITUDE)


class _Choices:
    """Every way to code some vectors, with the part of its cost that no context changes."""

    def __init__(self, coder: ModeWeights, vectors: Tensor, guide: Tensor) -> None:
        self.coder = coder
        self.each = torch.arange(len(vectors), device=vectors.device)
        targets = [vectors]
        if coder.codebooks is not None:
            self.costs, self.indices = coder.codebooks.search(vectors, draw=True)
            cost, self.best_group = self.costs.min(0)
            left = vectors - coder.codebooks.decode(self.indices[self.best_group, self.each])
            self.index_cost = cost - left.square().sum(1)
            targets.append(left)
        if coder.lattice is not None:
            strength, wanted = coder.lattice.strength(guide), torch.stack(targets)
            self.points = coder.lattice.candidates(wanted, strength)
            self.errors = (coder.lattice.decode(self.points, strength) - wanted).square().sum(-1)

    def best(self, mode_costs: Tensor, energy: Tensor) -> tuple[Tensor, Tensor]:
        """Each vector's least cost, and its row."""
        coder, groups = self.coder, self.coder.groups
        rows = energy.new_zeros(len(energy), coder.columns)
        cost = torch.full_like(mode_costs[:, 0], torch.inf)
        if groups:
            cost, rows[:, MODE] = (self.costs.T + mode_costs[:, :groups]).min(1)
        if coder.lattice is not None:
            kinds, modes = [1 + energy], [torch.full_like(energy, groups)]
            if groups:
                kinds.append(torch.zeros_like(energy))
                modes.append(groups + 1 + self.best_group)
            bits = coder.lattice.bits(self.points, torch.stack(kinds), sent=False)
            costs = self.errors + coder.options.rate_weight * bits
            costs += mode_costs.T.gather(0, torch.stack(modes))
            if groups:
                costs[:, 1] += self.index_cost
            least, choice = costs.flatten(0, 1).min(0)
            mode = torch.stack(modes)[choice % len(modes), self.each]
            rows[:, MODE] = mode.where(least < cost, rows[:, MODE])
            rows[:, COSET] = choice // len(modes)
            rows[:, LEVELS:INDICES] = self.points.levels.flatten(0, 1)[choice, self.each]
            cost = cost.minimum(least)
        if groups:
            group = (rows[:, MODE] % (groups + 1)).clamp(max=groups - 1)
            rows[:, INDICES:] = self.indices[group, self.each]
        return cost, rows
