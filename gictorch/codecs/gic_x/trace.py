"""What a stream holds, for training and reports: each symbol, its context, and the planes."""

from typing import NamedTuple

import numpy as np

from gictorch.native import core
from gictorch.rate.quality import STEP_UNIT


class ScreenTrace(NamedTuple):
    """What the palette and the copies did in a tile that has a map."""

    modes: np.ndarray  # of each patch: `core.IN_BLOCKS`, `IN_PALETTE`, `COPIED` or `CORRECTED`
    exact: np.ndarray  # H×W: the pixels that the filters leave alone
    given: np.ndarray  # C×H×W: the samples from the palette and from copies, and zeros elsewhere
    index_bits: np.ndarray  # H×W
    questions: np.ndarray  # a row for each: its features, its kind and its answer
    size: int  # bytes, of the map, the palette and its indices


class Trace(NamedTuple):
    """The first two have the fields of core/src/syntax/trace.h as columns. `core.PLACE_…` and
    `core.VALUE_…` give their numbers."""

    places: np.ndarray  # a row for each run of the network
    values: np.ndarray  # a row for each coefficient
    references: np.ndarray
    samples: np.ndarray  # C×H×W before any filter, extended to whole superblocks
    deblocked: np.ndarray  # C×H×W
    side: np.ndarray  # 10×H×W: the post-filter's side features, in sixteenths
    curves: np.ndarray  # C×pitches: the logarithm of a coefficient's step over its block's
    step_code: int
    screen: ScreenTrace | None = None

    @property
    def samples_per_step(self) -> float:
        return self.step_code * (1 << core.SAMPLE_BITS) / STEP_UNIT
