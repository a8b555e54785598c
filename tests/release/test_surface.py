"""Programs written against the release keep working: what it offered may grow, never shrink."""

import json
import pkgutil
import re

import pytest

import gictorch
from gictorch.cli import build_parser
from gictorch.training.options import load_recipe
from tests.release.commands import STORED
from tests.release.signatures import only_adds_keywords, signature_text

RECIPES = (
    "dcst gic_v1 gic_v1_paper gic_v2 gic_v2_paper gic_v3 gic_x ksvd ksvd_paper lvqac "
    "lvqac_cheng20_autoregressive lvqac_cheng20_checkerboard "
    "lvqac_minnen_autoregressive lvqac_minnen_checkerboard"
)
FLAGS = {
    "encode": "output force codec quality bpp psnr max-bytes effort rate-control frame "
    "keep-metadata checkpoint device threads",
    "decode": "output force partial scale max-pixels checkpoint device threads",
    "info": "stages plot json checkpoint force",
    "truncate": "output force bpp max-bytes",
    "train": "codec data out set checkpoint resume force seed gpus processes num-nodes precision",
    "eval": "dataset codec checkpoint quality anchor device out force",
}


def test_released_names_import_and_take_the_same_arguments():
    lines, broken = (STORED / "surface.txt").read_text().splitlines(), []
    for line in lines:
        path, released = re.fullmatch(r"([\w.:]+)(.*)", line).groups()
        present = pkgutil.resolve_name(path)
        if released and not only_adds_keywords(released, signature_text(present)):
            broken.append(f"{line} is now {signature_text(present)}")
    assert lines and not broken


@pytest.mark.parametrize(
    ("present", "allowed"),
    [
        ("(a, b=1, *, c=2, d=3)", True),
        ("(a, b=1, *, new=0, d=3, c=2)", True),
        ("(a, b=1, new=0, *, c=2, d=3)", True),
        ("(a, new=0, b=1, *, c=2, d=3)", False),
        ("(a, b=1, *, c=2, d=3, required)", False),
        ("(a, b=1, *more, c=2, d=3)", False),
        ("(a, b=1, *, c=2)", False),
        ("(a, b=5, *, c=2, d=3)", False),
        ("(a, b, *, c=2, d=3)", False),
        ("(renamed, b=1, *, c=2, d=3)", False),
        ("(a, *, b=1, c=2, d=3)", False),
        ("(a, /, b=1, *, c=2, d=3)", False),
    ],
)
def test_only_new_keyword_arguments_are_allowed(present, allowed):
    assert only_adds_keywords("(a, b=1, *, c=2, d=3)", present) == allowed


@pytest.mark.parametrize("name", RECIPES.split())
def test_released_recipes_keep_their_keys(name):
    keys, recipe = json.loads((STORED / "recipe_keys.json").read_text()), load_recipe(name)
    assert recipe.codec in gictorch.list_codecs()
    for table in ("model", "data", "fit", "refine"):
        released = keys[recipe.codec if table == "model" else table].split()
        assert set(released) <= vars(getattr(recipe, table)).keys()


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= {*capsys.readouterr().out.split()}
