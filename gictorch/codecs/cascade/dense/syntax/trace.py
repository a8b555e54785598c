"""What a layer leaves at one level for the layers after it, in samples."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, TRACE_PARTS
from gictorch.codecs.cascade.dense.syntax.coder import POSITION, VALUES
from gictorch.codecs.cascade.dense.syntax.node import (
    CORRECTION,
    DC,
    DETAIL,
    LINEAR,
    VALUE_BITS,
    Node,
)

_LARGEST_GAP, _LARGEST_VALUE = 1 << 20, 1 << 30  # only a damaged file comes near these


class Trace(NamedTuple):
    """The earlier layers' traces, each part planes×h×w."""

    guides: np.ndarray
    layers: np.ndarray  # how many of them have a vector here
    ac: np.ndarray
    dc: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray) -> "Trace":
        return cls(*np.split(sums, np.cumsum(TRACE_PARTS[:-1])))


def prediction_of(node: Node) -> np.ndarray:
    """3×places. It lasts only until the node's first vector."""
    linear, detail = node.planes[LINEAR:DETAIL], node.planes[DETAIL:CORRECTION]
    return (node.inside(linear) + node.inside(detail)).reshape(AC, -1)


def carried_values(node: Node, scale: int, prediction: np.ndarray, earlier: Trace) -> np.ndarray:
    """places×3, as quantised values are measured."""
    at, unit = np.flatnonzero(earlier.layers), node.step_code * scale
    gaps = (earlier.ac.reshape(AC, -1)[:, at] - prediction[:, at]).astype(np.int64)
    gaps = gaps.clip(-_LARGEST_GAP, _LARGEST_GAP) << (node.shift + VALUE_BITS + FILTER_BITS)
    values = np.zeros((prediction.shape[1], AC), np.int32)
    values[at] = ((gaps + unit // 2) // unit).clip(-_LARGEST_VALUE, _LARGEST_VALUE).T
    return values


def fill_trace(
    trace: Trace,
    node: Node,
    scale: int,
    prediction: np.ndarray,
    rows: np.ndarray,
    earlier: Trace | None,
) -> None:
    """This layer's own `trace`, which comes as zeros."""
    at, values = rows[:, POSITION], rows[:, VALUES:].T.astype(np.int64)
    (guides, layers, ac, dc), shift = trace, node.shift + VALUE_BITS
    guides.reshape(len(guides), -1)[:AC, at] = np.abs(values) * node.step_code >> shift
    guides[AC] = correlate(guides[:AC].sum(0), np.ones((3, 3), np.int64), mode="constant")
    guides[AC + 1], layers.flat[at] = node.step_code >> node.shift, 1
    own = ((values * scale >> FILTER_BITS) * node.step_code + (1 << (shift - 1))) >> shift
    is_first = True if earlier is None else earlier.layers.flat[at] == 0
    ac.reshape(AC, -1)[:, at] = own + prediction[:, at] * is_first
    dc[:] = node.inside(node.planes[DC]) - (0 if earlier is None else earlier.dc)
