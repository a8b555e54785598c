"""The quick filters against the convolutions that training uses."""

import pytest
import torch

from gictorch.codecs.cascade.dense.model.smoother import Smoother
from gictorch.transforms.post_filter import PostFilter


def _assert_both_ways_agree(module, run, *inputs):
    """The quick way is taken only while the limits do not learn."""
    for weight in module.parameters():
        weight.data += 0.04 * torch.randn_like(weight)
    inputs, results = [each.requires_grad_() for each in inputs], []
    for learning in (True, False):
        output = run(module.eval().requires_grad_(learning), *inputs)
        results.append([output, *torch.autograd.grad(output.sin().sum(), inputs)])
    assert (results[0][0] - inputs[0]).abs().max() > 0.02
    assert results[0][0].grad_fn.next_functions[1][0].name() == "SumBackward1"
    assert results[1][0].grad_fn.next_functions[1][0].name() != "SumBackward1"
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("size", [(1, 1), (1, 4), (9, 7)])
@pytest.mark.parametrize("pairs", [4, 10])
def test_the_smoother(pairs, size):
    torch.manual_seed(0)
    planes = 0.3 * torch.randn(2, 1, 2 * size[0], 2 * size[1])
    _assert_both_ways_agree(Smoother(pairs, 5), Smoother.forward, planes, torch.rand(2, 8, *size))


@pytest.mark.parametrize("size", [(1, 9), (13, 6)])
def test_the_post_filter(size):
    torch.manual_seed(0)
    planes = 0.3 * torch.randn(2, 1, *size)
    _assert_both_ways_agree(PostFilter(), lambda own, x: own(x, through_taps=True), planes)
