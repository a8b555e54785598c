"""Against the installed CompressAI, unmodified."""

import json
from pathlib import Path

import pytest
import torch
from compressai.losses import RateDistortionLoss
from compressai.models import CompressionModel
from compressai.models import JointAutoregressiveHierarchicalPriors as Joint
from compressai.optimizers import net_aux_optimizer
from compressai.zoo import image_models

import gictorch
from gictorch.codecs.lvqac.minnen import MinnenLayers
from gictorch.interop import baselines
from gictorch.interop.compressai import main as launch


@pytest.fixture(autouse=True)
def threads_restored():
    """Importing eval_model leaves torch with one thread."""
    threads = torch.get_num_threads()
    yield
    torch.set_num_threads(threads)


@pytest.mark.parametrize("codec", gictorch.list_codecs())
def test_the_model_interface(codec, batch):
    model, x = gictorch.load(codec, quality=4), torch.cat([batch, batch.flip(3)])[..., :67, :93]
    assert isinstance(model, CompressionModel) and model.update(force=True) and not model.update()
    packed = model.compress(x)
    assert packed["strings"][0][1] == gictorch.encode(x[1], codec, 4)
    assert (model.decompress(**packed)["x_hat"] - model(x)["x_hat"]).abs().mean() < 0.002
    assert (
        type(model).from_state_dict(model.state_dict()).compress(x)["strings"] == packed["strings"]
    )
    model.aux_loss().backward()


def test_mps_is_refused_by_name():
    with pytest.raises(gictorch.GicError, match="'mps:0' has no float64"):
        gictorch.load(device="mps:0")


def test_a_plain_compressai_loop_trains_ours(batch, tmp_path):
    model, criterion = gictorch.load("gic_v2", 5).train(), RateDistortionLoss(0.005)
    adam = {"type": "Adam", "lr": 1e-3}
    optimizers, losses = net_aux_optimizer(model, {"net": adam, "aux": adam}), []
    for _ in range(8):
        losses.append(criterion(model(batch), batch)["loss"])
        for loss, optimizer in zip((losses[-1], model.aux_loss()), optimizers.values()):
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
    assert losses[-1] < losses[0]
    model.checkpoint().save(tmp_path / "mine")
    ((data,),) = model.compress(batch)["strings"]
    assert data == gictorch.encode(batch[0], quality=5, checkpoint=tmp_path / "mine")
    assert data != gictorch.encode(batch[0], "gic_v2", 5)


def test_eval_model_agrees_with_our_eval_and_plot_reads_our_json(cli, photos, capsys):
    cli("eval", "--dataset", photos, "--codec=gic_v2", "--quality=4", "--out=out")
    ours = json.loads(Path("out/gic_v2.json").read_text())["results"]
    torch.save({"state_dict": gictorch.load("gic_v2", 4).state_dict()}, "ours.pth.tar")
    for source in (["pretrained", "-q", "4"], ["checkpoint", "-p", "ours.pth.tar"]):
        for flags, slack in (([], 1e-6), (["--entropy-estimation"], 0.06)):
            assert (
                launch(["eval_model", source[0], str(photos), "-a", "gic_v2", *source[1:], *flags])
                == 0
            )
            theirs = json.loads(capsys.readouterr().out)["results"]
            assert theirs["bpp"] == pytest.approx(ours["bpp"], rel=slack)
            assert theirs["psnr-rgb"] == pytest.approx(ours["psnr-rgb"], abs=0.02)
    assert launch(["plot", "-f", "out/gic_v2.json", "-m", "psnr-rgb", "-o", "plot.png"]) == 0
    assert Path("plot.png").stat().st_size > 1000


def test_their_trainers_checkpoint_in_our_eval(cli, photos):
    weights = image_models["mbt2018-mean"](1).state_dict()
    torch.save(
        {"epoch": 1, "state_dict": {f"module.{k}": v for k, v in weights.items()}}, "best.pth.tar"
    )
    status, output, _ = cli(
        "eval", "--dataset", photos, "--codec=mbt2018-mean", "--checkpoint=best.pth.tar"
    )
    assert status == 0 and "mbt2018-mean on 3 images" in output


def test_an_unreachable_zoo_is_an_error(cli, monkeypatch):
    def offline(*arguments, **options):
        raise OSError("no route")

    monkeypatch.setattr("compressai.zoo.image.load_state_dict_from_url", offline)
    status, _, errors = cli("eval", "--codec=bmshj2018-hyperprior")
    assert status == 1 and "zoo" in errors and "--checkpoint" in errors


def test_a_baseline_trains_in_our_loop(cli, photos):
    settings = [
        "--set=refine.steps=2",
        "--set=batch=1",
        "--set=crop=64",
        "--set=validation_images=1",
    ]
    assert cli("train", "--codec=bmshj2018-hyperprior", "--out=run", *settings)[0] == 0
    assert (
        "bmshj2018-hyperprior on 3"
        in cli("eval", "--dataset", photos, "--checkpoint=run/model.safetensors")[1]
    )


@pytest.mark.parametrize("flags", [[], ["--entropy-estimation"]])
def test_eval_model_in_half_precision_measures_the_same_files(flags, photos, capsys):
    def results(*more):
        assert launch(["eval_model", "pretrained", str(photos), "-a", "gic_v2", "-q4", *more]) == 0
        return json.loads(capsys.readouterr().out)["results"]

    half, full = results("--half", *flags), results(*flags)
    assert half["bpp"] == pytest.approx(full["bpp"], rel=0.01)
    assert half["psnr-rgb"] == pytest.approx(full["psnr-rgb"], abs=0.05)


def test_baselines_code_under_repeatable_convolutions(photo, monkeypatch):
    cudnn, network, seen = torch.backends.cudnn, image_models["mbt2018-mean"](1).eval(), []
    monkeypatch.setattr(cudnn, "benchmark", True)
    monkeypatch.setattr(cudnn, "deterministic", False)
    network.update()
    network.h_s.register_forward_hook(
        lambda *_: seen.append((cudnn.deterministic, cudnn.benchmark))
    )
    baselines.decompress(network, baselines.compress(network, photo[:64, :64]), (64, 64, 3))
    assert seen == [(True, False)] * 2 and (cudnn.deterministic, cudnn.benchmark) == (False, True)


@pytest.mark.parametrize(("part", "channels"), [("g_a", 3), ("g_s", 6), ("h_a", 6)])
def test_our_minnen_layers_are_compressais(part, channels):
    ours, theirs = (getattr(kind(4, 6), part) for kind in (MinnenLayers, Joint))
    assert list(ours.state_dict()) == list(theirs.state_dict())
    for weight in theirs.parameters():
        weight.data += 0.05 * torch.randn_like(weight)  # which sinks some below their floor
    ours.load_state_dict(theirs.state_dict())
    x, results = torch.randn(1, channels, 16, 16), []
    for layers in (ours, theirs):
        output = layers(x)
        results.append([output, *torch.autograd.grad(output.sum(), list(layers.parameters()))])
    torch.testing.assert_close(*results)
