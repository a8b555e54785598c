"""Multi-class dictionaries: choosing a class and atoms, and the class update (Algorithm 2)."""

from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.ksvd.classifiers import FEATURES, first_classes
from gictorch.codecs.ksvd.options import ATOMS, FREQUENCIES, SIDE, KsvdOptions
from gictorch.entropy.tables import look_up
from gictorch.entropy.tokens import MAX_MAGNITUDE
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.sparse import (
    Pursuit,
    k_svd,
    orthogonal_matching_pursuit,
    overcomplete_dct,
    total_variation,
)
from gictorch.transforms.fixed_point import dct_matrix

_ATOM_BITS, _CLASS_BITS = 9.5, 5.0  # the encoder's guesses at what each costs
_FINALISTS, _SCOUTING_ATOMS = 3, 2
_FIRST_ITERATIONS, _INERTIA, _BLOCKS_KEPT = 3, 0.3, 4096
FLAT_ENERGY = 3  # in squared steps; flatter blocks do not train the dictionaries
_HEVC_MATRIX = (
    16, 16, 16, 16, 17, 18, 21, 24, 16, 16, 16, 16, 17, 19, 22, 25,
    16, 16, 17, 18, 20, 22, 25, 29, 16, 16, 18, 21, 24, 27, 31, 36,
    17, 17, 20, 24, 30, 35, 41, 47, 18, 19, 22, 27, 35, 44, 54, 65,
    21, 22, 25, 31, 41, 54, 70, 88, 24, 25, 29, 36, 47, 65, 88, 115,
)  # fmt: skip


@cache
def _matrix_curve() -> list[float]:
    """A quadratic from a DCT atom's total variation to the logarithm of HEVC's weight for it."""
    atoms = np.kron(dct_matrix(SIDE), dct_matrix(SIDE)).reshape(-1, SIDE, SIDE)
    variations = sum(np.abs(np.diff(atoms, axis=axis)).sum((1, 2)) for axis in (1, 2))
    return np.polyfit(variations, np.log(np.array(_HEVC_MATRIX, np.float64) / 16), 2).tolist()


