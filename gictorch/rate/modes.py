"""How each 4-D vector of a level is coded, chosen by D + λR (thesis §5.4, §5.5 and §5.8).

A vector is skipped, or has a mode: with G groups of codebooks, mode g < G is group g alone, G is
the lattice alone, and G + 1 + g is group g and then the lattice on what it left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn

from gictorch.entropy.range_coder import TOTAL
from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.io.recipes import within
from gictorch.quantizers.codebook import CODEWORD_UNIT, straight_through
from gictorch.quantizers.lattice_stage import AC, LatticeStage, Points
from gictorch.quantizers.progressive import ProgressiveVQ
from gictorch.rate import contexts
from gictorch.rate.contexts import ENERGY_BINS, MAX_MAGNITUDE, SKIP_CONTEXTS, Surroundings
from gictorch.rate.filtering import CodewordFilter

# The columns of a coded vector's row. INDICES starts the group and each stage's codeword.
POSITION, CANDIDATE, MODE, COSET, LEVELS, INDICES = 0, 1, 2, 3, 4, 8
_WORTH_A_SEARCH = 0.3  # squared steps; less never pays for a flag and a mode
_PASSES = 2


@dataclass(frozen=True)
class ModeOptions:
    groups: int = within(8, 0, 32)
    lattice: bool = True
    diamond: bool = True
    companding: bool = True
    huffman: bool = False
    skip_contexts: bool = True
    group_reach: int = within(1, 0, 3)
    candidates: tuple[int, ...] = within((), 1, 31)  # the groups that each filtered codebook keeps
    thresholds: tuple[float, ...] = within(
        (), -1, 10
    )  # of skipping, in squared steps, tried beside 0
    rate_weight: float = within(0.12, 0.001, 10)


class Field(NamedTuple):
    """One level's symbols over B×h×w places, with a row for each vector that is not skipped."""

    rows: Tensor
    by_codebook: Tensor  # the rows that use codebooks
    by_lattice: Tensor
    magnitudes: Tensor
    around: Surroundings

    def points(self) -> Points:
        rows = look_up(self.rows, self.by_lattice)
        return Points(rows[:, COSET], rows[:, LEVELS:INDICES])

    def indices(self) -> Tensor:
        return look_up(self.rows, self.by_codebook)[:, INDICES:]


def _spread(values: Tensor, at: Tensor, like: Tensor, rest: int = 0) -> Tensor:
    dense = torch.full((like.numel(),), rest, dtype=values.dtype, device=like.device)
    return dense.index_copy(0, at, values).view(like.shape)


def _rate_slope(vectors: Tensor) -> Tensor:
    """Zero, with the gradient that a vector's cost would have under a scale-adaptive code.

    The AC dimensions share their scale. DC does not: it is meant to be zero at every rate.
    """
    ac, dc = vectors[..., :AC].square(), vectors[..., AC:].square()
    bits = 0.6 * (0.3 + ac + 0.3 * ac.sum(-1, keepdim=True)).log2().sum(-1)
    bits = bits + 1.5 * (0.3 + dc).log2().sum(-1)
    return bits - bits.detach()


