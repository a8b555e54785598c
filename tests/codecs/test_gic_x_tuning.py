"""gic_x's perceptual tuning, and SSIMULACRA2 as a target."""

import io
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import gictorch
import gictorch.interop.pillow
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.evaluation.datasets import sample_files
from gictorch.io.container import read_container
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.metrics.pixels import score_of_pixels
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from tests import screens
from tests.conformance import wild_weights
from tests.helpers import psnr_of, run_python

tuned = partial(gictorch.encode, tune="perceptual")


def score_of(pixels, data, **options):
    return score_of_pixels(pixels, np.asarray(gictorch.decode(data, **options)))


@pytest.fixture(scope="module")
def samples():
    return [read_picture(path).rgb()[:384, :384] for path in sample_files()[:4]]


def test_it_is_smaller_at_one_score_and_larger_at_one_psnr(samples):
    for pixels in samples[:2]:
        plain = gictorch.encode(pixels, quality=6)
        assert len(tuned(pixels, ssimulacra2=score_of(pixels, plain))) < 0.85 * len(plain)
        assert len(tuned(pixels, psnr=psnr_of(pixels, gictorch.decode(plain)))) > len(plain)


@pytest.mark.parametrize(
    ("quality", "expected", "leeway"), [(4, 48, 9), (6, 70, 5), (8, 84, 3), (10, 95, 2)]
)
def test_a_quality_stands_for_a_score(quality, expected, leeway, samples):
    scores = [score_of(pixels, tuned(pixels, quality=quality)) for pixels in samples]
    assert scores == pytest.approx([expected] * len(samples), abs=leeway)


def test_size_and_score_rise_with_the_quality(photo):
    files = [tuned(photo, quality=quality) for quality in range(11)]
    for lower, higher in pairwise(files):
        assert len(lower) < len(higher) and score_of(photo, lower) < score_of(photo, higher)


def test_a_faint_texture_beside_a_strong_one_keeps_more_of_itself():
    texture = screens.texture(128, 256).astype(float) - 128
    pixels = (128 + texture * np.where(np.arange(256) < 128, 1, 0.06)[:, None]).astype(np.uint8)
    size = len(plain := gictorch.encode(pixels, quality=4))
    before, after = (
        psnr_of(pixels[:, 128:], np.asarray(gictorch.decode(data))[:, 128:])
        for data in (plain, tuned(pixels, max_bytes=size))
    )
    assert after > before + 0.7


def test_the_step_is_finer_in_calm_regions():
    pixels = screens.texture(64, 256)
    pixels[:, 128:] = 100 + pixels[:, 128:] // 12
    codec = open_codec("gic_x")
    (stream,) = codec.encode_tile(pixels, 6, tune="perceptual")
    log_steps = codec.weights.trace(stream, pixels.shape).side[-2]  # in eighths of an octave
    assert log_steps[:, :96].min() >= log_steps[:, 160:].max() + 4


def test_all_tiles_of_a_picture_get_one_grade(samples):
    """Alone, the smooth tile would be coded coarsely enough to score as low as the busy one."""
    smooth = np.asarray(Image.fromarray(samples[0][:32, :32]).resize((128, 128), Image.BICUBIC))
    pixels, codec = np.hstack([screens.texture(128, 120), smooth]), open_codec("gic_x")
    data = encode_picture(codec, Picture(pixels), Target(5), {"tune": "perceptual"}, tile=128)
    (alone,) = codec.encode_tile(smooth, 5, tune="perceptual")
    assert len(read_container(data).streams()[1]) > 1.2 * len(alone)


@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([1, 3]), st.floats(0, 10))
def test_any_size_comes_back(height, width, channels, quality):
    pixels = screens.texture(height, width)[..., :channels]
    decoded = np.atleast_3d(gictorch.decode(tuned(pixels, quality=quality)))
    assert decoded.shape == pixels.shape and psnr_of(pixels, decoded) > 12 + 2 * quality


def test_threads_and_kernels_change_no_bytes(photo, tmp_path):
    np.save(path := tmp_path / "photo.npy", photo)
    code = (
        "import sys, numpy, gictorch;"
        "print(gictorch.encode(numpy.load(sys.argv[1]), tune='perceptual').hex())"
    )
    plain = bytes.fromhex(run_python("-c", code, path, GICTORCH_KERNELS="plain"))
    assert tuned(photo, threads=1) == tuned(photo, threads=3) == plain


