"""Training is soft at first, and ends at the choices that files make."""

import pytest
import torch

from gictorch.codecs.registry import open_codec
from gictorch.quantizers import anneal
from gictorch.training.objective import batch_loss
from gictorch.training.options import RefineOptions
from gictorch.training.refine import relax

codecs = pytest.mark.parametrize("codec", ["gic_v1", "gic_v2", "gic_v2_r1", "gic_v3"])


def step(model, batch, hardness):
    """The loss, and the codewords' gradients."""
    anneal(model, 0, hardness)
    torch.manual_seed(0)
    model.zero_grad()
    pixels = 255 * batch[..., :96, :128]
    loss = batch_loss(model, model.code(pixels, [6], {}), pixels, [6], "mse")["loss"]
    loss.backward()
    words = [p.grad for name, p in model.named_parameters() if "codewords" in name]
    return loss.item(), torch.cat([part.flatten() for part in words if part is not None])


@codecs
def test_hardness_changes_the_loss_and_the_codewords_gradients(codec, batch):
    model = open_codec(codec).module().train()
    (soft, soft_gradient), (hard, hard_gradient) = (step(model, batch, h) for h in (0.2, 1e4))
    assert (soft_gradient - hard_gradient).norm() > 0.2 * hard_gradient.norm() > 0
    assert soft > 1.002 * hard and hard == pytest.approx(step(model.eval(), batch, 1)[0], rel=0.003)


@codecs
def test_straight_through_ignores_the_hardness(codec, batch):
    relax(model := open_codec(codec).module().train(), RefineOptions(relaxation="straight-through"))
    torch.testing.assert_close(step(model, batch, 0.5), step(model, batch, 1e4))
