"""The palette and copies may blur nothing into another letter."""

import itertools

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import maximum_filter, minimum_filter

import gictorch
from gictorch.codecs.base import TUNES
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.io.container import read_container
from gictorch.native import core
from tests import screens
from tests.conformance.wild_weights import wild_checkpoint
from tests.digits import FONTS, page_of_digits

PAPER_AND_INK = (
    ((255, 255, 255), (0, 0, 0)),
    ((43, 43, 43), (96, 99, 102)),
    ((250, 250, 250), (225, 225, 225)),
    ((200, 200, 200), (188, 188, 188)),
    ((200, 60, 60), (60, 140, 60)),
)
DARK = page_of_digits("DejaVuSans", 12, *PAPER_AND_INK[1])


def _allowed(pixels):
    """A third of the contrast, or three levels, as the length of an error in RGB."""
    ranges = maximum_filter(pixels, (3, 3, 1)) - minimum_filter(pixels, (3, 3, 1))
    return np.maximum(np.linalg.norm(ranges, axis=2) / 3, 27**0.5) + 1e-6


def _coded(codec, pixels, quality, **settings):
    """The decoded pixels, and the mode of each."""
    (stream,) = codec.encode_tile(pixels, quality, **settings)
    screen, (height, width, _) = codec.weights.trace(stream, pixels.shape).screen, pixels.shape
    modes = np.full((height, width), core.IN_BLOCKS)
    if screen:
        modes = screen.modes.repeat(core.PATCH, 0).repeat(core.PATCH, 1)[:height, :width]
    return codec.decode_tile(stream, pixels.shape), modes


def test_the_reader_tells_a_forgery_from_a_blur():
    digits = DARK.digits.copy()
    digits[2, 0] = 9 if digits[2, 0] == 8 else 8
    assert DARK.forged(DARK._replace(digits=digits).pixels).tolist() == [[2, 0]]
    blurred = Image.fromarray(DARK.pixels).reduce(5).resize(DARK.pixels.shape[1::-1])
    assert not len(DARK.forged(np.asarray(blurred)))


@pytest.mark.parametrize("size", [8, 10, 14])
@pytest.mark.parametrize("font", FONTS)
def test_no_digit_becomes_another(font, size):
    codec, painted = open_codec("gic_x"), 0
    for seed, colours in enumerate(PAPER_AND_INK):
        page = page_of_digits(font, size, *colours, seed, rows=10, columns=24)
        for tune, quality in itertools.product(TUNES, (0, 1.5, 3, 5)):
            decoded, modes = _coded(codec, page.pixels, quality, tune=tune, effort=2)
            assert not len(page.forged(decoded)), (colours, tune, quality)
            errors = np.linalg.norm(decoded - page.pixels.astype(float), axis=2)
            in_palette = modes == core.IN_PALETTE
            assert (errors <= _allowed(page.pixels))[in_palette].all(), (colours, tune, quality)
            painted += in_palette.mean()
    assert painted > 20


def test_a_target_keeps_the_digits():
    assert not len(DARK.forged(np.asarray(gictorch.decode(gictorch.encode(DARK.pixels, psnr=45)))))


@pytest.mark.parametrize("quality", [4, 5, 6])
def test_a_copy_changes_no_digit(quality):
    page = page_of_digits("DejaVuSans", 13, *PAPER_AND_INK[1])
    decoded, modes = _coded(build_codec(wild_checkpoint("copy")), page.pixels, quality)
    assert (modes == core.COPIED).mean() > 0.3 and not len(page.forged(decoded))


def test_the_palette_can_be_turned_off(cli):
    pixels, weights = screens.page(), open_codec("gic_x").weights

    def has_map(data):
        return weights.trace(read_container(data).payload, pixels.shape).screen is not None

    without = gictorch.encode(pixels, palette=False)
    assert has_map(gictorch.encode(pixels)) and not has_map(without)
    assert not has_map(gictorch.encode(pixels, palette=False, tune="perceptual"))
    assert gictorch.encode_batch([pixels], palette=False) == [without]
    Image.fromarray(pixels).save("a.png")
    assert cli("encode", "a.png", "--no-palette")[0] == 0
    with open("a.gic", "rb") as file:
        assert file.read() == without
    assert gictorch.encode(pixels, "dcst", palette=False) == gictorch.encode(pixels, "dcst")
    with pytest.raises(gictorch.GicError, match="True or False"):
        gictorch.encode(pixels, palette="no")
