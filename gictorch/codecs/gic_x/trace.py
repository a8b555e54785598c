"""What a stream holds, for training and reports: each symbol, its context, and the planes."""

from typing import NamedTuple

import numpy as np

from gictorch.native import core
from gictorch.rate.quality import STEP_UNIT


class Trace(NamedTuple):
    """The first two have the fields of core/src/syntax/trace.h as columns. `core.PLACE_…` and
    `core.VALUE_…` give their numbers."""

    places: np.ndarray  # a row for each run of the network
    values: np.ndarray  # a row for each coefficient
    references: np.ndarray
    samples: np.ndarray  # C×H×W before any filter, extended to whole superblocks
    deblocked: np.ndarray  # C×H×W
    side: np.ndarray  # 10×H×W: the post-filter's side features, in sixteenths
    step_code: int

    @property
    def samples_per_step(self) -> float:
        return self.step_code * (1 << core.SAMPLE_BITS) / STEP_UNIT
