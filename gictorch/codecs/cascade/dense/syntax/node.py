"""The working memory of one plane at one level, and the units that it is measured in.

A *sample* is 1/64 of a grey level of a block's mean. So all levels and all steps have one range.
"""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC
from gictorch.kernels.jit import inline_kernel, widen
from gictorch.kernels.lanes import LANES

MARGIN = 2
DC, LINEAR, DETAIL, CORRECTION, PLANES = 0, 1, 1 + AC, 1 + 2 * AC, 2 + 2 * AC
SIZES, SIGNED = 0, AC  # a place's marks: log(1 + |value|), then the values as tilts see them
VALUE_BITS = 12  # the fraction of a quantised value, in steps
FEATURE_BITS = 12  # of a feature, a gate or a slope
UNIT_BITS = 8  # of a context unit, a mark, a clue or a tilt


class Node(NamedTuple):
    """Arrays have MARGIN all round. One step is `step_code` / 2^`shift` samples."""

    planes: np.ndarray  # PLANES×rows×stride samples
    sums: np.ndarray  # rows×stride×whole vectors: the context units, before they are rectified
    marks: np.ndarray  # rows×stride×6
    clues: np.ndarray  # planes of the prediction and the predictor's units, if gated tilts see them
    height: int
    width: int
    step_code: int
    shift: int

    def inside(self, planes: np.ndarray) -> np.ndarray:
        return planes[..., MARGIN : MARGIN + self.height, MARGIN : MARGIN + self.width]


def repeat_edges(plane: np.ndarray, padded: np.ndarray) -> None:
    rows, end = padded[MARGIN:-MARGIN], MARGIN + plane.shape[1]
    rows[:, :MARGIN], rows[:, MARGIN:end], rows[:, end:] = plane[:, :1], plane, plane[:, -1:]
    padded[:MARGIN], padded[-MARGIN:] = rows[0], rows[-1]


def new_node(dc: np.ndarray, step_code: int, shift: int, lanes: int, clues: int) -> Node:
    height, width = dc.shape
    size = height + 2 * MARGIN, width + 2 * MARGIN + LANES
    planes = np.zeros((PLANES, *size), np.int32)
    sums, marks = (np.zeros((*size, count), np.int16) for count in (lanes, 2 * AC))
    repeat_edges(dc, planes[DC])
    return Node(
        planes, sums, marks, np.zeros((clues, *size), np.int16), height, width, step_code, shift
    )


@inline_kernel
def place(node: Node, y: int, x: int) -> int:
    """The flat index of a place within one plane."""
    return (y + MARGIN) * node.planes.shape[2] + x + MARGIN


@inline_kernel
def plane_size(node: Node) -> int:
    return node.planes.shape[1] * node.planes.shape[2]


@inline_kernel
def to_samples(node: Node, steps: int, bits: int) -> int:
    """From steps with a fraction of `bits`."""
    shift = node.shift + bits
    return (widen(steps) * node.step_code + (1 << (shift - 1))) >> shift
