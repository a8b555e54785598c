"""The bitstream of one plane at one stage. The same kernel writes it and reads it."""

from typing import NamedTuple

import numpy as np

from gictorch.entropy.range_coder import Coder, code_symbol, ran_dry
from gictorch.kernels.jit import kernel

CODED, DEEPER, STATES = 1, 2, 4  # a block's state: it has a codeword; a later stage has one in it


class Maps(NamedTuple):
    """Each is h×w. A decoder's `states` and `indices` start as zeros."""

    active: np.ndarray
    outer: np.ndarray  # the part of a state's context that is known beforehand
    kinds: np.ndarray
    states: np.ndarray
    indices: np.ndarray


@kernel
def code_stage(
    coder: Coder, state_table: np.ndarray, index_table: np.ndarray, maps: Maps, cut: bool
) -> None:
    """If the stream is `cut`, all that follows its end is skipped."""
    height, width = maps.states.shape
    for y in range(height):
        for x in range(width):
            if not maps.active[y, x]:
                continue
            west, north = maps.states[y, x - 1] if x else 0, maps.states[y - 1, x] if y else 0
            context = (maps.outer[y, x] * STATES + west) * STATES + north
            state = code_symbol(coder, state_table[context], maps.states[y, x])
            if state & CODED:
                table = index_table[maps.kinds[y, x]]
                maps.indices[y, x] = code_symbol(coder, table, maps.indices[y, x])
            if cut and ran_dry(coder):
                return
            maps.states[y, x] = state
