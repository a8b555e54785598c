from functools import partial

import torch

from gictorch.training.soap import Soap

STEPS = 400


def test_soap_solves_correlated_regressions_that_adam_is_slow_on():
    """Two small matrices, a large weight of three axes, and one so long that it gets plain Adam."""
    truths = [torch.randn(shape) / 2 for shape in ((3, 12), (1, 5), (2, 12, 6), (300, 2))]

    def loss(weight, truth):
        errors = (weight - truth).flatten(1)
        inputs = torch.randn(32, 1) * (len(truth) < 300) + 0.1 * torch.randn(32, errors.shape[1])
        return (inputs @ errors.T + 0.01 * torch.randn(32, len(truth))).square().sum()

    def errors(make):
        weights = [torch.zeros_like(truth, requires_grad=True) for truth in truths]
        optimizer = make([{"params": weights[:1]}, {"params": weights[1:]}])
        for step in range(STEPS):
            for group in optimizer.param_groups:
                group["lr"] = 0.02 * (1 - step / STEPS)
            optimizer.zero_grad()
            sum(map(loss, weights, truths)).backward()
            optimizer.step()
        return [(w - t).norm().item() / t.norm().item() for w, t in zip(weights, truths)]

    soap, adam = errors(Soap), errors(torch.optim.Adam)
    assert max(soap) < 0.05 and min(adam[:3]) > 0.15


def test_a_rotation_takes_one_thread_and_gives_the_others_back(monkeypatch, request):
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(3)
    eigh, seen = torch.linalg.eigh, []
    monkeypatch.setattr(
        torch.linalg, "eigh", lambda m: seen.append(torch.get_num_threads()) or eigh(m)
    )
    weight = torch.ones(3, 4, requires_grad=True)
    weight.sum().backward()
    Soap([{"params": [weight]}]).step()
    assert seen == [1, 1] and torch.get_num_threads() == 3
