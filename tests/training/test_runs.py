import re
from functools import partialmethod
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from torch._dynamo.testing import CompileCounter
from torch.optim.optimizer import register_optimizer_step_post_hook

import gictorch
from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.cascade.dense.model.cascade import DenseCascade
from gictorch.codecs.registry import open_codec
from gictorch.evaluation.curves import BPP, PSNR, Curve, bd_rate
from gictorch.io.checkpoints import read_checkpoint
from gictorch.io.locations import CHECKPOINTS
from gictorch.training.data import augmented_crop, split_files
from gictorch.training.options import load_recipe
from gictorch.training.refine import Refinement
from gictorch.training.schedule import LONGEST_GRADIENT
from gictorch.training.state import State
from tests.helpers import psnr_of
from tests.small import SMALL


def _weights(folder):
    return State.read(Path(folder)).weights


def test_the_split_follows_the_data_set_rule():
    split = split_files(list(range(45)))
    assert (split.validation, split.test, len(split.train)) == ([0, 20, 40], [10, 30], 40)


def test_a_demonstration_says_so_and_overwrites_nothing(cli):
    status, output, errors = cli("train", *SMALL, "--set=refine.steps=2", "--gpus=1")
    assert status == 0 and "demonstration" in output and "dB PSNR" in output
    assert torch.cuda.is_available() or re.search("no GPU was found.* was built with", errors)
    assert list(Path("runs/gic_v2/logs").glob("*/metrics.csv"))
    assert "--resume" in cli("train", *SMALL)[2]
    assert "shipped" in cli("train", *SMALL, "--out", CHECKPOINTS, "--force")[2]
    assert "needs no training" in cli("train", "--codec=dcst")[1]


def test_the_gpus_settings_yield_to_the_demonstrations_and_the_users():
    cpu, gpu = (
        load_recipe("gic_v2", ["learning_rate=0.1"], True, gpu=own) for own in (False, True)
    )
    assert (cpu.data.batch, gpu.data.batch) == (4, 32)
    assert (gpu.refine.learning_rate, gpu.refine.steps, gpu.model) == (0.1, 200, cpu.model)


@pytest.mark.parametrize(
    ("program", "start"),
    [("/bin/gictorch", "gictorch eval"), ("a b/train.py", "python 'a b/eval.py'")],
)
def test_a_run_ends_with_the_command_that_measures_it(program, start, cli, monkeypatch):
    monkeypatch.setattr("sys.argv", [program])
    output = cli("train", *SMALL, "--set=fit.rounds=1", "--set=steps=0", "--out=-$x")[1]
    flags = "--dataset kodak --codec gic_v2 --checkpoint './-$x/model.safetensors'"
    assert output.splitlines()[-1] == f"to measure it: {start} {flags}"


@pytest.mark.parametrize("where", ["host", "device"])
def test_a_long_gradient_is_shortened(where, cli, monkeypatch):
    lengths = []

    def steep_loss(model):
        return 1000 * sum(weight.sum() for weight in model.parameters())

    def measure(optimizer, *_):
        weights = (weight for group in optimizer.param_groups for weight in group["params"])
        lengths.append(float(torch.cat([weight.grad.flatten() for weight in weights]).norm()))

    monkeypatch.setattr(CodecModel, "auxiliary_loss", steep_loss)
    with register_optimizer_step_post_hook(measure):
        settings = "fit.rounds=1", "steps=2", f"crops_on={where}"
        assert cli("train", *SMALL, *(f"--set={s}" for s in settings))[0] == 0
    assert lengths == pytest.approx([LONGEST_GRADIENT] * 2, rel=1e-3)


@pytest.mark.slow
def test_a_short_refinement_beats_the_fit_in_real_files(cli, photo):
    settings = "refine.steps=40", "batch=4", "learning_rate=0.01", "validation_crop=192"
    status, output, _ = cli("train", *SMALL, *(f"--set={s}" for s in settings), "--out=run")
    assert status == 0 and re.search(r"closed form +refined\n(.*\n){3} +-[\d.]+% in size", output)

    def curve(weights):
        files = [gictorch.encode(photo, quality=q, checkpoint=weights) for q in (2, 5, 8)]
        psnrs = [psnr_of(gictorch.decode(data, checkpoint=weights), photo) for data in files]
        return Curve(weights, {BPP: [len(data) for data in files], PSNR: psnrs})

    assert bd_rate(curve("run/model.safetensors"), curve("run/fitted.safetensors")).percent < -4


