"""Each class's predictor and dictionary: synthesis in floating point, and their closed-form fit.

Rounds follow the K-SVD thesis's class update (Algorithm 2), with the encoder's rate-distortion
choice as the classifier. Predictors are ridge regressions. Dictionaries are principal axes at
first, and then turn toward sparser coefficients.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.gic_x.geometry import (
    CODED,
    FREQUENCIES,
    HEIGHT,
    LEARNED,
    REFERENCES,
    SHIFT,
    WIDTH,
)
from gictorch.codecs.gic_x.model import fairness
from gictorch.codecs.gic_x.model.choices import Blocks
from gictorch.codecs.gic_x.model.compact import CompactMatrices
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.entropy.tables import look_up
from gictorch.fitting.regression import principal_axes, ridge
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.native import core
from gictorch.transforms.fixed_point import dct_matrix
from gictorch.transforms.gradients import slope_only

_SIZE_BITS = core.OCTAVE.bit_length() - 1
_KNEE = 1.5  # squared steps: past this a coefficient costs bits, which grow with its logarithm
_PRIOR_BLOCKS = 10.0
_PACE = 0.02
_TURN_GAIN = 1.5  # the reweighted curvature is an overestimate
_BLOCK_WORK = 2.0  # what a block's other symbols add to the cost of its coefficients


class _Family(NamedTuple):
    """Views of one family's weights, each starting with its classes."""

    number: int
    atoms: Tensor  # atom × frequency
    predictors: Tensor  # reference × frequency, as stored: divided by 2^SHIFT
    log_sizes: Tensor

    def spectra(self, samples: Tensor) -> Tensor:
        down, across, kept = self._bases(samples)
        return (down @ samples @ across.T).flatten(1).index_select(1, kept)

    def samples(self, spectra: Tensor) -> Tensor:
        down, across, kept = self._bases(spectra)
        grid = spectra.new_zeros(len(spectra), len(down) * len(across)).index_copy(1, kept, spectra)
        return down.T @ grid.view(-1, len(down), len(across)) @ across

    def _bases(self, like: Tensor) -> tuple[Tensor, ...]:
        rows, columns = FREQUENCIES[self.number, : CODED[self.number]].T
        sides = HEIGHT[self.number], WIDTH[self.number]
        arrays = *(dct_matrix(side).astype("f4") for side in sides), rows * sides[1] + columns
        return tuple(torch.from_numpy(array).to(like.device) for array in arrays)

    def predict(self, blocks: Blocks) -> Tensor:
        return _by_class(blocks.references, self.predictors, blocks) * 2.0 ** SHIFT[self.number]


def _by_class(rows: Tensor, matrices: Tensor, blocks: Blocks) -> Tensor:
    return torch.cat([part @ matrix for part, matrix in zip(rows.split(blocks.counts), matrices)])


def _class_moments(first: Tensor, second: Tensor, blocks: Blocks) -> Tensor:
    parts = zip(first.split(blocks.counts), second.split(blocks.counts))
    return torch.stack([one.T @ other for one, other in parts])


def _matrices(initial: Tensor, rows: np.ndarray, options: BlockOptions) -> FixedPoint:
    """One for each class, with its family's `rows` and a column for each learned frequency."""
    if not options.compact:
        return FixedPoint(initial, core.WEIGHT_BITS, _PACE)
    shapes = list(zip(options.classes, rows.tolist(), LEARNED.tolist()))
    return CompactMatrices(initial, core.WEIGHT_BITS, _PACE, shapes)


