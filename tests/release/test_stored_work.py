"""What users made with a release goes on decoding, encoding, fine-tuning and resuming."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.checkpoints import read_checkpoint
from gictorch.training.options import load_recipe, trainable_class
from gictorch.training.state import State
from tests.helpers import psnr_of
from tests.release.commands import QUALITY, RELEASES, ROUNDS, STEPS, STORED, picture
from tests.small import flags

releases = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
stored_models = pytest.mark.parametrize(
    "stem",
    [release.folder / codec for release in RELEASES for codec in release.models],
    ids=lambda stem: f"{stem.parent.name}/{stem.name}",
)
# The validation costs at which the releases' own runs ended, by the codec and the release.
_FINAL_COSTS = {
    ("gic_v2", "0f63458"): 2.17,
    ("gic_v2", "7ebc2b5"): 1.584,
    ("gic_x", "7ebc2b5"): 1.717,
}


def stored_pixels(stem):
    return np.asarray(Image.open(f"{stem}.png"), int)


def assert_like_the_stored_file(stem, data, decoded, size=0.02, decibels=0.1):
    """Not the same bytes, since an encoder's floats differ between CPUs."""
    assert len(data) < (1 + size) * Path(f"{stem}.gic").stat().st_size
    assert psnr_of(decoded, picture()) > psnr_of(stored_pixels(stem), picture()) - decibels


def assert_decompresses_the_stored_file(model, stem):
    decoded = model.decompress([[Path(f"{stem}.gic").read_bytes()]])["x_hat"]
    pixels = (255 * decoded[0]).round().permute(1, 2, 0).numpy()
    assert model.quality == QUALITY and np.abs(pixels - stored_pixels(stem)).max() <= 1


@stored_models
def test_a_users_file_decodes_with_their_checkpoint(stem):
    decoded = gictorch.decode(f"{stem}.gic", checkpoint=f"{stem}.safetensors")
    assert np.abs(stored_pixels(stem) - decoded).max() <= (0 if stem.name == "gic_x" else 1)


@stored_models
def test_a_users_checkpoint_encodes(stem):
    weights = f"{stem}.safetensors"
    data = gictorch.encode(picture(), quality=QUALITY, checkpoint=weights)
    assert gictorch.info(data)["model"] == gictorch.info(f"{stem}.gic")["model"]
    assert_like_the_stored_file(stem, data, gictorch.decode(data, checkpoint=weights))


@stored_models
def test_a_users_checkpoint_fine_tunes(stem, cli):
    start = f"{stem}.safetensors"
    short = "crop=128 batch=2 validation_crop=96 tune_rounds=1 fit.batches=2 refine.steps=2"
    short += " validation_images=2"
    status, output, errors = cli("train", "--checkpoint", start, "--out=run", *flags(short))
    assert status == 0 and "step 2: cost" in output, errors
    before = open_codec(None, start).module().state_dict()
    after = State.read(Path("run")).weights
    assert after.keys() == before.keys()
    assert sum(not torch.equal(after[key], before[key]) for key in before) > len(before) / 2
    tuned = "run/model.safetensors"
    data = gictorch.encode(picture(), quality=QUALITY, checkpoint=tuned)
    assert_like_the_stored_file(stem, data, gictorch.decode(data, checkpoint=tuned), 0.1, 0.5)


@releases
def test_a_compressai_state_dict_rebuilds_its_model(release):
    from gictorch.interop.wrapper import GicModel

    stem = release.folder / "gic_v2"
    model = GicModel.from_state_dict(torch.load(f"{stem}.pth.tar"))
    assert_decompresses_the_stored_file(model, stem)
    ((data,),) = model.compress(torch.tensor(picture()).permute(2, 0, 1)[None] / 255)["strings"]
    assert_like_the_stored_file(stem, data, gictorch.decode(data, checkpoint=f"{stem}.safetensors"))


@releases
def test_a_released_state_dict_loads_into_the_newest_model(release):
    model = gictorch.load("gic_v2")
    model.load_state_dict(torch.load(release.folder / "gic_v2.pth.tar"))
    assert not model.network.training
    assert_decompresses_the_stored_file(model, release.folder / "gic_v2")