def test_gic_v3_trains_its_later_layers_alone_and_validates_their_cuts(cli):
    short = "crop=64 batch=2 fit.rounds=2 fit.batches=1 validation_crop=128 refine.steps=3"
    short += " validation_images=1"
    status, output, errors = cli("train", "--codec=gic_v3", *(f"--set={s}" for s in short.split()))
    assert status == 0 and "embedded: " in output and "cut to a quarter: " in output, errors
    first, fitted = (
        open_codec("gic_v2").module(),
        open_codec(None, "runs/gic_v3/fitted.safetensors").module(),
    )
    trained, fitted = _weights("runs/gic_v3"), fitted.state_dict()
    assert all(torch.equal(trained[key], value) for key, value in first.state_dict().items())
    filters = [key for key in trained if key.startswith("later.") and "synthesis" in key]
    assert filters
    for key in filters:  # the fit leaves these as they start, which is as the first layer's are
        assert torch.equal(fitted[key], fitted[key.replace("later.", "planes.")])
        assert not torch.equal(trained[key], fitted[key])


@pytest.mark.parametrize("where", ["host", "device"])
@pytest.mark.slow
def test_the_compile_flag_compiles_each_cascade_once_or_says_why_not(where, cli, monkeypatch):
    counter = CompileCounter()  # it traces as any backend does, without minutes of C++
    torch.compiler.reset()
    monkeypatch.setattr(
        DenseCascade, "compile", partialmethod(DenseCascade.compile, backend=counter)
    )
    settings = "--set=levels=1", "--set=steps=3", f"--set=crops_on={where}"
    status, output, errors = cli("train", *SMALL, *settings, "--compile")
    assert status == 0 and "step 3: cost" in output, errors
    assert counter.frame_count == 2  # P's, and the one of Q and R
    status, _, errors = cli("train", "--codec=gic_v1", "--compile")
    assert status and "--compile needs" in errors


def test_augmented_crops_come_in_every_orientation_and_at_several_scales():
    y, x = np.mgrid[:80, :80]
    ramps, random = np.uint8(np.dstack([3 * x, 3 * y, 0 * x])), np.random.default_rng(0)
    crops = [augmented_crop(ramps, 32, random).astype(int) for _ in range(100)]
    slopes = [np.array([c[16, 24] - c[16, 8], c[24, 16] - c[8, 16]])[:, :2] / 48 for c in crops]
    assert len({np.sign(slope.round()).astype(int).tobytes() for slope in slopes}) == 8
    scales = [np.abs(slope).max() for slope in slopes]
    assert min(scales) == 1 and 1.7 < max(scales) < 2.05


def test_a_run_resumed_after_a_kill_equals_an_unbroken_one(cli, monkeypatch):
    arguments, step = ["train", *SMALL, "--set=refine.steps=5"], Refinement.training_step
    cli(*arguments, "--out=whole")

    def killed(self, *batch):
        if self.state.steps_done == 3:
            raise MemoryError
        return step(self, *batch)

    with monkeypatch.context() as patch:
        patch.setattr(Refinement, "training_step", killed)
        assert cli(*arguments, "--out=broken")[0] == 1
    assert "after round 4 and step 2" in cli(*arguments, "--out=broken", "--resume")[1]
    torch.testing.assert_close(_weights("broken"), _weights("whole"), atol=1e-6, rtol=0)


def test_a_nan_loss_stops_and_keeps_the_last_good_state(cli):
    status, _, errors = cli(
        "train", *SMALL, "--set=refine.steps=30", "--set=learning_rate=1e9", "--out=run"
    )
    assert status == 1 and "NaN" in errors
    assert all(value.isfinite().all() for value in _weights("run").values())
    assert read_checkpoint("run/model.safetensors").training["steps"] == 0


@pytest.mark.parametrize("loss", ["ms-ssim", "ssimulacra2"])
def test_fine_tuning_on_an_untidy_folder(cli, photo, loss):
    Path("mine/sub").mkdir(parents=True)
    for name, side in (("a.png", 192), ("sub/é.PNG", 20), ("c.png", 192)):
        Image.fromarray(photo[:side, :side]).save(f"mine/{name}")
    Path("mine/d.png").write_text("broken")
    settings = ["refine.steps=3", "batch=2", "crop=176", "validation_images=2", f"loss={loss}"]
    status, output, errors = cli(
        "train",
        "--checkpoint=gic_v2",
        "--data=mine",
        "--precision=bf16-mixed",
        *(f"--set={s}" for s in settings),
    )
    assert status == 0 and "start: cost" in output and "step 3: cost" in output, errors
    assert "skipped" in errors and "d.png" in errors
