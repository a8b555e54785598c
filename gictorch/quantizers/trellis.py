"""Trellis-coded quantisation with 16 states, searched for the least distortion + λ × bits.

In an even state a value is an even number of steps; in an odd state it is an odd number, or zero.
The parity of each index picks the next state, by Ungerboeck's code with parity checks 23 and 04.
"""

from typing import NamedTuple

import numpy as np

from gictorch.entropy.tokens import TOKEN_STARTS
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import LANES, load, minimum, permutation, splat, store, where_less

MAX_INDEX = 16383
_STATES = np.arange(LANES, dtype=np.int64)
NEXT_STATE = np.stack([_STATES >> 1 ^ (_STATES & 1) * 0b1001 ^ parity * 0b10 for parity in (0, 1)])
_PREVIOUS_STATE = NEXT_STATE.argsort(1)
_after_even, _after_odd = (permutation(order) for order in _PREVIOUS_STATE)
_IS_ODD = (_STATES & 1).astype(np.int32)
_NEVER = 1e30
_START = np.where(_STATES, _NEVER, 0).astype(np.float32)
TOKEN_OF = (
    np.searchsorted(TOKEN_STARTS, np.arange(MAX_INDEX + 1, dtype=np.int64), "right") - 1
).astype(np.uint8)


class Rates(NamedTuple):
    """`tokens[contexts[0, i] + state % 2, token]` is the cost in bits of position i's index, and
    `ends[contexts[1, i + 1], last]` that of saying whether a non-zero one is the last."""

    contexts: np.ndarray
    tokens: np.ndarray
    ends: np.ndarray
    bits_per_error: float


class Paths(NamedTuple):
    parities: np.ndarray  # position × state: the parity that reached it
    options: np.ndarray  # position × quantiser × (even, odd, last): the best such value
    end_costs: np.ndarray
    end_positions: np.ndarray


def new_paths(length: int) -> Paths:
    return Paths(
        np.zeros((length, LANES), np.uint8),
        np.zeros((length, 2, 3), np.int32),
        np.zeros(LANES, np.float32),
        np.zeros(LANES, np.int32),
    )


@inline_kernel
def value_of(index: int, state: int) -> int:
    return max(0, 2 * index - (state & 1))


@inline_kernel
def _weigh(
    rates: Rates, paths: Paths, size: float, position: int, quantiser: int
) -> tuple[float, float, float]:
    """The least costs of an even index, an odd one and a last one."""
    context, end = rates.contexts[0, position] + quantiser, rates.contexts[1, position + 1]
    below = min(max(1, int((size + quantiser) / 2)), MAX_INDEX - 1)
    odd, even = below | 1, (below + 1) & ~1
    odd_value, even_value = 2 * odd - quantiser, 2 * even - quantiser
    odd_cost = (odd_value - size) ** 2 * rates.bits_per_error
    even_cost = (even_value - size) ** 2 * rates.bits_per_error
    odd_cost += rates.tokens[context, TOKEN_OF[odd]]
    even_cost += rates.tokens[context, TOKEN_OF[even]]
    more, zero_cost = rates.ends[end, 0], rates.tokens[context, 0] + size**2 * rates.bits_per_error
    paths.options[position, quantiser, 0] = even_value if even_cost + more < zero_cost else 0
    paths.options[position, quantiser, 1] = odd_value
    paths.options[position, quantiser, 2] = even_value if even_cost < odd_cost else odd_value
    last_cost = min(even_cost, odd_cost) + rates.ends[end, 1]
    return min(even_cost + more, zero_cost), odd_cost + more, last_cost


@kernel
def _trace_back(paths: Paths, values: np.ndarray, trellis: bool) -> int:
    state = 0
    for other in range(LANES):
        state = other if paths.end_costs[other] < paths.end_costs[state] else state
    last = paths.end_positions[state]
    values[last] = paths.options[last, state & 1, 2]
    for position in range(last - 1, -1, -1):
        parity = paths.parities[position, state]
        state = _PREVIOUS_STATE[parity, state] * trellis
        values[position] = paths.options[position, state & 1, parity]
    return last + 1


@kernel
def quantise(
    sizes: np.ndarray, count: int, rates: Rates, paths: Paths, values: np.ndarray, trellis: bool
) -> int:
    """Turn `count` magnitudes, in steps, into `values`. Returns how many, the last not zero.

    Without the `trellis` the state stays 0, which is plain rounding to two steps.
    """
    costs, is_odd = load(_START, 0), load(_IS_ODD, 0)
    end_costs, end_positions = splat(_NEVER), splat(0)
    for position in range(count):
        first = _weigh(rates, paths, sizes[position], position, 0)
        second = _weigh(rates, paths, sizes[position], position, 1)
        end_costs += sizes[position] ** 2 * rates.bits_per_error
        ended = costs + where_less(is_odd, 1, first[2], second[2])
        end_positions = where_less(ended, end_costs, position, end_positions)
        end_costs = minimum(ended, end_costs)
        by_even = costs + where_less(is_odd, 1, first[0], second[0])
        by_odd = costs + where_less(is_odd, 1, first[1], second[1])
        if trellis:
            by_even, by_odd = _after_even(by_even), _after_odd(by_odd)
        store(paths.parities, position * LANES, where_less(by_odd, by_even, 1, 0))
        costs = minimum(by_odd, by_even)
    store(paths.end_costs, 0, end_costs)
    store(paths.end_positions, 0, end_positions)
    return _trace_back(paths, values, trellis)
