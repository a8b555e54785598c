"""A level's quantisers and probability tables, which the search and the prices both read."""

from collections.abc import Sequence

from torch import Tensor, nn

from gictorch.codecs.cascade.sparse.modes import contexts
from gictorch.codecs.cascade.sparse.modes.contexts import ENERGY_BINS, SKIP_CONTEXTS, Surroundings
from gictorch.codecs.cascade.sparse.modes.field import INDICES, MODE, Field, spread
from gictorch.codecs.cascade.sparse.modes.filtering import CodewordFilter
from gictorch.codecs.cascade.sparse.modes.options import ModeOptions
from gictorch.entropy.range_coder import TOTAL
from gictorch.entropy.tables import SymbolTable
from gictorch.quantizers.lattice_stage import LatticeStage
from gictorch.quantizers.progressive import ProgressiveVQ


class ModeWeights(nn.Module):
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

    def mode_bits(self) -> Tensor:
        return (
            self.mode_table.bits()
            if self.filter is None
            else (TOTAL / self.mode_frequencies()).log2()
        )

    def field(self, rows: Tensor, magnitudes: Tensor, around: Surroundings) -> Field:
        modes = rows[:, MODE]
        by_codebook, by_lattice = (modes != self.groups).nonzero(), (modes >= self.groups).nonzero()
        return Field(rows, by_codebook[:, 0], by_lattice[:, 0], magnitudes, around)

    def mode_contexts(
        self, skip_context: Tensor, modes: Tensor, at: Tensor, like: Tensor
    ) -> Tensor:
        groups = spread((modes % (self.groups + 1)).short(), at, like, self.groups)
        beside = contexts.neighbour_groups(groups, self.groups, self.options.group_reach, at)
        return contexts.energy_bins(skip_context) // 2 * (2 * self.groups + 1) + beside
