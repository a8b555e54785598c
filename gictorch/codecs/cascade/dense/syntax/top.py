"""The bitstream of the smallest DC plane."""

import numpy as np

from gictorch.codecs.cascade.dense.layout import TOP_CONTEXTS
from gictorch.entropy.range_coder import Coder, ran_dry
from gictorch.entropy.tokens import TOKEN_STARTS, code_signed
from gictorch.kernels.jit import kernel


@kernel
def code_top(coder: Coder, tokens: np.ndarray, smooth: bool, values: np.ndarray, cut: bool) -> None:
    """`values` has a row and a column of zeros before it. A `cut` stream ends in zeros."""
    for y in range(1, values.shape[0]):
        for x in range(1, values.shape[1]):
            west, north, corner = values[y, x - 1], values[y - 1, x], values[y - 1, x - 1]
            guess = min(max(west + north - corner, min(west, north)), max(west, north)) * smooth
            context, activity = 0, abs(west - corner) + abs(north - corner)
            while (
                min(y, x) > 1 and context < TOP_CONTEXTS - 1 and activity >= TOKEN_STARTS[context]
            ):
                context += 1
            value = guess + code_signed(coder, tokens[context], values[y, x] - guess, False)
            if cut and ran_dry(coder):
                return
            values[y, x] = value
