"""`--gpus 1`, `--device` and batches, as a user gives them."""

import os
import re
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from gictorch.codecs.gic_v2.model import GicV2Model
from gictorch.codecs.registry import open_codec
from gictorch.io.checkpoints import read_checkpoint
from gictorch.training.device.step import DeviceStep
from gictorch.training.state import State
from tests.helpers import psnr_of, rows_of
from tests.small import ONE_QUALITY, flags, small_run

pytestmark = pytest.mark.gpu
_SMALL = f"levels=1 fit.rounds=2 {ONE_QUALITY}"
TRAIN = "train", *small_run("gic_v2", f"{_SMALL} refine.steps=12"), "--gpus=1"


def test_one_gpu_replays_a_graph_with_the_gpus_settings(cli, gpu):
    command = [flag for flag in TRAIN if flag != "--set=batch=2"]
    status, output, errors = cli(*command, "--precision=16-mixed", "--out=my run")
    assert status == 0 and "replayed as a CUDA graph" in output, errors
    assert "12 steps of 32 crops, at a learning rate of 0.008" in output
    assert "capturable" not in errors
    assert re.search(r"refining: 1/12, [\d.]+ megapixels a second, [\d:]+ left", errors)
    assert read_checkpoint("my run/fitted.safetensors").training["data"]["batch"] == 32
    evaluation = shlex.split(output.splitlines()[-1].partition("eval.py")[2])
    assert cli("eval", *evaluation, "--dataset=samples", "--quality=3")[0] == 0


def test_a_signal_stops_a_replayed_run_and_it_resumes_on_either_device(cli, gpu, monkeypatch):
    advance = DeviceStep.advance

    def signalling(self, step):
        if step == 7:
            os.kill(os.getpid(), signal.SIGTERM)
        return advance(self, step)

    assert cli(*TRAIN, "--out=whole")[0] == 0
    with monkeypatch.context() as patch:
        patch.setattr(DeviceStep, "advance", signalling)
        status, _, errors = cli(*TRAIN, "--out=run")
    assert status == 143 and "and step 8;" in errors
    assert cli(*TRAIN, "--out=run", "--resume")[0] == 0
    resumed, whole = (State.read(Path(run)) for run in ("run", "whole"))
    assert resumed.best_cost == pytest.approx(whole.best_cost, rel=0.02)
    if gpu.type != "cuda":  # where two runs drift apart
        torch.testing.assert_close(resumed.weights, whole.weights, atol=0, rtol=0)
    status, output, errors = cli(*TRAIN[:-1], *flags("steps=13"), "--out=run", "--resume")
    assert status == 0 and "step 13: cost" in output, errors
    assert "step 14: cost" in cli(*TRAIN, *flags("steps=14"), "--out=run", "--resume")[1]


def test_a_nan_is_found_at_its_step_and_is_never_saved(cli, gpu, monkeypatch):
    advance = DeviceStep.advance

    def poisoning(self, step):
        if step == 11:
            for weight in self.weights:
                weight.detach().fill_(torch.nan)
        return advance(self, step)

    monkeypatch.setattr(DeviceStep, "advance", poisoning)
    status, _, errors = cli(*TRAIN, *flags("refine.steps=16 save_every=8"), "--out=run")
    assert status == 1 and "NaN at step 12;" in errors
    state = State.read(Path("run"))
    assert state.steps_done == 8 and all(own.isfinite().all() for own in state.weights.values())


@pytest.mark.parametrize("where", ["device", "host"])
def test_backward_convolutions_are_in_float32(where, cli, gpu, monkeypatch):
    code_at, seen = GicV2Model.code_at, []

    def watching(self, *arguments):
        coded = code_at(self, *arguments)
        if coded.pixels.requires_grad:
            coded.pixels.register_hook(lambda _: seen.append(torch.backends.cudnn.allow_tf32))
        return coded

    monkeypatch.setattr(GicV2Model, "code_at", watching)
    assert cli(*TRAIN, *flags(f"steps=2 crops_on={where}"))[0] == 0
    assert seen == [False, False] and torch.backends.cudnn.allow_tf32


def test_gic_xs_fit_gets_its_decisions_from_workers(cli, gpu, monkeypatch):
    from gictorch.codecs.gic_x.model.deciding import Decider

    decide, here = Decider.decide, []
    monkeypatch.setattr(Decider, "decide", lambda *given: here.append(1) or decide(*given))
    settings = f"{ONE_QUALITY} fit.rounds=2 refine.steps=2 replays=2"
    status, output, errors = cli("train", *small_run("gic_x", settings), "--gpus=1")
    assert status == 0 and "step 2: cost" in output and not here, errors


@pytest.mark.parametrize("codec", ["gic_v1", "lvqac"])
def test_other_codecs_train_from_the_hosts_crops(codec, cli, gpu):
    command = "train", *small_run(codec, f"{ONE_QUALITY} refine.steps=2"), "--gpus=1"
    status, output, errors = cli(*command, *["--precision=16-mixed"] * (gpu.type == "cuda"))
    assert status == 0 and "step 2: cost" in output, errors


@pytest.mark.parametrize("codec", gictorch.list_codecs())
def test_files_cross_between_gpu_and_cpu(codec, gpu, photo):
    pixels = photo[:96, :128]
    (from_gpu,) = gictorch.encode_batch([pixels], codec, device=gpu)
    for data in (from_gpu, gictorch.encode(pixels, codec)):
        on_cpu, on_gpu = (np.asarray(gictorch.decode(data, device=d), int) for d in ("cpu", gpu))
        assert np.abs(on_cpu - on_gpu).max() <= 1 and psnr_of(on_cpu, pixels) > 25


