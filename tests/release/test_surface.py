"""Programs written against a release keep working: what it offered may grow, never shrink."""

import json
import pkgutil
import re

import pytest

import gictorch
from gictorch.training.options import load_recipe
from tests.release.commands import RELEASES, STORED_SECOND
from tests.release.signatures import flags_of_commands, only_adds_keywords, signature_text

RECIPES = (
    "dcst gic_v1 gic_v1_paper gic_v2 gic_v2_paper gic_v3 gic_x ksvd ksvd_paper lvqac "
    "lvqac_cheng20_autoregressive lvqac_cheng20_checkerboard "
    "lvqac_minnen_autoregressive lvqac_minnen_checkerboard "
    "gic_v2_r1 gic_v3_r1 gic_x_r1 lvqac_r1"
)
FLAGS = json.loads((STORED_SECOND / "flags.json").read_text())  # which has the first release's too
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)


@releases
def test_released_names_import_and_take_the_same_arguments(release):
    lines, broken = (release.folder / "surface.txt").read_text().splitlines(), []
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
@releases
def test_released_recipes_keep_their_keys(release, name):
    keys, recipe = json.loads((release.folder / "recipe_keys.json").read_text()), load_recipe(name)
    assert recipe.codec in gictorch.list_codecs()
    for table in ("model", "data", "fit", "refine"):
        released = keys[recipe.codec if table == "model" else table].split()
        assert set(released) <= vars(getattr(recipe, table)).keys()


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    assert set(FLAGS[command].split()) <= set(flags_of_commands()[command].split())
