"""`train --init` starts lvqac as the very model that a CompressAI checkpoint holds."""

import numpy as np
import pytest
import torch
from compressai.models import (
    Cheng2020Anchor,
    Cheng2020AnchorCheckerboard,
    JointAutoregressiveHierarchicalPriors,
    MeanScaleHyperprior,
)
from compressai.optimizers import net_aux_optimizer

import gictorch
from tests.helpers import bits_of, psnr_of

pytestmark = pytest.mark.slow

NETWORKS = {
    "lvqac_minnen_autoregressive": lambda: JointAutoregressiveHierarchicalPriors(24, 36),
    "lvqac_cheng20_autoregressive": lambda: Cheng2020Anchor(24),
    "lvqac_cheng20_checkerboard": lambda: Cheng2020AnchorCheckerboard(24),
}
SCALAR = "lattice=false", "companding=false"


def briefly_trained(network, batch, path):
    """Saved as CompressAI's example trainer saves a model under DataParallel."""
    adam = {"type": "Adam", "lr": 1e-3}
    optimizers = net_aux_optimizer(network, {"net": adam, "aux": adam | {"lr": 0.02}})
    for step in range(30):
        x = batch[..., 4 * step : 4 * step + 64, 6 * step : 6 * step + 64]
        output = network(x)
        network.zero_grad()
        (3000 * (output["x_hat"] - x).square().mean() + bits_of(output) / 64**2).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        network.aux_loss().backward()
        for optimizer in optimizers.values():
            optimizer.step()
    weights = {f"module.{key}": value for key, value in network.state_dict().items()}
    torch.save({"state_dict": weights, "optimizer": optimizers["net"].state_dict()}, path)
    network.update()
    return network.eval()


def start(cli, recipe, *settings, init="theirs.pth.tar"):
    short = "refine.steps=0", "workers=0", "validation_images=1", "validation_crop=64", *settings
    return cli("train", "--codec", recipe, "--init", init, *(f"--set={s}" for s in short))


@pytest.mark.parametrize("recipe", NETWORKS)
def test_before_any_step_it_is_their_model(recipe, cli, batch, photo):
    network = briefly_trained(NETWORKS[recipe](), batch, "theirs.pth.tar")
    status, output, errors = start(cli, recipe, *SCALAR)
    assert status == 0 and "is quality 6" in output, errors
    # Large enough that neither format's few bytes of header count.
    x, pixels = batch.tile(2, 2), np.tile(photo, (2, 2, 1))
    weights = f"runs/{recipe}/model.safetensors"
    with torch.no_grad():
        coded = network.compress(x)
        theirs = network.decompress(coded["strings"], coded["shape"])["x_hat"][0].clamp(0, 1)
    data = gictorch.encode(pixels, checkpoint=weights)
    assert len(data) == pytest.approx(sum(len(part[0]) for part in coded["strings"]), rel=0.01)
    assert psnr_of(gictorch.decode(data, checkpoint=weights), pixels) == pytest.approx(
        psnr_of((255 * theirs).round().byte().permute(1, 2, 0).numpy(), pixels), abs=0.05
    )


def test_the_zoos_bare_weights_train_on_with_lvqac_and_another_context(cli):
    weights = NETWORKS["lvqac_minnen_autoregressive"]().state_dict()
    old_names = {
        key.replace("matrices.", "_matrices.").replace("biases.", "_biases."): value
        for key, value in weights.items()
    }
    torch.save(old_names, "theirs.pth.tar")
    status, output, errors = start(cli, "lvqac_minnen_checkerboard", "refine.steps=2")
    assert status == 0 and "step 2: cost" in output
    assert "has the autoregressive context and the recipe the checkerboard one" in errors


@pytest.mark.parametrize(
    ("recipe", "init", "cause"),
    [
        ("lvqac_minnen_autoregressive", "theirs.pth.tar", "not a checkpoint of mbt2018"),
        ("lvqac_cheng20_checkerboard", "theirs.pth.tar", "not a checkpoint of cheng2020-anchor"),
        ("lvqac_minnen_autoregressive", "missing.pth.tar", "no such file"),
        ("lvqac", "theirs.pth.tar", "--init is for the recipes"),
        ("gic_v1", "theirs.pth.tar", "--init is for the recipes"),
    ],
)
def test_a_wrong_file_or_recipe_is_named(recipe, init, cause, cli):
    torch.save(MeanScaleHyperprior(8, 8).state_dict(), "theirs.pth.tar")
    status, _, errors = start(cli, recipe, init=init)
    assert status == 1 and cause in errors