def test_the_palette_stays_exact_in_the_tuned_colours():
    codec, random = build_codec(wild_weights.screen_checkpoint()), np.random.default_rng(0)
    corners = 255 * np.indices((2, 2, 2)).reshape(3, -1).T
    for _ in range(10):
        colours = np.vstack([corners, random.integers(256, size=(24, 3))]).astype(np.uint8)
        pixels = colours[random.integers(32, size=(12, 16))].repeat(3, 0).repeat(3, 1)
        (stream,) = codec.encode_tile(pixels, 6, tune="perceptual")
        assert np.array_equal(codec.decode_tile(stream, pixels.shape), pixels)


def test_the_stages_add_up_to_the_file(photo):
    about = gictorch.info(tuned(photo), stages=True)
    assert sum(about["stage_bits"].values()) / 8 == pytest.approx(
        about["parts"]["payload"], rel=0.03
    )


@pytest.mark.parametrize(
    "start", [b"\0\0", b"\1\0", b"\1\0\1\0" + bytes(20), b"\1\0\0\1" + bytes(7)]
)
def test_a_bad_or_cut_preamble_is_refused(start):
    with pytest.raises(gictorch.GicError, match="step is not valid"):
        open_codec("gic_x").decode_tile(start, (8, 8, 3))


def test_it_implies_drop_hidden(photo):
    alpha = np.broadcast_to(np.uint8(255) * (np.arange(256) < 128), (192, 256))
    first, second = np.dstack([photo, alpha]), np.dstack([photo, alpha])
    second[:, 128:, :3] = screens.texture(192, 128)
    assert tuned(first) == tuned(second) == tuned(first, drop_hidden=True)
    data = tuned(first, ssimulacra2=85)
    decoded = np.asarray(gictorch.decode(data))
    assert np.array_equal(decoded[..., 3], alpha)
    assert score_of_pixels(photo[:, :128], decoded[:, :128, :3]) > 75


def test_psnr_is_the_default_and_every_codec_has_it(photo):
    for codec in ("gic_x", "dcst"):
        assert gictorch.encode(photo, codec) == gictorch.encode(photo, codec, tune="psnr")


@pytest.mark.parametrize("options", [{"tune": "perceptual"}, {}, {"codec": "dcst"}])
@pytest.mark.parametrize("score", [60, 85])
def test_a_score_is_reached_and_barely_passed(score, options, samples):
    pixels = samples[0][:240, :240]
    data = gictorch.encode(pixels, ssimulacra2=score, **options)
    assert score <= score_of(pixels, data) < score + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tune": "ssim"}, "'psnr' or 'perceptual', not 'ssim'"),
        ({"tune": ["psnr"]}, "'psnr' or 'perceptual'"),
        ({"tune": "perceptual", "codec": "dcst"}, "dcst has no 'tune' setting"),
        ({"ssimulacra2": 101}, "from 0 to 100"),
        ({"ssimulacra2": float("nan")}, "from 0 to 100"),
        ({"ssimulacra2": 80, "psnr": 30}, "only one of psnr and ssimulacra2"),
        ({"ssimulacra2": 99.99}, "out of reach: this picture's range is"),
    ],
)
def test_bad_options_are_named(options, message, photo):
    with pytest.raises(gictorch.GicError, match=message):
        gictorch.encode(photo, **options)


def test_a_picture_too_small_for_a_score_is_refused(photo):
    with pytest.raises(gictorch.GicError, match="at least 8×8"):
        gictorch.encode(photo[:7], ssimulacra2=70)


def test_the_command_line_and_pillow_write_the_same_file(cli, photo, tmp_path):
    (image := Image.fromarray(photo)).save("a.png")
    status, output, errors = cli("encode", "a.png", "--tune=perceptual", "--ssimulacra2=75")
    image.save(saved := io.BytesIO(), "gic", tune="perceptual", ssimulacra2=75)
    assert status == 0 and "SSIMULACRA2 75." in output + errors and "--tune" not in errors
    assert (tmp_path / "a.gic").read_bytes() == saved.getvalue() == tuned(photo, ssimulacra2=75)
    assert "--tune perceptual" in cli("encode", "a.png", "--ssimulacra2=75", "--force")[2]
