import itertools

import numpy as np
import pytest

from gictorch.entropy.tokens import TOKENS
from gictorch.quantizers.trellis import NEXT_STATE, Rates, new_paths, quantise


def _quantise(sizes, tokens, ends, trellis=True):
    rates = Rates(
        np.zeros((2, len(sizes) + 1), np.int32), tokens.astype("f4"), ends.astype("f4"), 2.0
    )
    values = np.zeros(len(sizes), np.int16)
    return values[
        : quantise(sizes.astype("f4"), len(sizes), rates, new_paths(len(sizes)), values, trellis)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_trellis_finds_what_brute_force_finds(seed):
    sizes = np.random.default_rng(seed).random(6) * 3.9
    tokens, ends = np.tile(0.5 + np.arange(TOKENS) * 0.4, (2, 1)), np.array([[0.3, 1.0]])

    def walk(indices):
        state, values = 0, []
        for index in indices:
            values.append(max(0, 2 * index - state % 2))
            state = NEXT_STATE[index % 2, state]
        return values

    def cost(indices):
        values = np.pad(walk(indices), (0, 6 - len(indices)))
        flags = 0.3 * (np.count_nonzero(indices) - 1) + 1
        return 2 * np.square(values - sizes).sum() + tokens[0, list(indices)].sum() + flags

    paths = (p for n in range(1, 7) for p in itertools.product(range(4), repeat=n) if p[-1])
    assert _quantise(sizes, tokens, ends).tolist() == walk(min(paths, key=cost))


def test_the_trellis_gains_about_a_decibel_on_rounding():
    sizes, free = 50 + 100 * np.random.default_rng(0).random(5000), np.zeros((2, TOKENS))
    coded, plain = (
        np.square(_quantise(sizes, free, free[:, :2], t) - sizes).mean() for t in (True, False)
    )
    assert 0.8 < 10 * np.log10(plain / coded) < 1.53