class ModeCoder(nn.Module):
    """Vectors are M×4, in quantiser steps; a guide is the M×4 prediction that they correct."""

    def __init__(self, options: ModeOptions, stages: Sequence[Sequence[int]], region: int) -> None:
        super().__init__()
        self.options, self.groups = options, options.groups
        self.codebooks = self.lattice = None
        if options.groups:
            self.codebooks = ProgressiveVQ(
                stages, self.groups, options.rate_weight, options.huffman
            )
        if options.lattice:
            self.lattice = LatticeStage(1 + ENERGY_BINS, options.diamond, options.companding)
        self.columns = INDICES + 1 + len(stages) * bool(self.groups)
        modes = 2 * self.groups + 1 if options.lattice else self.groups
        self.skip_table = SymbolTable(SKIP_CONTEXTS if options.skip_contexts else 1, 2, falloff=1)
        self.mode_table = SymbolTable(
            ENERGY_BINS // 2 * (2 * self.groups + 1), modes, options.huffman
        )
        self.filter = (
            CodewordFilter((self.groups, *options.candidates), region)
            if options.candidates
            else None
        )

    def mode_frequencies(self, exact: bool = False) -> Tensor:
        """(candidates × contexts)×modes, out of TOTAL; if `exact`, the integers that files use."""
        logits = self.mode_table.logits
        usage = (
            self.mode_table.pack("logits", logits.detach()).long()
            if exact
            else TOTAL * logits.softmax(-1)
        )
        if self.filter is None or self.codebooks is None:
            return usage
        words = [part.to(usage) for part in self.codebooks.integer_codewords()]
        return self.filter.narrowed(usage, self.filter.allowed(usage.detach(), words))

    def _mode_bits(self) -> Tensor:
        return (
            self.mode_table.bits()
            if self.filter is None
            else (TOTAL / self.mode_frequencies()).log2()
        )

    def field(self, rows: Tensor, magnitudes: Tensor, around: Surroundings) -> Field:
        modes = rows[:, MODE]
        by_codebook, by_lattice = (modes != self.groups).nonzero(), (modes >= self.groups).nonzero()
        return Field(rows, by_codebook[:, 0], by_lattice[:, 0], magnitudes, around)

    @staticmethod
    def worth_a_search(residual: Tensor) -> Tensor:
        """The flat places of a B×4×h×w residual that `decide` should weigh."""
        return (residual.square().sum(1).flatten() > _WORTH_A_SEARCH).nonzero()[:, 0]

    def _mode_contexts(
        self, skip_context: Tensor, modes: Tensor, at: Tensor, like: Tensor
    ) -> Tensor:
        groups = _spread((modes % (self.groups + 1)).short(), at, like, self.groups)
        beside = contexts.neighbour_groups(groups, self.groups, self.options.group_reach, at)
        return contexts.energy_bins(skip_context) // 2 * (2 * self.groups + 1) + beside

    @torch.no_grad()
    def decide(self, vectors: Tensor, guide: Tensor, at: Tensor, around: Surroundings) -> Field:
        """Choose all modes at once, then again in the contexts that those choices make."""
        weight, outer = self.options.rate_weight, around.outer
        choices = _Choices(self, vectors, guide)
        energy = vectors.square().sum(1)
        sizes = (4 * vectors.abs().sum(1)).long() * (energy > 1)
        modes, candidates = torch.full_like(at, self.groups), torch.zeros_like(at)
        table = self._mode_bits().unflatten(0, (-1, len(self.mode_table.logits)))
        for number in range(_PASSES):
            magnitudes = _spread(sizes.clamp(max=MAX_MAGNITUDE).short(), at, outer)
            context = contexts.skip_contexts(magnitudes, outer, at)
            flag_bits = look_up(self.skip_table.bits(), context * self.options.skip_contexts)
            beside = self._mode_contexts(context, modes, at, outer)
            if number and self.filter is not None:
                candidates = self.filter.choose(table[:, beside, modes], sizes > 0, at, outer.shape)
            mode_bits = look_up(table.flatten(0, 1), candidates * table.shape[1] + beside)
            cost, rows = choices.best(weight * mode_bits, contexts.energy_bins(context))
            gains, sizes = energy - cost, self._sizes(rows)
            margins = gains - weight * (flag_bits[:, 1] - flag_bits[:, 0])
            coded = margins > 0
            if number == _PASSES - 1 and self.options.thresholds:
                coded = self._search_threshold(margins, gains, sizes, at, outer)
            sizes, modes = sizes * coded, rows[:, MODE].where(coded, self.groups)
        rows[:, POSITION], rows[:, CANDIDATE] = at, candidates
        return self.field(rows[coded], _spread(sizes.short(), at, outer), around)

    def _search_threshold(
        self, margins: Tensor, gains: Tensor, sizes: Tensor, at: Tensor, outer: Tensor
    ) -> Tensor:
        """Which vectors to code, by each plane's best skip threshold (thesis §6.2.1).

        A margin prices a vector's own flag; the search also sees what it does to its neighbours'.
        """
        thresholds = margins.new_tensor((0, *self.options.thresholds))
        planes = at // outer[0].numel()
        costs = []
        for coded in margins > thresholds[:, None]:
            magnitudes = _spread((sizes * coded).short(), at, outer)
            context = contexts.skip_contexts(magnitudes, outer) * self.options.skip_contexts
            flags = self.skip_table.cost(context.view(outer.shape), magnitudes > 0).sum((1, 2))
            costs.append((self.options.rate_weight * flags).index_add(0, planes, -gains * coded))
        return margins > thresholds[torch.stack(costs).argmin(0)][planes]

    def _sizes(self, rows: Tensor) -> Tensor:
        modes = rows[:, MODE]
        sizes = Points(rows[:, COSET], rows[:, LEVELS:INDICES]).quarter_steps()
        sizes = sizes * (modes >= self.groups)
        if self.codebooks is not None:
            words = self.codebooks.decode(rows[:, INDICES:], integers=True)
            sizes += words.abs().sum(1) // (CODEWORD_UNIT // 4) * (modes != self.groups)
        return sizes.clamp(1, MAX_MAGNITUDE)

    def forward(self, field: Field, guide: Tensor, source: Tensor | None = None) -> Tensor:
        """The coded vectors. `source`, what was quantised, is for gradients and for fitting."""
        values = guide.new_zeros(guide.shape)
        if self.codebooks is not None:
            words = self.codebooks.decode(field.indices())
            if source is not None:
                words = straight_through(words, look_up(source, field.by_codebook))
            values = values.index_add(0, field.by_codebook, words)
            if source is not None and self.codebooks.statistics is not None:
                alone = field.rows[:, MODE] < self.groups
                self.codebooks.gather(source[alone], field.rows[alone, INDICES:])
        if self.lattice is not None:
            left = None if source is None else look_up(source - values, field.by_lattice)
            strength = self.lattice.strength(look_up(guide, field.by_lattice))
            points = self.lattice.decode(field.points(), strength, left)
            values = values.index_add(0, field.by_lattice, points)
        return values

    def bits(self, field: Field, guide: Tensor | None, source: Tensor | None) -> dict[str, Tensor]:
        """B×h×w code lengths by stage. With `source`, gradients reach it through the rate."""
        at, modes, outer = field.rows[:, POSITION], field.rows[:, MODE], field.around.outer
        context = contexts.skip_contexts(field.magnitudes, outer)
        coded = field.magnitudes > 0
        in_use = coded.flatten(1).any(1)[:, None, None]  # an empty plane has one bit and no flags
        flag_context = context.view(coded.shape) * self.options.skip_contexts
        if self.skip_table.statistics is not None:
            self.skip_table(flag_context[in_use[:, 0, 0]], coded[in_use[:, 0, 0]])
        flags = self.skip_table.cost(flag_context, coded) * in_use
        context = look_up(context, at)
        beside = self._mode_contexts(context, modes, at, outer)
        mode_bits = self.mode_table(beside, modes)
        if self.filter is not None:
            candidates, table = field.rows[:, CANDIDATE], self._mode_bits()
            row = candidates * len(self.mode_table.logits) + beside
            mode_bits = look_up(table.flatten(), row * table.shape[1] + modes)
            mode_bits = mode_bits + self.filter.bits(candidates, at, outer.shape)
        if source is not None:
            mode_bits = mode_bits + _rate_slope(source)
        # A mode names a codebook group, so it counts with the stage that it selects.
        first = {"codebooks": mode_bits * (modes != self.groups)}
        first["lattice"] = mode_bits - first["codebooks"]
        stages = {"skip flags": flags + 1 / coded[0].numel()}
        if self.codebooks is not None:
            lengths = self.codebooks.bits(field.indices())
            lengths = first["codebooks"].index_add(0, field.by_codebook, lengths)
            stages["codebooks"] = _spread(lengths, at, outer)
        if self.lattice is not None:
            kinds = (1 + contexts.energy_bins(context)) * (modes == self.groups)
            lengths = self.lattice.bits(field.points(), look_up(kinds, field.by_lattice))
            if source is not None and guide is not None and self.options.companding:
                strength = self.lattice.strength(look_up(guide.detach(), field.by_lattice))
                wanted = look_up(source.detach() * (kinds > 0)[:, None], field.by_lattice)
                lengths = lengths + _rate_slope(self.lattice.compress(wanted, strength))
            lengths = first["lattice"].index_add(0, field.by_lattice, lengths)
            stages["lattice"] = _spread(lengths, at, outer)
        return stages


class _Choices:
    """Every way to code some vectors, with the part of its cost that no context changes."""

    def __init__(self, coder: ModeCoder, vectors: Tensor, guide: Tensor) -> None:
        self.coder = coder
        self.each = torch.arange(len(vectors), device=vectors.device)
        targets = [vectors]
        if coder.codebooks is not None:
            self.costs, self.indices = coder.codebooks.search(vectors)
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