class MultiClassDictionary(Fitted):
    """Works on N×64 blocks, in steps and without their means."""

    def __init__(self, options: KsvdOptions) -> None:
        super().__init__()
        self.options = options
        atoms = overcomplete_dct(SIDE, FREQUENCIES)[1:]
        self.atoms = FixedPoint(atoms.repeat(options.classes, 1, 1), 14, pace=0.3)

    def step_factors(self) -> Tensor:
        """classes×ATOMS: chapter 6's quantisation matrix, or ones."""
        if not self.options.quantisation_matrix:
            return self.atoms.weight.new_ones(self.atoms.weight.shape[:2])
        variation = total_variation(self.atoms.weight.detach())
        square, linear, constant = _matrix_curve()
        return (square * variation**2 + linear * variation + constant).clamp(0, 2).exp()

    def forward(self, classes: Tensor, indices: Tensor, levels: Tensor) -> Tensor:
        """The blocks that N classes, and N×T atoms and levels, stand for."""
        cells = classes[:, None] * ATOMS + indices
        weights = levels * look_up(self.step_factors().flatten(), cells)
        atoms = self.atoms.weight.flatten(0, 1)
        return functional.embedding_bag(cells, atoms, per_sample_weights=weights, mode="sum")

    def _shortlist(self, blocks: Tensor, unit_atoms: Tensor) -> Tensor:
        """N×classes: whether a class is among those whose first atoms take most of a block."""
        gains = []
        for atoms in unit_atoms:
            overlaps, gram, gain = blocks @ atoms.T, atoms @ atoms.T, 0
            for _ in range(_SCOUTING_ATOMS - 1):
                best = overlaps.abs().max(1, keepdim=True).indices
                weight = overlaps.gather(1, best)
                gain = gain + weight[:, 0].square()
                overlaps.addcmul_(gram.index_select(0, best[:, 0]), weight, value=-1)
            gains.append(gain + overlaps.abs_().amax(1).square())
        best = torch.stack(gains, 1).topk(min(_FINALISTS, len(gains))).indices
        return blocks.new_zeros(len(blocks), len(gains), dtype=torch.bool).scatter_(1, best, True)

    def candidates(self, blocks: Tensor, unit_atoms: Tensor) -> Tensor:
        """N×classes: whether the search tries a class for a block."""
        if not self.options.rate_distortion:
            return blocks.new_ones(len(blocks), len(unit_atoms), dtype=torch.bool)
        return torch.cat([self._shortlist(part, unit_atoms) for part in blocks.split(1024)])

    def _levels(self, pursuit: Pursuit, factors: Tensor) -> tuple[Tensor, Tensor]:
        """N×T levels, and the change that they make to each block's cost."""
        options, (_, triangle, projections) = self.options, pursuit
        if not options.rate_distortion:
            return (pursuit.weights() / factors).round(), -projections.square().sum(1)
        prices = options.rate_weight * (_ATOM_BITS + (1 + projections.abs()).log2()) + 1 / 12
        count = functional.pad((prices - projections.square()).cumsum(1), (1, 0)).argmin(1)
        left, levels = projections.clone(), torch.zeros_like(projections)
        # The last atom is rounded first, so that each earlier one can make up for its error.
        for turn in reversed(range(int(count.max()))):
            column = triangle[:, :, turn] * factors[:, turn, None]
            levels[:, turn] = (left[:, turn] / column[:, turn]).round() * (turn < count)
            left -= levels[:, turn, None] * column
        bits = (_ATOM_BITS * (levels != 0) + (1 + levels.abs()).log2()).sum(1) + _CLASS_BITS
        return levels, (left.square() - projections.square()).sum(1) + options.rate_weight * bits

    @torch.no_grad()
    def choose(self, blocks: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Each block's class, then its atoms in rising order and their levels; zeros come last."""
        options, sparsity = self.options, self.options.sparsity - 1
        unit_atoms, factors = functional.normalize(self.atoms.weight, dim=-1), self.step_factors()
        least_gain = 0.7 * options.rate_weight * _ATOM_BITS if options.rate_distortion else 0.0
        busy = (blocks.square().sum(1) > max(0.25, 2.2 * least_gain)).nonzero()[:, 0]
        tried = self.candidates(blocks[busy], unit_atoms)
        costs, classes = blocks.new_zeros(len(blocks)), busy.new_zeros(len(blocks))
        indices, levels = busy.new_zeros(2, len(blocks), sparsity)
        for number, atoms in enumerate(unit_atoms):
            if not len(rows := busy[tried[:, number]]):
                continue
            pursuit = orthogonal_matching_pursuit(blocks[rows], atoms, sparsity, least_gain)
            found, cost = self._levels(pursuit, factors[number, pursuit.indices])
            better = cost < costs[rows]
            rows, found = rows[better], found[better].clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
            costs[rows], classes[rows] = cost[better], number
            indices[rows], levels[rows] = pursuit.indices[better], found.long()
        indices, order = indices.where(levels != 0, ATOMS).sort(1)
        return classes * levels.any(1), indices % ATOMS, levels.gather(1, order)

    def gather(self, blocks: Tensor, classes: Tensor) -> None:
        assert self.statistics is not None
        energy = blocks.square().sum(1, keepdim=True)
        # Softened, so that a few very strong edges do not own the atoms.
        rows = torch.cat([blocks * (energy + 1e-9) ** -0.35, classes[:, None]], 1)
        self.statistics.keep("blocks", rows[energy[:, 0] > FLAT_ENERGY], _BLOCKS_KEPT)
        # A round remembers the sums of the one before, so this hands on what `solve` puts in it.
        self.statistics.add("cells", blocks.new_zeros(self.options.classes, FEATURES + 1))

    def solve(self, statistics: Statistics) -> None:
        options, rows, first = self.options, statistics.samples["blocks"], statistics.round == 0
        blocks, classes = rows[:, :-1], rows[:, -1]
        if first or not options.class_update:
            cells, generator = statistics["cells"], statistics.generator
            if not (first or cells.any() or options.classifier == "random"):
                return  # a checkpoint does not say which blocks its classes had
            classes = first_classes(blocks, options.classes, options.classifier, generator, cells)
        iterations = max(options.iterations, _FIRST_ITERATIONS if first else 1)
        for number, atoms in enumerate(self.atoms.weight):
            own, sparsity = blocks[classes == number], options.training_sparsity - 1
            atoms.copy_(k_svd(own, functional.normalize(atoms), sparsity, iterations, _INERTIA))
            if options.adaptive_coding:
                atoms.copy_(atoms[total_variation(atoms).argsort(stable=True)])
