"""Wider layers start with a checkpoint's function, learn, and work in files."""

import dataclasses

import numpy as np
import pytest
import torch

import gictorch
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.fitting.widening import widen
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.container import read_container
from gictorch.io.packing import pack_module
from gictorch.io.recipes import as_table
from tests.helpers import bits_of, psnr_of
from tests.small import ONE_QUALITY, flags

WIDER = {"hidden_units": (13, 20, 40), "chroma_units": (5, 4, 9), "context_units": (40, 17)}
TOOLS = {"tilt_filters": (6, 3), "tilt_units": (33,), "smoothing_pairs": (10, 6)}


def _widened(narrow, **widths):
    wide = type(narrow)(dataclasses.replace(narrow.options, **widths)).eval()
    widen(wide, narrow)
    return wide


def _assert_alike(wide, narrow, x):
    with torch.no_grad():
        ours, theirs = wide(x, 5), narrow(x, 5)
    assert (ours["x_hat"] - theirs["x_hat"]).abs().max() <= 1.01 / 255
    assert float(bits_of(ours)) == pytest.approx(float(bits_of(theirs)), rel=1e-4)


def _saved(name, model, folder):
    checkpoint = Checkpoint(name, as_table(model.options), pack_module(model))
    checkpoint.save(path := folder / "wide.safetensors")
    return path


@pytest.mark.parametrize(
    ("name", "widths", "settings"),
    [
        ("gic_v2", WIDER, {}),
        ("gic_v3", WIDER, {"rate_control": "embedded"}),
        ("gic_v2_r2", TOOLS, {}),
        ("gic_v2", TOOLS, {}),
        ("gic_v2_r1", {"hidden_units": (70,)}, {}),
        ("lvqac", {"channels": 40}, {}),
    ],
)
def test_a_wider_model_makes_the_same_files(name, widths, settings, photo, batch, tmp_path):
    narrow, pixels = open_codec(name).module(), photo[:70, :90]
    _assert_alike(wide := _widened(narrow, **widths), narrow, batch[..., :70, :90])
    path = _saved(name.partition("_r")[0], wide, tmp_path)
    ours, theirs = (gictorch.encode(pixels, name, checkpoint=c, **settings) for c in (path, None))
    assert read_container(ours).payload == read_container(theirs).payload
    assert psnr_of(gictorch.decode(ours, checkpoint=path), gictorch.decode(theirs)) > 60


@pytest.mark.parametrize("name", ["gic_v2", "gic_v2_r1"])
def test_units_can_be_added_where_there_were_none(name, batch):
    shipped, keys = (
        open_codec(name).module(),
        ["hidden_units", "chroma_units"][: 1 + (name == "gic_v2")],
    )
    narrow = type(shipped)(dataclasses.replace(shipped.options, **dict.fromkeys(keys, (0,)))).eval()
    _assert_alike(_widened(narrow, **dict.fromkeys(keys, (3,))), narrow, batch[..., :32, :32])


def test_wide_units_that_speak_are_priced_in_files_as_in_torch(photo, batch):
    wide = _widened(open_codec("gic_v2").module(), **WIDER)
    with torch.no_grad():
        before = bits_of(wide(batch, 6))
        for name, weight in wide.named_parameters():
            weight += ("contexts" in name) * (weight == 0) * 0.02 * torch.randn_like(weight)
        codec = build_codec(Checkpoint("gic_v2", as_table(wide.options), pack_module(wide)))
        output = codec.model(batch, 6)
    stream = b"".join(codec.encode_tile(photo, 6))
    assert 8 * len(stream) == pytest.approx(float(bits_of(output)), rel=0.01)
    assert bits_of(output) > 1.03 * before
    expected = (255 * output["x_hat"][0]).round().byte().permute(1, 2, 0).numpy()
    assert psnr_of(codec.decode_tile(stream, photo.shape), expected) > 50


def _train(cli, settings):
    small = f"crop=64 batch=2 validation_crop=64 validation_images=1 {ONE_QUALITY} {settings}"
    return cli("train", "--checkpoint=gic_v2", *flags(small), "--out=run", "--force")


def test_training_starts_at_the_checkpoints_cost_and_moves_every_new_unit(cli):
    plain = _train(cli, "steps=0")[1].splitlines()[1]
    status, output, errors = _train(
        cli, "steps=3 chroma_units=[9] context_units=[24,20] hidden_units=[25]"
    )
    assert status == 0 and plain.startswith("start: cost") and plain in output, errors
    assert read_checkpoint("run/model.safetensors").options["context_units"] == [24, 20]
    weights = torch.load("run/state.pt")["weights"]
    for key, new in {
        "P.levels.1.predictor.mix": np.s_[:, 16:],
        "QR.levels.1.predictor.filters": np.s_[3 + 4 :],
        "P.levels.1.coder.contexts.flag": np.s_[:, 16:],
    }.items():
        assert weights[f"planes.cascades.{key}.weight"][new].ne(0).float().mean() > 0.8, key


@pytest.mark.parametrize(
    ("settings", "message"),
    [("context_units=[8]", "may only grow"), ("codewords=30", "codewords.weight' (int16[26, 3]")],
)
def test_any_other_change_of_shape_is_named(cli, settings, message):
    status, _, errors = _train(cli, settings)
    assert status == 1 and message in errors
