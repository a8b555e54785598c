"""Magnitudes of any size as a token and raw bits: 0 to 7 stand alone, then two tokens an octave."""

import numpy as np

from gictorch.entropy.range_coder import Coder, code_bits, code_symbol
from gictorch.kernels.jit import inline_kernel

DIRECT = 8
TOKENS = 38
MAX_MAGNITUDE = (1 << 18) - 1
RAW_BITS = np.array([0] * DIRECT + [2 + step // 2 for step in range(TOKENS - DIRECT)], np.int64)
TOKEN_STARTS = np.concatenate([[0], np.cumsum(1 << RAW_BITS)])


@inline_kernel
def code_magnitude(coder: Coder, cumulative: np.ndarray, magnitude: int) -> int:
    token = 0
    while token < TOKENS - 1 and magnitude >= TOKEN_STARTS[token + 1]:
        token += 1
    token = code_symbol(coder, cumulative, token)
    if token < DIRECT:
        return token
    return TOKEN_STARTS[token] + code_bits(coder, RAW_BITS[token], magnitude - TOKEN_STARTS[token])


@inline_kernel
def code_signed(coder: Coder, cumulative: np.ndarray, value: int, half_shifted: bool) -> int:
    """An integer. If `half_shifted` it stands for value + ½, so 0 and -1 are a signed pair."""
    negative = 1 if value < 0 else 0
    shift = 1 if half_shifted else 0
    magnitude = code_magnitude(coder, cumulative, abs(value) - negative * shift)
    if (magnitude or shift) and code_bits(coder, 1, negative):
        return -magnitude - shift
    return magnitude