def _searches(codec):
    """The shapes of the batches that reach the first cascade."""
    shapes = []
    hook = codec.model.planes.register_forward_pre_hook(lambda _, x: shapes.append(x[0].shape))
    return hook, shapes


@pytest.mark.parametrize(
    ("codec", "control"), [("gic_v2", None), ("gic_v3", "joint"), ("gic_v3", "embedded")]
)
def test_pictures_of_one_size_are_searched_together(codec, control, gpu, photo):
    alike = [photo[:45, :67], photo[100:145, 50:117], photo[30:75, 150:217, ::-1]]
    images = [alike[0], photo[:32, :32, 0], b"no picture", *alike[1:], photo[40:72, 64:96, 1]]
    hook, shapes = _searches(open_codec(codec, device=gpu))
    with hook, pytest.warns(gictorch.GicWarning, match="picture 2: not an image"):
        files = gictorch.encode_batch(images, codec, 7, device=gpu, rate_control=control)
    assert shapes == [(3, 3, 45, 67), (2, 1, 32, 32)] and files.pop(2) is None
    for image, data in zip([*images[:2], *images[3:]], files):
        alone = gictorch.encode(image, codec, 7, rate_control=control)
        assert len(data) == pytest.approx(len(alone), rel=0.02)
        decibels = [psnr_of(gictorch.decode(each), image) for each in (data, alone)]
        assert decibels[0] == pytest.approx(decibels[1], abs=0.1)


def test_tiles_and_alpha_join_batches_and_patterns_and_targets_go_alone(gpu, photo):
    wide = np.tile(photo[:8], (1, 13, 1))
    with_alpha = np.dstack([wide[:, :1536], wide[:, :1536, 0]])
    board = np.uint8(np.indices((16, 16)).sum(0) % 2 * 255)
    hook, shapes = _searches(open_codec("gic_v2", device=gpu))
    with hook:
        files = gictorch.encode_batch([wide, with_alpha, board], "gic_v2", 0.6, device=gpu)
    assert shapes[0] == (3, 3, 8, 1536) and gictorch.info(files[0])["tiles"] == 3
    assert np.array_equal(np.asarray(gictorch.decode(files[1]))[..., 3], with_alpha[..., 3])
    for image, data in zip((wide, with_alpha, board), files):
        assert (
            psnr_of(gictorch.decode(data), gictorch.decode(gictorch.encode(image, "gic_v2", 0.6)))
            > 40
        )
    (data,) = gictorch.encode_batch([photo[:48, :48]], "gic_v2", max_bytes=300, device=gpu)
    assert 250 < len(data) <= 300


def test_a_batch_that_runs_out_of_memory_loses_no_picture(gpu, photo):
    def refuse(module, given):
        if len(given[0]) > 1:
            raise torch.OutOfMemoryError("out of memory")

    images = [photo[:32, :32], photo[32:64, :32]]
    hook = open_codec("gic_v2", device=gpu).model.planes.register_forward_pre_hook(refuse)
    with hook, pytest.warns(gictorch.GicWarning, match="one at a time.*out of memory"):
        files = gictorch.encode_batch(images, "gic_v2", 8, device=gpu)
    assert min(psnr_of(gictorch.decode(data), image) for data, image in zip(files, images)) > 33


@pytest.fixture
def folder(tmp_path, photo):
    (tmp_path / "set").mkdir()
    for number in range(5):
        Image.fromarray(photo[20 * number :][:40, 100:156]).save(tmp_path / f"set/{number}.png")
    (tmp_path / "set/2b.png").write_text("no picture")
    return tmp_path / "set"


def test_a_folder_is_a_batch(cli, gpu, folder):
    hook, shapes = _searches(open_codec("gic_v2", device=gpu))
    with hook:
        status, output, errors = cli("encode", folder, "-oout", "--codec=gic_v2", f"--device={gpu}")
    assert status == 1 and "2b.png: not an image" in errors and shapes == [(5, 3, 40, 56)]
    for number, line in enumerate(output.splitlines()):
        decibels = psnr_of(
            gictorch.decode(f"out/{number}.gic"), Image.open(folder / f"{number}.png")
        )
        assert float(line.split()[-3]) == pytest.approx(decibels, abs=0.02)
    assert number == 4


def test_eval_times_single_pictures_and_says_who_ignores_the_device(cli, gpu, folder):
    command = "eval", f"--dataset={folder}", "--codec=gic_v2,gic_x,jpeg", "--quality=6"
    hook, shapes = _searches(open_codec("gic_v2", device=gpu))
    with hook:
        status, _, errors = cli(*command, f"--device={gpu}", "--out=out")
    assert status == 1 and f"gic_x, jpeg do not use {gpu}" in errors and shapes[0][0] == 2
    rows = rows_of("out/images.csv")
    assert [bool(row["encoding_time"]) for row in rows] == [True] * 3 + [False] * 2 + [True] * 10
    for row in rows[:5]:
        alone = gictorch.encode(folder / row["image"], "gic_v2")
        assert int(row["bytes"]) == pytest.approx(len(alone), rel=0.02)


def test_the_wrapper_compresses_a_batch_together(gpu, batch):
    pytest.importorskip("compressai")
    model, x = gictorch.load("gic_v2", device=gpu), torch.cat(batch[..., :32, :64].split(32, 3))
    model.update()
    hook, shapes = _searches(model._codec)
    with hook:
        (files,) = model.compress(x.to(gpu))["strings"]
    decoded = gictorch.load("gic_v2").decompress([files])["x_hat"]
    assert shapes == [x.shape] and (decoded - x).square().mean() < 1e-3
