import pytest
import torch

from gictorch.quantizers.bounds import bounded


@pytest.mark.parametrize(("slope", "gradient"), [(1, [0, 1, 1]), (-1, [-1, -1, 0])])
def test_a_weight_past_its_bounds_can_return_but_go_no_further(slope, gradient):
    weight = torch.tensor([-3, 0.5, 4], requires_grad=True)
    used = bounded(weight, 0, 1)
    (slope * used.sum()).backward()
    assert used.tolist() == [0, 0.5, 1] and weight.grad.tolist() == gradient
