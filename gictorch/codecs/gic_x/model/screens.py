"""What the palette and the copies did in a batch of pictures, as tensors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.gic_x.trace import ScreenTrace, Trace
from gictorch.native import core


class Screens(NamedTuple):
    given: Tensor  # N×C×H×W, in steps: what blocks add to, where there are any
    exact: Tensor  # N×1×H×W: the pixels that the filter leaves alone
    bits: Tensor  # N×C×h×w, over cells, and all in the first plane
    questions: Tensor


def _unused(shape: tuple[int, ...]) -> ScreenTrace:
    return ScreenTrace(
        np.full([-(-side // core.PATCH) for side in shape[1:]], core.IN_BLOCKS, np.uint8),
        np.zeros(shape[1:], bool),
        np.zeros(shape, np.int16),
        np.zeros(shape[1:], np.float32),
        np.zeros((0, core.QUESTION_FEATURES + 2), np.int16),
        0,
    )


def _cell_bits(screen: ScreenTrace) -> np.ndarray:
    """Those of the map and the palette's colours are spread evenly."""
    sums = screen.index_bits
    for axis, side in enumerate(sums.shape):
        sums = np.add.reduceat(sums, range(0, side, core.CELL), axis)
    bits = np.zeros((len(screen.given), *sums.shape), np.float32)
    bits[0] = sums + max(8 * screen.size - sums.sum(), 0) / sums.size
    return bits


def gather_screens(traces: Sequence[Trace], device: torch.device) -> Screens:
    screens = [trace.screen or _unused(trace.deblocked.shape) for trace in traces]
    units = [np.float32(trace.samples_per_step) for trace in traces]
    arrays = (
        np.stack([screen.given / unit for screen, unit in zip(screens, units)]),
        np.stack([screen.exact[None] for screen in screens]),
        np.stack([_cell_bits(screen) for screen in screens]),
        np.concatenate([screen.questions for screen in screens], dtype=np.float32),
    )
    return Screens(*(torch.from_numpy(array).to(device) for array in arrays))