class ClassDictionaries(Fitted):
    def __init__(self, options: BlockOptions) -> None:
        super().__init__()
        self.options, classes = options, options.classes
        plain = [
            torch.eye(size).repeat(count, 1).flatten() for size, count in zip(LEARNED, classes)
        ]
        falling = [
            -(1.0 + torch.arange(n)).log2().repeat(count) for n, count in zip(CODED, classes)
        ]
        silent = torch.zeros(int(options.numbering.predictor_sizes.sum()))
        self.atoms = _matrices(torch.cat(plain), LEARNED, options)
        self.predictors = _matrices(silent, REFERENCES, options)
        self.sizes = FixedPoint(torch.cat(falling) + 2, _SIZE_BITS)
        self.splits: list[tuple[int, int]] = []  # of the last round: a class, and its new half

    def families(self) -> Iterator[_Family]:
        classes, numbering = self.options.classes, self.options.numbering
        atoms = self.atoms.weight.split(numbering.atom_sizes.tolist())
        predictors = self.predictors.weight.split(numbering.predictor_sizes.tolist())
        sizes = self.sizes.weight.split((CODED * classes).tolist())
        for number, (count, learned) in enumerate(zip(classes, LEARNED.tolist())):
            matrices = (flat[number].view(count, -1, learned) for flat in (atoms, predictors))
            yield _Family(number, *matrices, sizes[number].view(count, -1))  # type: ignore[call-arg]

    def forward(self, all_blocks: Sequence[Blocks], planes: Tensor) -> Tensor:
        """The decoded planes, of the shape of the padded `planes` that were coded."""
        decoded = []
        for family, blocks in zip(self.families(), all_blocks):
            learned = LEARNED[family.number]
            spectra = family.predict(blocks) + _by_class(
                blocks.values[:, :learned], family.atoms, blocks
            )
            spectra = torch.cat([spectra, blocks.values[:, learned:]], 1)
            decoded.append((family.samples(spectra) + blocks.base).flatten())
        where = torch.cat([blocks.samples.flatten() for blocks in all_blocks])
        return (
            planes.new_zeros(planes.numel())
            .index_copy(0, where, torch.cat(decoded))
            .view_as(planes)
        )

    def size_misfit(self, all_blocks: Sequence[Blocks]) -> Tensor:
        """Zero, with the gradient of the bits that the expected sizes lose by their shape."""
        misfit = self.sizes.weight.new_zeros(())
        for family, blocks in zip(self.families(), all_blocks):
            sizes = blocks.values.abs()
            shares = (sizes / (1 + sizes.sum(1, keepdim=True)).sqrt()).split(blocks.counts)
            odds = (family.log_sizes * 0.693).log_softmax(1)
            misfit = misfit - (torch.stack([share.sum(0) for share in shares]) * odds).sum()
        return slope_only(misfit)

    def gather(self, all_blocks: Sequence[Blocks], planes: Tensor) -> None:
        assert self.statistics is not None
        for family, blocks in zip(self.families(), all_blocks):
            spectra = family.spectra(look_up(planes.flatten(), blocks.samples) - blocks.base)
            for name, sums in self._sums(family, blocks, spectra, self.statistics).items():
                self.statistics.add(f"{name}{family.number}", sums)

    def _sums(
        self, family: _Family, blocks: Blocks, spectra: Tensor, statistics: Statistics
    ) -> dict:
        learned, ones = LEARNED[family.number], spectra.new_ones(len(spectra), 1)
        errors = spectra[:, :learned] - family.predict(blocks)
        left = _by_class(errors, family.atoms.mT, blocks)
        squares = left.square() / _KNEE
        # Each block counts by the slope of its cost against its energy.
        costs = squares.log1p().sum(1, True)
        weights = (costs + 0.1) / (squares.sum(1, True) + 0.1)
        rows = torch.cat([blocks.references, spectra[:, :learned]], 1)
        sums = {
            "moments": _class_moments(rows * weights, rows, blocks),
            "tail": _class_moments(weights, spectra[:, learned:].square(), blocks)[:, 0],
            "counts": _class_moments(torch.cat([ones, weights], 1), ones, blocks),
            "uses": spectra.new_tensor(blocks.counts),
        }
        if fairness.is_splitting(self.options, statistics.round):
            whole = torch.stack([spectra[:, :learned], errors]).flatten(0, 1)
            whole = family.samples(functional.pad(whole, (0, spectra.shape[1] - learned)))
            traits = fairness.traits(*whole.split([len(spectra)] * 2))
            sums["work"] = _class_moments(costs + _BLOCK_WORK, ones, blocks).flatten()
            sums["traits"] = _class_moments(traits * costs, traits, blocks)
            known = statistics.past.get(f"traits{family.number}", sums["traits"])
            sides = _by_class(traits, fairness.dividing_planes(known).to(traits), blocks).sign()
            sums["tilt"] = _class_moments(rows * weights * sides, rows, blocks)
        if statistics.round >= self.options.pca_rounds:
            slopes, sizes = 1 / (1 + squares), blocks.values.abs()
            trust = (sizes.sum(1, True) > 0) / (1 + sizes.mean(1, True)).sqrt()
            sums["pull"] = _class_moments(slopes * left, left, blocks)
            sums["stiffness"] = _class_moments(slopes, left.square(), blocks)
            sums["sizes"] = _class_moments(trust, torch.cat([sizes, ones], 1), blocks)[:, 0]
        return sums

    def solve(self, statistics: Statistics) -> None:
        self.splits = []
        for family in self.families():
            number, inputs = family.number, REFERENCES[family.number]
            sums = {k[:-1]: v for k, v in statistics.sums.items() if k[-1] == str(number)}
            if fairness.is_time_to_split(self.options, statistics.round):
                first = int(self.options.numbering.first_class[number])
                pairs = fairness.split_classes(sums, number)
                self.splits += [(first + busy, first + idle) for busy, idle in pairs]
            moments = sums["moments"]
            count, weight = sums["counts"][..., None].unbind(1)
            predictors = ridge(moments, inputs, 1e-5 + 0.02 * inputs / (count + 1))
            covariance = moments[:, inputs:, inputs:] - moments[:, inputs:, :inputs] @ predictors
            covariance = covariance / (weight + 1e-9)
            if statistics.round < self.options.pca_rounds:
                atoms = _shrunk_axes(covariance, count)
            else:
                pull, stiffness = sums["pull"], sums["stiffness"]
                atoms = _turn(pull, stiffness) @ family.atoms.double()
                pull.zero_()  # spent, so later rounds must not remember it
            tail = sums["tail"] / (weight[:, 0] + 1e-9)
            variances = torch.cat([((atoms @ covariance) * atoms).sum(-1), tail], 1).clamp(min=1e-3)
            sizes = 0.8 * variances / (variances + 0.6).sqrt()
            if (seen := sums.get("sizes")) is not None:
                sizes = (seen[:, :-1] + _PRIOR_BLOCKS * sizes) / (seen[:, -1:] + _PRIOR_BLOCKS)
            # A class with too few blocks keeps what it has.
            used = count[:, 0, 0] > (0 if statistics.round == 0 else inputs / 2)
            family.predictors[used] = (predictors[used] / 2 ** SHIFT[number]).float()
            family.atoms[used] = atoms[used].float()
            family.log_sizes[used] = sizes[used].log2().float()
            if self.options.fair_rounds:
                fairness.forget(sums, number, statistics.round)


def _shrunk_axes(covariance: Tensor, count: Tensor) -> Tensor:
    """Principal axes that stay near the DCT's while a class has few blocks."""
    trust = count / (count + 1.5 * covariance.shape[-1])
    diagonal = covariance.diagonal(dim1=-2, dim2=-1).diag_embed()
    return principal_axes(trust * covariance + (1 - trust) * diagonal)[1]


def _turn(pull: Tensor, stiffness: Tensor) -> Tensor:
    """A Newton step on Σ log(1 + c² / knee), for every pair of atoms at once, as a rotation."""
    own = stiffness.diagonal(dim1=-2, dim2=-1)
    curvature = stiffness + stiffness.mT - own[..., None] - own[..., None, :]
    damping = 0.5 * pull.shape[-1] + 0.02 * own.mean(-1)[..., None, None]
    return torch.linalg.matrix_exp(_TURN_GAIN * (pull.mT - pull) / (curvature + damping))
