"""Every option of every codec gives a codec that works."""

import shutil

import pytest
import torch

import gictorch
from gictorch.io.locations import RECIPES
from gictorch.io.recipes import read_recipe, recipe_names
from tests.helpers import psnr_of, psnr_of_mean_colour

pytestmark = pytest.mark.slow

_TINY = ["crop=64", "fit.batches=1", "refine.steps=2", "workers=0"]
_TINY += ["validation_images=1", "validation_crop=64"]
_VARIANTS = [
    *((name, []) for name in recipe_names()),
    ("gic_v2", ["deeper_count=2", "levels=3", "groups=0", "diamond=false", "skip_contexts=false"]),
    (
        "gic_v2",
        ["levels=2", "codewords=0", "diamond=false", "hidden_units=[0]", "chroma_units=[0]"],
    ),
    ("gic_v2", ["levels=7", "codewords=40", "context_units=[5]", "relaxation=straight-through"]),
    ("gic_v3", ["joint_table=[[1,0.5,0.3]]", "later_levels=2", "embedded_grids=true"]),
    ("gic_v3_r1", ["joint_table=[[1,0.5,0.3]]"]),
    (
        "gic_v1",
        [
            "early_termination=false",
            "candidates=1",
            "books=[[4,8,16]]",
            "grids=[[[8,0,1],[4,0,1]],[[4,0,8],[4,0,2]]]",
        ],
    ),
    ("gic_v1", ["directions=turned"]),
    ("gic_x", ["trellis=false", "rectangles=false", "model.post_filter=false", "pca_rounds=2"]),
    ("dcst", ["colour=ycbcr", "half_size_chroma=false", "learned_inverse=false"]),
    ("ksvd_paper", ["quantisation_matrix=true", "classifier=variance", "classes=2"]),
    (
        "ksvd_paper",
        ["adaptive_coding=false", "class_update=false", "classifier=random", "classes=2"],
    ),
    ("lvqac", ["latents=10", "channels=4", "rate_distortion=false", "lattice_dim=3"]),
    ("lvqac", ["lattice=false", "companding=false", "context=autoregressive"]),
]


@pytest.mark.parametrize(("recipe", "settings"), _VARIANTS, ids=str)
def test_a_recipe_trains_and_round_trips(recipe, settings, cli, photo):
    rounds = 0 if "cheng" in recipe else 2 if "ksvd" in recipe or "v1" in recipe else 4
    crops = 12 if "v1" in recipe else 1  # its large codebooks learn nothing from one
    schedule = f"fit.rounds={rounds}", f"batch={crops}"
    changes = [f"--set={setting}" for setting in (*_TINY, *schedule, *settings)]
    status, _, errors = cli("train", "--codec", recipe, "--out", "run", *changes)
    assert status == 0, errors
    pixels, weights = photo[:70, :90], "run/model.safetensors"
    data = gictorch.encode(pixels, quality=8, checkpoint=weights)
    model = gictorch.load(quality=8, checkpoint=weights)
    with torch.no_grad():
        expected = model(torch.tensor(pixels).permute(2, 0, 1)[None] / 255)["x_hat"][0]
    expected = (255 * expected).round().byte().permute(1, 2, 0).numpy()
    decoded = gictorch.decode(data, checkpoint=weights)
    assert psnr_of(decoded, expected) > 45
    if rounds:  # the others have no closed-form start, so two steps leave them as noise
        assert psnr_of(decoded, pixels) > psnr_of_mean_colour(pixels) + 5


def test_a_recipes_suffix_may_be_in_capitals(tmp_path):
    path = shutil.copy(RECIPES / "gic_v2.toml", tmp_path / "MINE.TOML")
    assert read_recipe(str(path)) == read_recipe("gic_v2")
