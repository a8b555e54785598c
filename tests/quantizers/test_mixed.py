from itertools import product

import pytest
import torch

from gictorch.quantizers import MixedVQ

WEIGHT, WORDS = 0.12, 6


def point_bits(points, nearest):
    return 0.5 * points.abs()


@pytest.fixture
def case():
    """A quantiser, its bits for each mode, and every value that it can give, with its bits."""
    quantiser, mode_bits = MixedVQ(WORDS, 3, WEIGHT), 2 + 3 * torch.rand(WORDS + 2, 1)
    grid = torch.tensor(list(product(range(-4, 5), repeat=3))).float()
    values, bits = (
        [torch.zeros(1, 3), quantiser.codewords().detach()],
        [torch.zeros(1), mode_bits[:WORDS, 0]],
    )
    for coset in (0, 1):
        values.append((grid + coset / 2) * quantiser.spacing)
        bits.append(mode_bits[WORDS + coset] + point_bits(grid + coset / 2, None).sum(1))
    return quantiser, mode_bits, torch.cat(values), torch.cat(bits)


def quantise(quantiser, vectors, mode_bits):
    return quantiser(vectors, quantiser.choose(vectors, mode_bits, point_bits))


@pytest.mark.parametrize("setting", ["eval", "straight-through", "annealed"])
def test_a_hard_choice_is_the_cheapest_of_all(case, setting):
    (quantiser, mode_bits, values, bits), vectors = case, torch.randn(3, 500).clamp(-3, 3)
    quantiser.train(setting != "eval").straight_through = setting == "straight-through"
    quantiser.hardness = 1e5 if setting == "annealed" else 1
    best = (torch.cdist(vectors.T, values).square() + WEIGHT * bits).argmin(1)
    torch.testing.assert_close(quantise(quantiser, vectors, mode_bits)[0].T, values[best])
    assert best.min() == 0 and (best <= WORDS).sum() > 50 and best.max() > WORDS + 9**3


def test_soft_choices_and_their_gradients_follow_the_softmax(case):
    (quantiser, mode_bits, values, bits), vector = case, torch.tensor([0.65, 0.6, 0.3])
    quantiser.hardness = 1
    odds = (2 ** -(bits + (values - vector).square().sum(1) / WEIGHT)).double()
    odds = (odds / odds.sum()).float()
    vectors = vector[:, None].repeat(1, 20_000).requires_grad_()
    drawn, zeros = quantise(quantiser, vectors, mode_bits)
    assert odds.max() < 0.8 and not zeros.any()
    torch.testing.assert_close(drawn.mean(1), odds @ values, atol=0.01, rtol=0)
    ((drawn - vectors).square().sum(0) + WEIGHT * zeros).mean().backward()
    for_words = 2 * (odds[:, None] * (values - vector))[1 : 1 + WORDS]
    torch.testing.assert_close(quantiser.codewords().grad, for_words, atol=0.002, rtol=0)
    torch.testing.assert_close(vectors.grad.sum(1), 2 * (vector - odds @ values), atol=0.02, rtol=0)
