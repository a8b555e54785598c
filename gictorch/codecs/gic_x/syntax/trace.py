"""A log of each symbol of a stream and its context, for training and reports."""

from typing import NamedTuple

import numpy as np

from gictorch.codecs.gic_x.geometry import CELL, REFERENCES, Place
from gictorch.codecs.gic_x.syntax.coefficients import list_contexts
from gictorch.codecs.gic_x.syntax.state import (
    COUNT,
    FEATURES,
    LABEL,
    SLOPE,
    SLOPE_SYMBOL,
    VALUES,
    Beliefs,
    Canvas,
    Scratch,
)
from gictorch.kernels.jit import kernel
from gictorch.quantizers.trellis import NEXT_STATE

# A row for each run of the network. Symbols that were not sent there are -1; the label is 0.
(PLANE, Y, X, SHAPE_OF, PARTITION, SLOPE_SENT, LABEL_OF, COUNT_OF) = range(8)
(SLOPE_OF, MEAN, LUMA_MEAN, REFERENCES_AT, KEYS) = range(8, 13)
FEATURES_AT = KEYS + 4
COLUMNS = FEATURES_AT + FEATURES
# A row for each coefficient. Its end context is -1 where no flag follows.
OWNER, POSITION, VALUE, TOKEN_CONTEXT, END_CONTEXT = range(5)


class Trace(NamedTuple):
    places: np.ndarray
    coefficients: np.ndarray
    references: np.ndarray
    used: np.ndarray  # of each of those three


def new_trace(canvas: Canvas | None) -> Trace:
    """With no canvas, a trace that records nothing."""
    samples = 0 if canvas is None else canvas.samples.size
    return Trace(
        np.empty((2 * samples // CELL**2, COLUMNS), np.int32),
        np.empty((samples, 5), np.int32),
        np.empty(2 * samples, np.int16),
        np.zeros(3, np.int64),
    )


def trimmed(trace: Trace) -> Trace:
    places, coefficients, references = (log[:used] for log, used in zip(trace, trace.used))
    return Trace(places, coefficients, references, trace.used)


@kernel
def log_place(trace: Trace, beliefs: Beliefs, place: Place, partition: int) -> None:
    row = trace.places[trace.used[0]]
    trace.used[0] += 1
    row[:] = 0
    row[PLANE], row[Y], row[X], row[SHAPE_OF] = place
    row[PARTITION], row[SLOPE_SENT] = partition, -1
    for index, key in enumerate(beliefs.keys):
        row[KEYS + index] = key
    for index, feature in enumerate(beliefs.features[:FEATURES]):
        row[FEATURES_AT + index] = feature


@kernel
def log_block(trace: Trace, scratch: Scratch, place: Place, record: np.ndarray) -> None:
    """Complete the latest row."""
    row = trace.places[trace.used[0] - 1]
    row[SLOPE_SENT] = record[SLOPE_SYMBOL] if place.plane else -1
    row[LABEL_OF], row[COUNT_OF], row[SLOPE_OF] = record[LABEL], record[COUNT], record[SLOPE]
    row[MEAN] = scratch.means[0]
    row[LUMA_MEAN] = scratch.means[1]
    row[REFERENCES_AT] = trace.used[2]
    for index in range(REFERENCES[place.shape >> 1]):
        trace.references[trace.used[2]] = scratch.references[index]
        trace.used[2] += 1


@kernel
def log_coefficients(
    trace: Trace,
    scans: np.ndarray,
    outputs: np.ndarray,
    work: tuple[np.ndarray, np.ndarray],
    record: np.ndarray,
    trellis: bool,
) -> None:
    """`work` is a history and room for contexts."""
    (history, contexts), values, state = work, record[VALUES : VALUES + record[COUNT]], 0
    list_contexts(scans, outputs, history, values, contexts)
    for position, value in enumerate(values):
        row = trace.coefficients[trace.used[1]]
        trace.used[1] += 1
        row[OWNER], row[POSITION], row[VALUE] = trace.used[0] - 1, position, value
        row[TOKEN_CONTEXT] = contexts[0, position] + (state & 1)
        flagged = value != 0 and position + 1 < len(scans)
        row[END_CONTEXT] = contexts[1, position + 1] if flagged else -1
        state = NEXT_STATE[(abs(value) + 1) >> 1 & 1, state] * trellis