@pytest.mark.parametrize(("codec", "count"), [("gic_v2", 3), ("gic_v3", 3), ("gic_x", 2)])
def test_released_weights_stay_beside_the_newest(codec, count):
    golden = (STORED.parents[1] / "conformance" / f"{codec}-colour.gic").read_bytes()
    *models, newest = (
        gictorch.info(gictorch.encode(picture(), name))["model"]
        for name in (*(f"{codec}_r{number + 1}" for number in range(count)), codec)
    )
    assert gictorch.info(golden)["model"] == models[0] and newest == models[-1]
    assert len(set(models)) == count
    decoded = gictorch.load(codec).decompress([[golden]])["x_hat"][0]
    assert np.array_equal((255 * decoded).round().permute(1, 2, 0), gictorch.decode(golden))


@pytest.mark.parametrize("codec", ["gic_v2", "gic_v3"])
def test_released_settings_and_runs_get_the_design_that_they_were_for(codec):
    released = load_recipe(f"{codec}_r1")
    assert load_recipe(codec, ["levels=3"]).model.dense
    assert load_recipe(codec, ["groups=16"]) == load_recipe(codec, ["dense=false"]) == released
    assert load_recipe(codec, resumed=open_codec(f"{codec}_r1").checkpoint.options) == released
    with pytest.raises(gictorch.GicError, match=r"'model\.codewords' has no effect"):
        load_recipe(codec, ["groups=4", "codewords=6"])


def test_the_first_gic_x_keeps_its_recipe_and_its_state_dict():
    start, released = read_checkpoint(STORED / "gic_x.safetensors"), load_recipe("gic_x_r1")
    assert (
        load_recipe("gic_x", start=start).refine == released.refine != load_recipe("gic_x").refine
    )
    assert load_recipe("gic_x", resumed=open_codec("gic_x_r1").checkpoint.options) == released
    model, first = gictorch.load("gic_x"), gictorch.load("gic_x_r1")
    model.load_state_dict(first.state_dict())
    assert model.checkpoint().model_id == open_codec("gic_x_r1").checkpoint.model_id


@pytest.mark.parametrize(
    ("release", "folder"),
    [pytest.param(r, name, id=f"{r.commit}/{name}") for r in RELEASES for name in r.killed],
)
def test_a_killed_run_resumes(release, folder, cli):
    shutil.copytree(release.folder / folder, "run")
    command, moment = release.killed[folder]
    status, output, errors = cli(*command, "--out=run", "--resume")
    assert status == 0, errors
    assert "resuming after round {} and step {}".format(*moment) in output
    before, after = State.read(release.folder / folder), State.read(Path("run"))
    assert (after.rounds_done, after.steps_done) == (ROUNDS, STEPS)
    assert max(int(moments["step"]) for moments in after.optimizer["state"].values()) == STEPS
    made = read_checkpoint("run/model.safetensors")
    assert after.best_cost <= min(
        before.best_cost, 1.035 * _FINAL_COSTS[made.codec, release.commit]
    )
    if before.steps_done:
        torch.testing.assert_close(after.weights, before.weights, atol=0.05, rtol=0)
    assert made.model_table(trainable_class(made.codec).options_type) == before.options


@releases
def test_a_users_recipe_trains_the_same_kind_of_model(release, cli):
    status, _, errors = cli(*release.models["gic_v2"], "--out=run")
    assert status == 0, errors
    weights, stem = "run/model.safetensors", release.folder / "gic_v2"
    ours, stored = read_checkpoint(weights), read_checkpoint(f"{stem}.safetensors")
    assert ours.options.items() >= stored.options.items()
    assert ours.arrays.keys() == stored.arrays.keys()
    data = gictorch.encode(picture(), quality=QUALITY, checkpoint=weights)
    assert_like_the_stored_file(stem, data, gictorch.decode(data, checkpoint=weights), 0.1, 0.5)
