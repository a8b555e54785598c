"""From a checkpoint's arrays to the tables that the decoder's kernels read, in exact arithmetic."""

import math
from collections.abc import Iterator

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CODED,
    FREQUENCIES,
    HEIGHT,
    LEARNED,
    MAX_CODED,
    REFERENCES,
    WIDTH,
)
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.syntax import coefficients as scan
from gictorch.codecs.gic_x.syntax.network import TABLES
from gictorch.codecs.gic_x.syntax.post_filter import CHROMA_TAPS, FILTER_FEATURES, LUMA_TAPS, UNITS
from gictorch.codecs.gic_x.syntax.state import (
    FEATURES,
    HIDDEN,
    Dictionaries,
    Network,
    Probabilities,
    Weights,
)
from gictorch.entropy.range_coder import check_frequencies, cumulative_table
from gictorch.entropy.tokens import TOKENS
from gictorch.kernels.jit import kernel
from gictorch.kernels.lanes import aligned
from gictorch.transforms.fixed_point import FALLING, OCTAVE, integer_log, paired

Arrays = dict[str, np.ndarray]
ATOMS, PREDICTORS, LOG_SIZES = (
    f"dictionaries.{n}.weight" for n in ("atoms", "predictors", "sizes")
)
_FIRST, _EMBEDDINGS, _HEADS, _BIASES = (
    f"network.{name}.weight" for name in ("first_layer", "embeddings", "heads", "biases")
)
FILTER_WEIGHTS, FILTER_GATES = "filter.weights.weight", "filter.gates.weight"
TOKEN_TABLE, END_TABLE = "tokens.logits", "ends.logits"


def array_layout(options: BlockOptions) -> dict[str, tuple[tuple[int, ...], type]]:
    numbering = options.numbering
    shapes: dict[str, tuple[int, ...]] = {
        ATOMS: (numbering.atom_sizes.sum(),),
        PREDICTORS: (numbering.predictor_sizes.sum(),),
        LOG_SIZES: (int(CODED @ options.classes),),
        _FIRST: (FEATURES, HIDDEN),
        _EMBEDDINGS: (TABLES, numbering.labels, HIDDEN),
        _HEADS: (HIDDEN, numbering.labels),
        _BIASES: (numbering.labels,),
    }
    if options.post_filter:
        shapes[FILTER_WEIGHTS] = UNITS, FILTER_FEATURES
        shapes[FILTER_GATES] = LUMA_TAPS + CHROMA_TAPS, UNITS
    tables = {TOKEN_TABLE: (scan.TOKEN_CONTEXTS, TOKENS), END_TABLE: (scan.NO_END, 2)}
    return {key: (shape, np.int16) for key, shape in shapes.items()} | {
        key: (shape, np.uint16) for key, shape in tables.items()
    }


def by_family(flat: np.ndarray, options: BlockOptions, *sides: np.ndarray) -> Iterator[np.ndarray]:
    """A flat array as each family's classes×…, where `sides` gives the other axes by family."""
    start = 0
    for shape in zip(options.classes, *sides):
        yield flat[start : (start := start + math.prod(shape))].reshape(shape)


@kernel
def _complete_scan(rows: np.ndarray, centres: np.ndarray) -> None:
    """Fill in what remains to be expected, and the four nearest earlier atoms, the latest first."""
    remaining = 0
    for position in range(len(rows) - 1, -1, -1):
        row = rows[position]
        remaining += FALLING[scan.MAX_LOG - row[scan.LOG_SIZE]]
        row[scan.LOG_REMAINING] = integer_log(remaining) + scan.MIN_LOG
        taken = -1
        for column in range(scan.PEERS, min(scan.SCAN_COLUMNS, scan.PEERS + position)):
            nearest = 1 << 62
            for other in range(position):
                down = centres[0, other] - centres[0, position]
                across = centres[1, other] - centres[1, position]
                key = (down * down + across * across) * MAX_CODED + MAX_CODED - 1 - other
                nearest = min(nearest, key if key > taken else nearest)
            row[column], taken = MAX_CODED - nearest % MAX_CODED, nearest


def _scans(arrays: Arrays, options: BlockOptions) -> np.ndarray:
    scans = np.zeros((sum(options.classes), MAX_CODED, scan.SCAN_COLUMNS), np.int16)
    scans[..., scan.BAND] = (
        np.searchsorted(scan.BAND_STARTS, np.arange(MAX_CODED, dtype=np.int64), "right") - 1
    )
    all_sizes = by_family(arrays[LOG_SIZES].clip(scan.MIN_LOG, scan.MAX_LOG), options, CODED)
    all_atoms = by_family(arrays[ATOMS], options, LEARNED, LEARNED)
    for family, (sizes, atoms) in enumerate(zip(all_sizes, all_atoms)):
        learned, coded = LEARNED[family], CODED[family]
        stretch = OCTAVE * np.array([WIDTH[family] // HEIGHT[family], 1], np.int64)
        frequencies = FREQUENCIES[family, :coded] * stretch
        energies = np.square(atoms, dtype=np.int64)
        middles = energies @ frequencies[:learned] // (1 + energies.sum(-1, keepdims=True))
        for own, rows in enumerate(scans[options.numbering.first_class[family] :][: len(sizes)]):
            order = np.argsort(-sizes[own], kind="stable")
            rows[:coded, scan.ATOM], rows[:coded, scan.LOG_SIZE] = order, sizes[own, order]
            centres = np.concatenate([middles[own], frequencies[learned:]])[order]
            _complete_scan(rows[:coded], np.ascontiguousarray(centres.T))
    return scans


def class_starts(options: BlockOptions, sizes: np.ndarray) -> np.ndarray:
    """Where each label's class starts in a flat array, given one class's size in each family."""
    each = sizes[options.numbering.family_of_class]
    return (each.cumsum() - each)[options.numbering.class_of]


def load_weights(arrays: Arrays, options: BlockOptions) -> Weights:
    numbering = options.numbering
    starts = class_starts(options, LEARNED**2), class_starts(options, LEARNED * REFERENCES // 2)
    predictors = by_family(arrays[PREDICTORS], options, REFERENCES, LEARNED)
    dictionaries = Dictionaries(
        np.stack([numbering.class_of, numbering.transposed, *starts], 1),
        aligned(arrays[ATOMS]),
        aligned(np.concatenate([paired(matrices).ravel() for matrices in predictors])),
    )
    network = Network(
        np.stack([numbering.first_label, numbering.label_counts], 1),
        aligned(paired(arrays[_FIRST])),
        aligned(arrays[_EMBEDDINGS]),
        aligned(paired(arrays[_HEADS])),
        arrays[_BIASES].copy(),
    )
    probabilities = Probabilities(
        _scans(arrays, options),
        cumulative_table(check_frequencies(arrays[TOKEN_TABLE])).astype(np.uint16),
        check_frequencies(arrays[END_TABLE])[:, 0].astype(np.int32),
        options.trellis,
    )
    return Weights(dictionaries, network, probabilities)
