import pytest
import torch

from gictorch.fitting.clustering import lloyd_step, nearest_codeword
from gictorch.quantizers.codebook import CodebookVQ
from gictorch.quantizers.progressive import ProgressiveVQ


def test_a_fit_finds_planted_centres():
    centres = 10 * torch.randn(6, 3)
    vectors = centres.repeat(300, 1) + 0.1 * torch.randn(1800, 3)
    quantiser = CodebookVQ(6, 3).fit(vectors, rounds=4).eval()
    values, indices, likelihoods = quantiser(vectors)
    assert (values - centres.repeat(300, 1)).abs().max() < 0.05
    assert torch.equal(quantiser.decode(indices), values)
    assert torch.allclose(likelihoods, torch.tensor(1 / 6), atol=1e-3)


def test_the_entropy_constraint_trades_error_for_bits():
    vectors = torch.randn(4000, 2)
    free, bound = (CodebookVQ(32, 2, w).fit(vectors, rounds=12).eval()(vectors) for w in (0, 0.5))
    assert bound.likelihoods.log2().mean() > free.likelihoods.log2().mean() + 0.5
    assert (bound.values - vectors).norm() > (free.values - vectors).norm()


@pytest.mark.parametrize("straight_through", [False, True])
def test_training_is_soft_or_straight_through(straight_through):
    quantiser = CodebookVQ(8, 2, 0.1, straight_through)
    vectors = torch.randn(50, 2).requires_grad_()
    values, indices, likelihoods = quantiser(vectors)
    assert torch.allclose(values, quantiser.decode(indices)) == straight_through
    (values.sum() + likelihoods.log().sum()).backward()
    assert all(leaf.grad.any() for leaf in (vectors, *quantiser.parameters()))


def test_the_chunked_search_matches_a_plain_one():
    vectors, codewords = torch.randn(3000, 4).double(), torch.randn(1000, 4).double()
    assert torch.equal(
        nearest_codeword(vectors, codewords)[1], torch.cdist(vectors, codewords).argmin(1)
    )


def test_dead_codewords_restart_beside_live_ones():
    sums = torch.tensor([[50.0, 50, 10], [0, 0, 0]]).double()
    words, counts = lloyd_step(torch.full((2, 2), 99.0), sums, torch.Generator().manual_seed(0))
    assert words[0].tolist() == [5, 5] and 0 < (words[1] - 5).norm() < 6 and counts[1] > 0


def test_each_progressive_stage_lowers_the_error():
    vectors, stages = torch.randn(3000, 4) * torch.tensor([8, 3, 1, 1]), [(1, 4), (2, 8), (4, 16)]
    fits = (ProgressiveVQ(stages[first:]).fit(vectors, rounds=5).eval() for first in (2, 1, 0))
    errors = [(fit(vectors).values - vectors).square().mean() for fit in fits]
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]
