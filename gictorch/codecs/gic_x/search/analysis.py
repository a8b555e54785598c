"""The encoder's tables and memory, and how hard it searches."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CELL,
    CODED,
    FAMILIES,
    LEARNED,
    MAX_CODED,
    MAX_LEARNED,
    MAX_REFERENCES,
    PARTITIONS,
    REFERENCES,
)
from gictorch.codecs.gic_x.options import MAX_CLASSES, BlockOptions
from gictorch.codecs.gic_x.syntax.loading import (
    ATOMS,
    END_TABLE,
    LOG_SIZES,
    PREDICTORS,
    TOKEN_TABLE,
    Arrays,
    by_family,
    class_starts,
)
from gictorch.codecs.gic_x.syntax.state import RECORD, WEIGHT_BITS
from gictorch.entropy.range_coder import TOTAL
from gictorch.entropy.tokens import RAW_BITS
from gictorch.kernels.lanes import aligned
from gictorch.quantizers.trellis import Paths, Rates, new_paths
from gictorch.transforms.fixed_point import INT16_MAX, MAX_SIDE, OCTAVE, paired

MAX_FINALISTS = 16
INPUTS = MAX_LEARNED + MAX_REFERENCES + 16


class Effort(NamedTuple):
    """Thresholds are in bits."""

    rarest: float  # classes this much less likely than the likeliest are not tried
    finalists: int  # how many classes are quantised in full
    passes: int  # of the trellis, each in the contexts that the last one made
    split_above: float  # a square that costs less is not divided
    halves_within: float  # halves are tried where whole and quarters are this close


EFFORTS = {
    1: Effort(3.0, 1, 1, 30.0, 0.0),
    2: Effort(4.0, 2, 1, 26.0, 0.0),
    3: Effort(4.0, 2, 1, 24.0, 0.4),
    4: Effort(5.0, 3, 1, 20.0, 0.7),
    5: Effort(6.0, 4, 1, 16.0, 1.0),
    6: Effort(7.0, 6, 1, 14.0, 1.5),
    7: Effort(8.0, 8, 2, 12.0, 2.5),
    8: Effort(10.0, 12, 2, 10.0, 4.0),
    9: Effort(15.0, MAX_FINALISTS, 2, 6.0, 1000.0),
}


class Analysis(NamedTuple):
    """For each class, from a block's spectrum and references straight to its atoms' weights."""

    starts: np.ndarray  # by label
    matrices: np.ndarray
    guesses: np.ndarray  # class × (bits of a non-zero, 1 / its usual size) × atom
    zero_bits: np.ndarray  # by class
    token_bits: np.ndarray
    end_bits: np.ndarray


class Trial(NamedTuple):
    """Memory for choosing one block."""

    inputs: np.ndarray  # transposed × (learned spectrum, references)
    spectra: np.ndarray  # transposed × frequency, in steps
    unlearned: np.ndarray  # transposed: the energy beyond the learned frequencies
    priors: np.ndarray  # the bits of each symbol of a head
    estimates: np.ndarray
    weights: np.ndarray  # symbol × atom, in steps
    signed: np.ndarray  # in scan order
    sizes: np.ndarray
    values: np.ndarray


class Tree(NamedTuple):
    """Memory for the squares that are open, by family."""

    costs: np.ndarray  # family × partition
    spent: np.ndarray  # the bits of the whole square
    records: np.ndarray  # family × (whole, two halves)
    samples: np.ndarray  # those of the best partition so far
    cells: np.ndarray


class Search(NamedTuple):
    source: np.ndarray
    starts: np.ndarray
    matrices: np.ndarray
    guesses: np.ndarray
    zero_bits: np.ndarray
    rates: Rates
    paths: Paths
    trial: Trial
    effort: Effort
    chroma_from_luma: bool


def _matrices(arrays: Arrays, options: BlockOptions) -> np.ndarray:
    unit, parts = 1 << WEIGHT_BITS, []
    predictors = by_family(arrays[PREDICTORS], options, REFERENCES, LEARNED)
    for atoms, predictor in zip(by_family(arrays[ATOMS], options, LEARNED, LEARNED), predictors):
        # Atoms are nearly orthonormal, so one Newton step makes the transpose an inverse.
        forward = atoms.astype(np.float32) / unit
        transpose = np.ascontiguousarray(forward.swapaxes(1, 2))
        inverse = 2 * transpose - transpose @ (forward @ transpose)
        whole = np.concatenate([unit * inverse, -(predictor.astype(np.float32) @ inverse)], 1)
        parts.append(paired(np.rint(whole).clip(-INT16_MAX, INT16_MAX)).ravel())
    return aligned(np.concatenate(parts))


def load_analysis(arrays: Arrays, options: BlockOptions) -> Analysis:
    guesses = np.zeros((sum(options.classes), 2, MAX_LEARNED), np.float32)
    zero_bits = np.zeros(len(guesses), np.float32)
    for family, log_sizes in enumerate(by_family(arrays[LOG_SIZES], options, CODED)):
        sizes = np.exp2(log_sizes[:, : LEARNED[family]].clip(-256, 256) / OCTAVE)
        own = options.numbering.family_of_class == family
        guesses[own, 0, : LEARNED[family]] = 2.5 + 0.7 * np.log2(1 + 1.7 / sizes)
        guesses[own, 1, : LEARNED[family]] = 1 / (1 + sizes) ** 2
        zero_bits[own] = 0.7 * np.log2(1 + sizes / 1.7).sum(1)
    token_bits = (
        np.log2(TOTAL / arrays[TOKEN_TABLE])
        + RAW_BITS
        + (np.arange(len(RAW_BITS), dtype=np.int64) > 0)
    )
    end_bits = np.pad(np.log2(TOTAL / arrays[END_TABLE]), ((0, 1), (0, 0)))
    starts = class_starts(options, LEARNED * (LEARNED + REFERENCES) // 2)
    costs = (bits.astype(np.float32) for bits in (token_bits, end_bits))
    return Analysis(starts, _matrices(arrays, options), guesses, zero_bits, *costs)


def new_search(
    source: np.ndarray, analysis: Analysis, options: BlockOptions, effort: int
) -> tuple[Search, Tree]:
    def floats(*shape: int) -> np.ndarray:
        return aligned(np.zeros(shape, np.float32))

    def shorts(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int16)

    symbols, contexts = 2 * MAX_CLASSES, np.zeros((2, MAX_CODED + 1), np.int32)
    trial = Trial(
        shorts(2, INPUTS),
        floats(2, MAX_CODED),
        floats(2),
        floats(symbols),
        floats(symbols),
        floats(symbols, MAX_LEARNED),
        floats(MAX_CODED),
        floats(MAX_CODED),
        shorts(MAX_CODED),
    )
    tree = Tree(
        np.zeros((FAMILIES, PARTITIONS)),
        np.zeros(FAMILIES),
        shorts(FAMILIES, 3, RECORD),
        shorts(FAMILIES, MAX_SIDE, MAX_SIDE),
        np.zeros((FAMILIES, MAX_SIDE // CELL, MAX_SIDE // CELL), np.int64),
    )
    rates = Rates(contexts, analysis.token_bits, analysis.end_bits, 1 / options.rate_weight)
    chosen = EFFORTS[effort] if options.rectangles else EFFORTS[effort]._replace(halves_within=0.0)
    paths = new_paths(MAX_CODED)
    return Search(
        source, *analysis[:4], rates, paths, trial, chosen, options.chroma_from_luma
    ), tree
