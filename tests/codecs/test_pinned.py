"""Each shipped model's size and PSNR on one picture.

If one moves, an encoder has changed: measure docs/results.md again, and then change it here.
"""

import pytest
from PIL import Image

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.shipped import shipped_checkpoints
from gictorch.training.options import load_recipe
from tests.conformance.make import FOLDER
from tests.helpers import psnr_of

# Bytes and decibels, at quality 5.
PHOTOGRAPH = {
    "dcst": (3679, 31.97),
    "gic_v1": (1169, 27.83),
    "gic_v2": (1711, 32.68),
    "gic_v2_paper": (2441, 29.31),
    "gic_v2_r1": (1978, 31.37),
    "gic_v2_r2": (1729, 32.17),
    "gic_v3": (1712, 32.68),
    "gic_v3_r1": (1964, 31.33),
    "gic_v3_r2": (1730, 32.17),
    "gic_x": (1651, 33.55),
    "gic_x_r1": (1725, 33.43),
    "ksvd": (2451, 31.81),
    "lvqac": (1563, 31.5),
    "lvqac_r1": (1249, 27.39),
}
GIC_X = [
    (False, {"effort": 9}, 1578, 33.44),
    (False, {"tune": "perceptual"}, 1219, 31.27),
    (True, {}, 2396, 32.39),
]


def _check(pixels, size, decibels, *arguments, **options):
    """Other CPUs round the torch encoders' sums differently."""
    data = gictorch.encode(pixels, *arguments, quality=5, **options)
    assert len(data) == pytest.approx(size, rel=0.003)
    assert psnr_of(gictorch.decode(data), pixels) == pytest.approx(decibels, abs=0.02)


def test_every_shipped_file_is_pinned():
    paths = shipped_checkpoints()
    assert {paths[name] for name in PHOTOGRAPH} == set(paths.values())


@pytest.mark.parametrize("name", PHOTOGRAPH)
def test_a_photograph(name, photo):
    _check(photo, *PHOTOGRAPH[name], name)


@pytest.mark.parametrize(("is_page", "options", "size", "decibels"), GIC_X)
def test_the_other_ways_of_gic_x(is_page, options, size, decibels, photo):
    # A stored page, since each version of Pillow draws text in its own way.
    _check(
        Image.open(FOLDER / "gic_x_r2-screen.png") if is_page else photo, size, decibels, **options
    )


@pytest.mark.parametrize("name", PHOTOGRAPH)
def test_a_recipe_refines_as_its_weights_were_refined(name):
    record = open_codec(name).checkpoint.training.get("refine", {"steps": 0})
    refine = load_recipe(name).refine
    if record["steps"]:  # weights without the key are older than the soft choices
        assert refine.relaxation == record.get("relaxation", "straight-through")
