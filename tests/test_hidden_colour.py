from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gictorch
from tests.helpers import psnr_of

VISIBLE = np.hypot(*np.ogrid[-48:48, -64:64]) < 35


def _cut_out(colour, hidden):
    pixels = np.where(VISIBLE[..., None], colour, hidden)
    return np.dstack([pixels, 255 * VISIBLE]).astype("u1")


@pytest.fixture
def face(photo):
    return photo[:96, 64:192]


@pytest.fixture
def noise():
    return np.random.default_rng(0).integers(0, 256, (96, 128, 3))


@pytest.mark.parametrize("channels", [1, 3])
def test_hidden_colour_costs_nothing(channels, face, noise):
    over_noise, over_black = (_cut_out(face[..., :channels], x) for x in (noise[..., :channels], 0))
    data = gictorch.encode(over_noise, drop_hidden=True)
    assert data == gictorch.encode(over_black, drop_hidden=True)
    assert len(data) < 0.9 * len(gictorch.encode(over_black))
    assert np.array_equal(gictorch.decode(data).getchannel("A"), over_noise[..., -1])


def test_hidden_colour_is_kept_unless_asked(face, noise):
    decoded = np.asarray(gictorch.decode(gictorch.encode(_cut_out(face, noise), quality=9)))
    assert psnr_of(decoded[~VISIBLE, :3], noise[~VISIBLE].astype("u1")) > 35


def test_a_cut_out_gets_no_fringe(noise):
    data = gictorch.encode(_cut_out([240, 200, 40], noise), quality=2, drop_hidden=True)
    assert np.ptp(np.asarray(gictorch.decode(data))[..., :3], axis=(0, 1)).max() <= 2


def test_a_psnr_target_counts_visible_pixels(face, noise):
    data = gictorch.encode(_cut_out(face, noise), psnr=34, drop_hidden=True)
    assert 34 <= psnr_of(np.asarray(gictorch.decode(data))[VISIBLE, :3], face[VISIBLE]) < 34.5


@pytest.mark.parametrize("target", [{}, {"psnr": 40}])
def test_a_picture_may_be_hidden_altogether(target, noise):
    hidden = np.dstack([noise, 0 * VISIBLE]).astype("u1")
    data = gictorch.encode(hidden, drop_hidden=True, **target)
    assert len(data) < 200 and gictorch.decode(data).getchannel("A").getextrema() == (0, 0)


def test_faint_pixels_are_not_hidden(face):
    faint = np.dstack([face, np.where(VISIBLE, 255, 1)]).astype("u1")
    assert gictorch.encode(faint, drop_hidden=True) == gictorch.encode(faint)


def test_the_command_line_names_the_flag_and_reports_visible_pixels(cli, face, noise):
    Image.fromarray(_cut_out(face, noise)).save("a.png")
    assert "69% of the pixels are fully transparent; --drop-hidden" in cli("encode", "a.png")[2]
    _, output, errors = cli("encode", "a.png", "--drop-hidden", "--force")
    visible = np.asarray(gictorch.decode(Path("a.gic")))[VISIBLE, :3]
    assert f"{psnr_of(visible, face[VISIBLE]):.2f} dB PSNR of the visible" in output and not errors
