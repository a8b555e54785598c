"""What the kernels read and write: a model's integer weights, the picture so far, and scratch."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.gic_x.geometry import CELL, CELLS, MAX_CODED, MAX_REFERENCES
from gictorch.codecs.gic_x.options import MAX_CLASSES
from gictorch.kernels.lanes import LANES, aligned
from gictorch.transforms.fixed_point import MAX_SIDE

FEATURES, HIDDEN = 24, 48
WEIGHT_BITS = 12  # of atoms and predictors
# A block's record: its header, then its coefficients in steps, in scan order.
SHAPE, LABEL, SLOPE_SYMBOL, SLOPE, COUNT, VALUES = range(6)
RECORD = VALUES + MAX_CODED
# What a cell remembers of the block that covers it.
CELL_LABEL, CELL_SHAPE, CELL_ACTIVITY, CELL_SLOPED = range(4)
# The columns of `Dictionaries.labels`.
CLASS, TRANSPOSED, ATOMS_AT, PREDICTOR_AT = range(4)


class Dictionaries(NamedTuple):
    labels: np.ndarray
    atoms: np.ndarray  # flat: class × atom × frequency
    predictors: np.ndarray  # flat and paired: class × reference × frequency


class Network(NamedTuple):
    classes: np.ndarray  # shape × (first label, count)
    first_layer: np.ndarray
    embeddings: np.ndarray  # table × label × HIDDEN
    heads: np.ndarray
    biases: np.ndarray


class Probabilities(NamedTuple):
    scans: np.ndarray  # class × position × the columns that `coefficients` names
    tokens: np.ndarray  # context × cumulative
    ends: np.ndarray  # the frequency of going on, by context
    trellis: bool


class Weights(NamedTuple):
    dictionaries: Dictionaries
    network: Network
    probabilities: Probabilities


class Canvas(NamedTuple):
    """Planes are padded to whole superblocks, and by LANES more at the right."""

    samples: np.ndarray
    cells: np.ndarray
    height: int
    width: int
    step_code: int


class Beliefs(NamedTuple):
    """The network's stages: after the surroundings, after the slope, after the class."""

    features: np.ndarray
    keys: np.ndarray  # the embeddings that the surroundings select
    sums: np.ndarray  # stage × HIDDEN
    hidden: np.ndarray
    outputs: np.ndarray
    cumulative: np.ndarray


class Scratch(NamedTuple):
    neighbours: np.ndarray  # (this plane, luma) × transposed × neighbour, less the mean
    means: np.ndarray
    references: np.ndarray
    sums: np.ndarray
    grid: np.ndarray
    between: np.ndarray


def new_canvas(shape: tuple[int, ...], step_code: int) -> Canvas:
    height, width, planes = shape
    rows, columns = (-(-length // MAX_SIDE) * MAX_SIDE for length in (height, width))
    samples = np.zeros((planes, rows, columns + LANES), np.int16)
    cells = np.zeros((planes, rows // CELL, columns // CELL, 4), np.int16)
    return Canvas(samples, cells, height, width, step_code)


def new_beliefs() -> Beliefs:
    return Beliefs(
        np.zeros(FEATURES + LANES, np.int16),
        np.zeros(4, np.int64),
        aligned(np.zeros((3, HIDDEN), np.int32)),
        np.zeros((3, HIDDEN), np.int16),
        aligned(np.zeros(2 * MAX_CLASSES, np.int32)),
        np.zeros(2 * MAX_CLASSES + 1, np.int32),
    )


def new_scratch() -> Scratch:
    return Scratch(
        np.zeros((2, 2, MAX_REFERENCES + 2 * LANES), np.int16),
        np.zeros(2, np.int64),
        np.zeros(MAX_REFERENCES + LANES, np.int16),
        aligned(np.zeros(MAX_CODED, np.int32)),
        aligned(np.zeros((MAX_SIDE, MAX_SIDE), np.int16)),
        aligned(np.zeros(MAX_SIDE * MAX_SIDE // 2, np.int32)),
    )


def new_records() -> np.ndarray:
    """A superblock's blocks, each at the cell where it starts."""
    return np.zeros((CELLS, RECORD), np.int16)
